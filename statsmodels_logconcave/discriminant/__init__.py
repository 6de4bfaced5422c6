"""Classification by log-concave densities."""
