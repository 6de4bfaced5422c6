"""Clustering by mixtures of log-concave densities."""
