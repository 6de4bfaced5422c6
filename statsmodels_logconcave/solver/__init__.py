"""Likelihood maximisation: arrays in, arrays out."""
