"""Nonlinear programming. Nothing here knows about gas."""
