"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.hypotheses.dips import Curve

__all__ = ["Curve"]
