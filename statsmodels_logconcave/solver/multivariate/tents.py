"""Tents over a problem's points: triangulate heights, and evaluate what results."""

import math
from dataclasses import dataclass, replace

import numpy as np

from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.hull import DONE, NO_ROOM, upper_hull
from statsmodels_logconcave.solver.multivariate.integrals import integrate
from statsmodels_logconcave.solver.multivariate.mesh import (
    determinants,
    frames,
    interpolate,
    locate,
)
from statsmodels_logconcave.solver.multivariate.problem import Problem

# How near a point must be to a face of the hull to count as on it. Data that are degenerate up to
# about one of these distances may defeat that one, but not the others.
_FLATNESS = (1e-12, 1e-10, 3e-14, 1e-11, 1e-9, 1e-8)
_FACETS_PER_POINT = {2: 3, 3: 9, 4: 35, 5: 150, 6: 600}


class GeometryError(ArithmeticError):
    """Rounding left no valid triangulation of some heights."""


@dataclass(frozen=True)
class Tent:
    """A normalised log-density that is linear on each simplex of a triangulation."""

    simplices: IntArray
    beside: IntArray  # the simplex opposite each corner
    sizes: FloatArray  # d! times the volumes
    frame: FloatArray  # see mesh.frames
    home: IntArray  # the simplex that holds each point; NONE for a knot
    coordinates: FloatArray  # barycentric, in that simplex
    heights: FloatArray  # at every point
    value: float  # the weighted mean of the heights

    def with_heights(self, heights: FloatArray, mass: float, weights: FloatArray) -> "Tent":
        """Return the tent on the same simplices with new knot heights, whose integral is `mass`."""
        heights = interpolate(heights - math.log(mass), self.simplices, self.home, self.coordinates)
        return replace(self, heights=heights, value=float(weights @ heights))


class Pitcher:
    """Builds tents over one problem's points, and owns the solver's seeded randomness."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.points, self.weights = problem.points, problem.weights
        count, dim = self.points.shape
        self.axes = (0,) * dim
        self.rng = np.random.default_rng(0)
        self.keys = self.rng.integers(0, 2**59, count + 1)
        self.jitter = self.rng.random(count)
        corners = np.ones((dim + 1, dim + 1))
        corners[:dim] = self.points[problem.seed_corners].T
        self._seed_frame = np.linalg.inv(corners)
        # Random batches of growing size keep the holes small, and the k-d order within each
        # batch keeps the searches short.
        batch = np.floor(np.log(self.rng.random(count) + 1 / count) / math.log(3)).astype(np.int8)
        batch[problem.seed_corners] = 2
        self._order = np.argsort(batch, kind="stable")[: -dim - 1].astype(np.uint32)
        self._room = _FACETS_PER_POINT[dim] * count + 64
        self._flatness = 0
        self._volume: float | None = None
        self.hulls = 0

    def triangulate(self, heights: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Return the simplices of the tent over `heights`, their neighbours and their sizes.

        The result is checked: every simplex is positively oriented, and the volumes add up.
        """
        attempt, shaken = 0, heights
        self.hulls += 1
        while attempt < 3 * len(_FLATNESS):
            flatness = _FLATNESS[self._flatness]
            status, simplices, beside = upper_hull(
                self.axes,
                self.points,
                shaken,
                self._order,
                self.keys,
                self.problem.seed_corners,
                self._seed_frame,
                flatness,
                self._room,
            )
            if status == NO_ROOM:
                self._room *= 2
                continue
            if status == DONE:
                sizes, volume = determinants(self.axes, self.points, simplices)
                if volume > 0 and abs(volume / (self._volume or volume) - 1) < 1e-9 + 10 * flatness:
                    self._volume = self._volume or volume
                    return simplices, beside, sizes
            attempt += 1
            if attempt > 1:
                self._flatness = (self._flatness + 1) % len(_FLATNESS)
            shake = 1e-11 * 2.0**attempt * (1 + 1e-3 * np.abs(heights).max())
            shaken = heights + shake * self.rng.random(len(heights))
        raise GeometryError

    def gradient(self, heights: FloatArray) -> tuple[float, FloatArray, IntArray, FloatArray]:
        """Return ∫ exp(tent), its gradient in the heights, and the simplices and their sizes."""
        simplices, _, sizes = self.triangulate(heights)
        mass, gradient, _ = integrate(heights, simplices, sizes, 1)
        return mass, gradient, simplices, sizes

    def pitch(self, heights: FloatArray) -> Tent:
        """Return the least concave function above `heights`, normalised."""
        heights = heights - heights.max()
        simplices, beside, sizes = self.triangulate(heights)
        frame = frames(self.axes, self.points, simplices)
        home, coordinates = locate(self.axes, self.points, simplices, beside, frame, len(heights))
        tent = Tent(simplices, beside, sizes, frame, home, coordinates, heights, -math.inf)
        return tent.with_heights(heights, integrate(heights, simplices, sizes, 0)[0], self.weights)

    def evaluate(self, tent: Tent, others: FloatArray) -> FloatArray:
        """Return the tent's heights at other whitened points: -inf outside its support."""
        count = len(self.points)
        near = (np.abs(others) <= 2 * np.abs(self.points).max()).all(axis=1)
        points = np.vstack([self.points, others[near]])
        home, coordinates = locate(
            self.axes, points, tent.simplices, tent.beside, tent.frame, count
        )
        heights = interpolate(tent.heights, tent.simplices, home, coordinates)[count:]
        result = np.full(len(others), -math.inf)
        result[near] = np.where(coordinates[count:].min(axis=1) > -1e-9, heights, -math.inf)
        return result
