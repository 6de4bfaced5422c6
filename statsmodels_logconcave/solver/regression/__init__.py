"""The estimators of a linear model's coefficients."""
