"""The comparison of one variable between groups."""
