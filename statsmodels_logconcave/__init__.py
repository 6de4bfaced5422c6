"""Log-concave maximum likelihood for statsmodels."""
