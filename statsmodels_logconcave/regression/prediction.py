"""Only a path that pickles of format version 1 name."""

from statsmodels_logconcave.results.prediction import LogConcavePredictionResults
from statsmodels_logconcave.results.prediction_responses import ComputedResponses as NormalBlur

__all__ = ["LogConcavePredictionResults", "NormalBlur"]
