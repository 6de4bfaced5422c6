"""Immutable fitted laws."""
