"""Steady, transient and periodic simulation."""
