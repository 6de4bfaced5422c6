"""Averages of a walk's steps, each with a forecast of the bound that it would prove.

Each step gives a plane that lies below σ. The heights stay bounded, so a smoothly weighted average
of these planes is nearly level. Early in a walk, weights chosen to make it most level do better.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.certificate import Pool
from statsmodels_logconcave.solver.multivariate.walk import Walker
from statsmodels_logconcave.solver.multivariate.workspace import Workspace

_EVERY_POINT = 1e-4  # the share of a triangulation in which even the lightest points are knots
_ROUGHNESS = {2: 0.9, 3: 1.3}  # turns a sum of squares into about ½ uᵀHu
_MOST_KEPT_STEPS, _MOST_KEPT_SIMPLICES = 250, 5_000_000


class Average(NamedTuple):
    """Weights for the steps so far, and what they promise."""

    forecast: float  # of the bound on the mean log-likelihood
    heights: FloatArray
    weights: FloatArray  # of k², k³ and k⁴ for step k, or if `is_chosen` of each step
    is_chosen: bool


@kernel
def _plane(walker: Walker, start: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the last step's place, slope and level, and then 1."""
    count, level = len(start), 0.0
    plane = np.empty(2 * count + 2)
    for p in range(count):
        plane[p], plane[count + p] = walker.visited[p] - start[p], walker.subgradient[p]
        level += (weights[p] + walker.subgradient[p]) * plane[p]
    plane[2 * count], plane[2 * count + 1] = level, 1.0
    return plane


class Averages:
    """The planes and triangulations of a walk from the heights `start`."""

    def __init__(
        self,
        workspace: Workspace,
        walker: Walker,
        start: FloatArray,
        fine: tuple[IntArray, FloatArray],
    ) -> None:
        """`fine` holds the simplices and sizes of a triangulation with every point as a knot."""
        count, dim = workspace.points.shape
        self._weights, self._walker, self._start = workspace.weights, walker, start
        self._roughness = _ROUGHNESS[min(dim, 3)]
        self.pool = Pool(workspace.keys, dim + 1, 4)
        self.pool.add(*fine, np.array([0.0, 0.0, 0.0, 1.0]))
        self._sums, self._steps, self._simplices = np.zeros((3, 2 * count + 2)), 0, 0
        self._kept: list[tuple[FloatArray, IntArray, FloatArray]] = []

    def add(self, simplices: IntArray, sizes: FloatArray) -> None:
        """Record the step that the walker has just taken, from a tent with these simplices."""
        self._steps, self._simplices = self._steps + 1, self._simplices + len(sizes)
        shares = np.array([self._steps**2, self._steps**3, self._steps**4, 0], dtype=float)
        numbers = self.pool.add(simplices, sizes, shares)
        plane = _plane(self._walker, self._start, self._weights)
        self._sums += shares[:3, None] * plane
        if self._steps <= _MOST_KEPT_STEPS and self._simplices <= _MOST_KEPT_SIMPLICES:
            self._kept.append((plane, numbers, sizes))
        else:
            self._kept.clear()

    def smooth(self) -> Average:
        """Return the average in which step k of K has weight k² (K + 1 - k)²."""
        window = np.array([(self._steps + 1.0) ** 2, -2 * (self._steps + 1.0), 1.0])
        window /= window @ self._sums[:, -1]
        return Average(*self._forecast(window @ self._sums), window, False)

    def least_slope(self) -> Average | None:
        """Return the average with the least slope, or None if the steps are too many to keep."""
        if not self._kept:
            return None
        planes = np.array([plane for plane, _, _ in self._kept])
        slopes = planes[:, len(self._start) : -2] / np.sqrt(self._walker.scale)
        gram = slopes @ slopes.T
        # Rescaled, the λ ≥ 0 that minimises λᵀGλ + (1 - Σλ)² is the best with Σλ = 1.
        gram = gram / gram.trace() * len(gram) + 1.0 + 1e-10 * np.eye(len(gram))
        try:
            root = np.linalg.cholesky(gram)
            weights = nnls(root.T, np.linalg.solve(root, np.ones(len(gram))))[0]
        except (RuntimeError, ValueError):  # the smooth average remains
            return None
        weights /= weights.sum()
        return Average(*self._forecast(weights @ planes), weights, True)

    def triangulations(self, average: Average) -> tuple[IntArray, FloatArray]:
        """Return the simplices and weighted sizes of the average, with a little of the fine one."""
        weights = (1 - _EVERY_POINT) * average.weights
        if not average.is_chosen:
            return self.pool.combine(np.append(weights, _EVERY_POINT))
        totals = np.zeros(self.pool.count)
        for weight, (_, numbers, sizes) in zip(weights, self._kept, strict=True):
            if weight > 0:
                totals[numbers] += weight * sizes
        return self.pool.combine(np.array([0.0, 0.0, 0.0, _EVERY_POINT]), totals)

    def _forecast(self, plane: FloatArray) -> tuple[float, FloatArray]:
        count = len(self._start)
        moved, slope, level = plane[:count], plane[count:-2], plane[-2]
        rough = self._roughness * slope @ (slope / self._walker.scale)
        forecast = self._weights @ self._start + level - slope @ moved + rough
        return float(forecast), self._start + moved
