"""What the ranks of two sorted groups say: the empirical curve and area, and normal scores."""

import math

import numpy as np
from scipy.special import ndtri

from statsmodels_logconcave.base.types import FloatArray

_MOST_QUANTILES = 4000


def _shares_below(x: FloatArray, others: FloatArray) -> FloatArray:
    """Return the share of `others` below each x, with ties counted half."""
    counts = np.searchsorted(others, x, "left") + np.searchsorted(others, x, "right")
    return counts / (2 * others.size)


def empirical_area(controls: FloatArray, cases: FloatArray) -> float:
    """Return Mann and Whitney's share of the pairs in which the case is higher."""
    return float(_shares_below(cases, controls).mean())


def area_error(controls: FloatArray, cases: FloatArray, fitted_area: float) -> float:
    """Return the standard error of the empirical area (DeLong, DeLong and Clarke-Pearson 1988).

    That is zero for groups that do not overlap. So it is at least the least that any curve with
    the fitted area has, which is that of independent pairs.
    """
    pairs = (controls, cases), (cases, controls)
    variance = sum(_shares_below(x, others).var(ddof=1) / x.size for x, others in pairs)
    count = controls.size * cases.size
    return math.sqrt(max(variance, (fitted_area * (1 - fitted_area) + 1 / count) / count))


def empirical_curve(controls: FloatArray, cases: FloatArray) -> FloatArray:
    """Return the corners of the empirical curve, as rows of false and of true positive rates."""
    cutoffs = np.r_[np.union1d(controls, cases)[::-1], -np.inf]
    return np.array([1 - np.searchsorted(x, cutoffs, "right") / x.size for x in (controls, cases)])


def normal_scores(controls: FloatArray, cases: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the normal quantiles of the pooled ranks.

    Each group's tied values are spread evenly over the ranks that they share, as breaking the ties
    at random would spread them on average.
    """
    pooled, scores = np.sort(np.r_[controls, cases]), []
    for x in (controls, cases):
        first, end = np.searchsorted(pooled, x, "left"), np.searchsorted(pooled, x, "right")
        own_first, own_end = np.searchsorted(x, x, "left"), np.searchsorted(x, x, "right")
        along = (np.arange(x.size) - own_first + 0.5) / (own_end - own_first)
        scores.append(ndtri((first + (end - first) * along) / pooled.size))
    return scores[0], scores[1]


def quantile_table(values: FloatArray) -> FloatArray:
    """Return a row of probabilities, and a row of the sorted values' quantiles at them."""
    ranks = np.linspace(0, values.size - 1, min(values.size, _MOST_QUANTILES)).round().astype(int)
    return np.array([(ranks + 0.5) / values.size, values[ranks]])
