"""The functions that users call: they check their arguments and hand the work on."""
