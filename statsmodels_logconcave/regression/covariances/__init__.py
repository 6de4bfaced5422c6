"""The standard errors of each estimator of a linear model."""
