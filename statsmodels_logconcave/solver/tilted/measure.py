"""Integrals of exp(line + c x^2) over one segment, against length or over a lattice.

Position t runs from 0 at the segment's higher end to 1 at its lower end. Relative to the higher
end the log-density is -drop * t - sag * t * (1 - t), where sag is c times the squared width.
"""

import math

import numpy as np

from statsmodels_logconcave.base.jit import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_FEW_NODES, _FEW_WEIGHTS = np.polynomial.legendre.leggauss(3)
_FEW_NODES, _FEW_WEIGHTS = (_FEW_NODES + 1) / 2, _FEW_WEIGHTS / 2
_NEGLIGIBLE = 50.0  # where the log-density has fallen this far, there is no mass


@kernel
def _resurfacing(drop: float, sag: float) -> float:
    """Return the t at which the log-density, having sunk out of sight, comes back."""
    if drop >= _NEGLIGIBLE:
        return np.inf
    rate = drop + sag
    return (rate + math.sqrt(max(rate * rate - 4.0 * sag * _NEGLIGIBLE, 0.0))) / (2.0 * sag)


@kernel
def _integrals(drop: float, sag: float) -> tuple[float, float, float]:
    """Return the integrals of t^k times the density, by Gauss's rule, to about 1e-11."""
    zeroth = first = second = 0.0
    nodes, weights = _NODES, _WEIGHTS
    if drop < 0.01 and sag < 1e-5:
        nodes, weights = _FEW_NODES, _FEW_WEIGHTS
    start, curl = 0.0, 3.0 * math.sqrt(sag)
    while start < 1.0:
        if start * (drop + sag * (1.0 - start)) > _NEGLIGIBLE + 1.0:
            start = _resurfacing(drop, sag)
            if start >= 1.0:
                break
        # Over one panel the log-density changes by about 1 at most.
        end = min(start + 1.0 / (abs(drop + sag * (1.0 - 2.0 * start)) + curl), 1.0)
        if not end > start:
            return np.nan, np.nan, np.nan
        for k in range(nodes.size):
            t = start + (end - start) * nodes[k]
            mass = (end - start) * weights[k] * math.exp(-t * (drop + sag * (1.0 - t)))
            zeroth += mass
            first += mass * t
            second += mass * t * t
        start = end
    return zeroth, first, second


@kernel
def _sums(drop: float, sag: float, cells: int) -> tuple[float, float, float]:
    """Return the sums of t^k times the density over t = 1 / cells, ..., 1 - 1 / cells."""
    zeroth = first = second = 0.0
    stride = 1.0 / cells
    growth = math.exp(2.0 * sag * stride * stride)
    for start in range(1, cells, 64):
        t = start * stride
        fall = t * (drop + sag * (1.0 - t))
        pace = stride * (drop + sag * (1.0 - 2.0 * t - stride))
        # A product is far cheaper than an exponential, but cannot come back from an underflow.
        gentle = fall < 300.0 and abs(pace) + 128.0 * sag * stride * stride < 4.0
        mass, ratio = math.exp(-fall), math.exp(-pace)
        for i in range(start, min(start + 64, cells)):
            t = i * stride
            if not gentle:
                mass = math.exp(-t * (drop + sag * (1.0 - t)))
            zeroth += mass
            first += mass * t
            second += mass * t * t
            mass *= ratio
            ratio *= growth
    return zeroth, first, second


@kernel
def hat_moments(
    width: float, at_left: float, at_right: float, tilt: float, step: float
) -> tuple[float, float, float]:
    """Return the mass between two points, times (1 - s)^2, s (1 - s) and s^2.

    The share s runs from 0 at the left point to 1 at the right, and `at_left` and `at_right` are
    the log-density there. If `step` is not 0, the mass sits on the lattice points strictly
    between the two, and each counts for a length of `step`.
    """
    drop, sag = abs(at_left - at_right), tilt * width * width
    scale = math.exp(max(at_left, at_right))
    if step > 0.0:
        zeroth, first, second = _sums(drop, sag, int(width / step + 0.5))
        scale *= step
    else:
        zeroth, first, second = _integrals(drop, sag)
        scale *= width
    high, between, low = zeroth - 2.0 * first + second, first - second, second
    if at_left >= at_right:
        return scale * high, scale * between, scale * low
    return scale * low, scale * between, scale * high
