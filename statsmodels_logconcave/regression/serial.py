"""Serial correlation of residuals."""

import numpy as np
from scipy.special import chdtrc

from statsmodels_logconcave.base.types import FloatArray, IntArray


def autocorrelations(residuals: FloatArray, places: IntArray, lags: int) -> FloatArray:
    """Return the autocorrelations from lag 1 on. A pair that spans a gap keeps its distance."""
    spread = np.zeros(places[-1] + 1)
    spread[places] = residuals - residuals.mean()
    products = [spread[lag:] @ spread[:-lag] for lag in range(1, lags + 1)]
    return np.array(products) / (spread @ spread)


def ljung_box(correlations: FloatArray, nobs: int) -> FloatArray:
    """Return the statistic and its p-value, in one row for each longest lag."""
    lags = np.arange(1, correlations.size + 1)
    statistics = nobs * (nobs + 2) * np.cumsum(correlations**2 / (nobs - lags))
    return np.column_stack([statistics, chdtrc(lags, statistics)])
