"""The `linepack` command: a thin layer over the Python API."""

from linepack._cli.commands import main

__all__ = ["main"]
