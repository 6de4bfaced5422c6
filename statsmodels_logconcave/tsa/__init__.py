"""Autoregression with log-concave innovations."""
