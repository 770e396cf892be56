"""Linepack."""
