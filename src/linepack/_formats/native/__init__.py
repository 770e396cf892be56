"""Linepack's own case format: a folder with `case.toml` and a CSV table for each kind of element.

Its columns and keys come from the model's declarations, so a new field needs nothing here.
"""
