"""Results as tables, files, words and the page; and descriptions of a case."""
