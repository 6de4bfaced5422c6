"""The log-concave maximum likelihood estimator in two to six dimensions."""
