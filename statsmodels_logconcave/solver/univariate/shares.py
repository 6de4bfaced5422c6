"""Integrals over the segments of a piecewise log-linear density, for whole arrays at once."""

import math

import numpy as np
from scipy.special import exprel, gammainc

from statsmodels_logconcave.base.types import FloatArray


def decay_moment(order: int, drop: FloatArray) -> FloatArray:
    """Return the integral of t^order exp(-drop t) over [0, 1], for drop >= 0 and a low order."""
    if order == 0:
        return exprel(-drop)
    drop = np.maximum(drop, 1e-30)
    return math.factorial(order) * gammainc(order + 1, drop) / drop ** (order + 1)


def segment_shares(
    widths: FloatArray, left: FloatArray, right: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Split each segment's mass between its ends, by linear interpolation.

    `left` and `right` are the log-density at those ends.
    """
    drop, scale = np.abs(right - left), widths * np.exp(np.maximum(left, right))
    low = scale * decay_moment(1, drop)
    high = scale * decay_moment(0, drop) - low
    return np.where(left >= right, high, low), np.where(left >= right, low, high)
