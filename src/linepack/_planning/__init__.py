"""From a case to a verified plan."""
