"""Immutable fitted distributions."""
