"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave

__all__ = ["UnivariateLogConcave"]
