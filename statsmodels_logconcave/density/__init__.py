"""Density estimation from exact or censored observations."""
