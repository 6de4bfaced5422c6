"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.distributions.univariate.smoothed import SmoothedUnivariateLogConcave

__all__ = ["SmoothedUnivariateLogConcave"]
