"""Density estimation from censored and grouped observations."""
