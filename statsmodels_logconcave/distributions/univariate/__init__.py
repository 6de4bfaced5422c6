"""Fitted laws on the line."""
