"""The mean or the median of residuals, which the intercept takes up."""

import numpy as np

from statsmodels_logconcave.base.types import FloatArray


def weighted_quantiles(values: FloatArray, weights: FloatArray, shares: list[float]) -> FloatArray:
    """Return quantiles under weights that sum to 1; midway, where a share falls between values."""
    order = np.argsort(values)
    passed = np.cumsum(weights[order])[:-1]
    below, above = (np.searchsorted(passed, np.add(shares, slack)) for slack in (-1e-11, 1e-11))
    return np.asarray((values[order[below]] + values[order[above]]) / 2)


def locate(values: FloatArray, weights: FloatArray, median: bool) -> float:
    """Return the weighted mean or median."""
    return float(weighted_quantiles(values, weights, [0.5])[0] if median else weights @ values)


def median_bandwidth(nobs: float) -> float:
    """Return the share of the values on each side of a median that measure the density there."""
    # Hall and Sheather's (1988) bandwidth is for normal errors, and too wide for a sharper peak.
    return float(min(0.75 * nobs ** (-1 / 3), 0.4))


def location_influence(
    values: FloatArray, weights: FloatArray, median: bool, nobs: float, resolution: float
) -> FloatArray:
    """Return each value's influence on `locate`: its error is about their weighted mean."""
    centred = values - locate(values, weights, median)
    if not median:
        return centred
    reach = median_bandwidth(nobs)
    low, high = weighted_quantiles(values, weights, [0.5 - reach, 0.5 + reach])
    return np.asarray(np.where(centred > 0, 0.5, -0.5) * max(high - low, resolution) / (2 * reach))
