"""Readers of what the caller passes: tables, numbers, per-row arguments, formulas and dates."""
