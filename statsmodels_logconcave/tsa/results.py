"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.tsa.ar.results import LogConcaveARResults

__all__ = ["LogConcaveARResults"]
