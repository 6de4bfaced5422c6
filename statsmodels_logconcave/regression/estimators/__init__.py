"""The ways to estimate a linear model's coefficients."""
