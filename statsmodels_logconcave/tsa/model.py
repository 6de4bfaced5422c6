"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.tsa.ar.model import LogConcaveAR

__all__ = ["LogConcaveAR"]
