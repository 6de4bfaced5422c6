"""Dips in a univariate tilted fit: stretches where its log-density g is not concave.

Walther (2002, section 3) names two ways to measure one. Both are weighted by the log-concave fit
f, which discounts the tails:

    depth    f(t) (h(t) - g(t)), where h is the least concave function above g
    slope    (g'(t) - g'(s)) / (1 / f(s) + 1 / f(t)), for s < t

All lengths here are in standard deviations.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.compiled import kernel
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.univariate.segments import interpolate

MEASURES = ("depth", "slope")
_RESOLUTION = 0.01  # s and t range over the knots, and points at most this far apart between them
_SHALLOWEST = 1e-7  # anything less is the solver's rounding


class Curve(NamedTuple):
    """A tilted fit: phi is linear between the knots, and `heights` is phi + tilt * knots^2."""

    knots: FloatArray
    heights: FloatArray
    tilt: float

    def logpdf(self, z: FloatArray) -> FloatArray:
        """Return the log-density at points of the support."""
        return np.interp(z, self.knots, self.heights - self.tilt * self.knots**2) + self.tilt * z**2


def largest_dip(curve: Curve, plain: Curve, step: float, measure: str) -> float:
    """Return T(c). `step` is the spacing of the lattice, or 0."""
    if measure == "depth":
        size = float(_depth_profile(curve, plain, step)[2].max())
        return size if size > _SHALLOWEST else 0.0
    profile = _slope_profile(curve, plain, step)
    return _steepest_rise(profile, 0, profile.shape[1])[0]


def all_dips(curve: Curve, plain: Curve, step: float, measure: str) -> list[list[float]]:
    """Return the size, lower end, upper end and centre of dips that do not overlap."""
    if measure == "depth":
        return _hollows(*_depth_profile(curve, plain, step))
    profile = _slope_profile(curve, plain, step)
    dips, spans = [], [(0, profile.shape[1])]
    while spans:  # the steepest rise, then the steepest on each side of it, and so on
        start, stop = spans.pop()
        size, first, last = _steepest_rise(profile, start, stop)
        if size > 0:
            z = np.linspace(profile[0, first] - step / 2, profile[0, last] + step / 2, 201)
            heights = curve.logpdf(z)
            depth = np.linspace(heights[0], heights[-1], z.size) - heights
            dips.append([size, z[0], z[-1], z[depth.argmax()]])
            spans += [(start, first + 1), (last, stop)]
    return dips


def _hollows(z: FloatArray, gap: FloatArray, depth: FloatArray) -> list[list[float]]:
    """Return a dip for each stretch that lies below the least concave majorant."""
    dips = []
    for first, last in itertools.pairwise(np.flatnonzero(gap <= _SHALLOWEST)):
        peak = first + depth[first:last].argmax()
        if depth[peak] > _SHALLOWEST:
            # The centre is that of the floor: a dip may hold a lesser bump, and go on beyond it.
            rims = first + np.flatnonzero(
                gap[first : last + 1] < max(gap[peak] / 2, 2 * _SHALLOWEST)
            )
            floor = slice(rims[rims <= peak].max(), rims[rims >= peak].min() + 1)
            dips.append(
                [depth[peak], z[first], z[last], np.average(z[floor], weights=depth[floor])]
            )
    return dips


@kernel
def _walk(plain: Curve, piece: int, at: float) -> tuple[float, int]:
    """Return the log-density at a point on or after segment `piece`, and the point's segment."""
    knots, heights, _ = plain
    while piece < knots.size - 2 and knots[piece + 1] < at:
        piece += 1
    return interpolate(
        at, knots[piece], knots[piece + 1], heights[piece], heights[piece + 1]
    ), piece


@kernel
def _depth_profile(curve: Curve, plain: Curve, step: float) -> FloatArray:
    """Return three rows: increasing points, the gap up to the concave majorant, and the depth.

    On a lattice only its points count, so that log-concave probabilities have no dip.
    """
    knots, heights, tilt = curve
    corners, count = np.empty(knots.size, np.int64), 0
    for j in range(knots.size):  # the curve is convex between knots, so only they can be corners
        while count > 1:
            a, b = corners[count - 2], corners[count - 1]
            if heights[b] > interpolate(knots[b], knots[a], knots[j], heights[a], heights[j]):
                break
            count -= 1
        corners[count] = j
        count += 1

    capacity = int((knots[knots.size - 1] - knots[0]) / _RESOLUTION) + 3 * knots.size
    profile, size, piece = np.zeros((3, capacity)), 0, 0
    for corner in range(count - 1):
        a, b = corners[corner], corners[corner + 1]
        for j in range(a, b):
            width = knots[j + 1] - knots[j]
            parts = 2 + 2 * int(0.5 * width / _RESOLUTION)
            for part in range(parts):
                along = width * part / parts
                along = step * math.floor(along / step + 0.5) if step > 0.0 else along
                at = knots[j] + along
                gap = interpolate(at, knots[a], knots[b], heights[a], heights[b])
                gap -= interpolate(at, knots[j], knots[j + 1], heights[j], heights[j + 1])
                gap += tilt * along * (width - along)
                height, piece = _walk(plain, piece, at)
                profile[0, size], profile[1, size] = at, gap
                profile[2, size] = gap * math.exp(height)
                size += 1
    profile[0, size] = knots[knots.size - 1]
    return profile[:, : size + 1]


@kernel
def _slope_profile(curve: Curve, plain: Curve, step: float) -> FloatArray:
    """Return three rows: increasing points, the slope there, and 1 over the `plain` density.

    A knot comes twice, with the slope on each side. On a lattice the slopes are those from one
    lattice point to the next, so that log-concave probabilities have no dip.
    """
    knots, heights, tilt = curve
    capacity = int((knots[knots.size - 1] - knots[0]) / _RESOLUTION) + 3 * knots.size
    profile, size, piece = np.empty((3, capacity)), 0, 0
    for j in range(knots.size - 1):
        width, middle = knots[j + 1] - knots[j], 0.5 * (knots[j] + knots[j + 1])
        reach = width - step if width > 1.5 * step else 0.0
        parts = 1 + int(reach / _RESOLUTION)
        for part in range(parts + 1):
            at = middle + reach * (part / parts - 0.5)
            height, piece = _walk(plain, piece, at)
            profile[0, size] = at
            profile[1, size] = (heights[j + 1] - heights[j]) / width + 2.0 * tilt * (at - middle)
            profile[2, size] = math.exp(min(-height, 600.0))
            size += 1
    return profile[:, :size]


@kernel
def _steepest_rise(profile: FloatArray, start: int, stop: int) -> tuple[float, int, int]:
    """Return the largest weighted rise among columns `start` to `stop`, and its two columns.

    Whether any pair beats a given size takes one pass with a running minimum. The best such pair
    gives the next size to beat (Dinkelbach's method), which ends after a few passes.
    """
    size, first, last = 0.0, start, start
    while True:
        lowest, foot, best, pair = np.inf, start, 0.0, (start, start)
        for i in range(start, stop):
            gain = profile[1, i] - size * profile[2, i] - lowest
            if gain > best:
                best, pair = gain, (foot, i)
            if profile[1, i] + size * profile[2, i] < lowest:
                lowest, foot = profile[1, i] + size * profile[2, i], i
        s, t = pair
        found = (profile[1, t] - profile[1, s]) / (profile[2, s] + profile[2, t])
        if not found > max(size, _SHALLOWEST):
            return size, first, last
        size, first, last = found, s, t
