"""Plots. The only part of the package that imports matplotlib, and only when asked to draw."""
