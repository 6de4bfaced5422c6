"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.hypotheses.results import ResamplingTestResult

__all__ = ["ResamplingTestResult"]
