"""Probabilities of counts, ratings and other evenly spaced values."""
