"""The mass of each segment of a piecewise log-linear density, for whole arrays at once."""

import numpy as np
from scipy.special import exprel, gammainc

from statsmodels_logconcave.base.types import FloatArray


def segment_shares(
    widths: FloatArray, left: FloatArray, right: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Split each segment's mass between its ends, by linear interpolation."""
    drop = np.maximum(np.abs(right - left), 1e-100)
    scale = widths * np.exp(np.maximum(left, right))
    low = scale * gammainc(2, drop) / drop**2
    high = scale * exprel(-drop) - low
    return np.where(left >= right, high, low), np.where(left >= right, low, high)
