"""GRAIL's folders of CSV files, whose columns go by position."""
