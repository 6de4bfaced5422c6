"""An upper bound on the log-likelihood, from any average of triangulations.

A concave z lies above its linear interpolant on any triangulation, so ∫ exp z is at least the
average over triangulations of ∫ exp(interpolant). Let I, g and H be that average at some heights
y, its gradient and its Hessian, and solve H u = w - g. If u > -1, then p = exp(y) (1 + u) is a
positive function on each simplex whose barycentric moments add up to the weights w. Since
exp z ≥ p (1 + z - log p), no log-concave density has a mean log-likelihood above

    ∫ p log p  ≤  w·y + 1 - I + ½ (1 - min(u, 0)) uᵀHu.

The choice of y and of the triangulations decides how tight this is, never whether it holds.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from statsmodels_logconcave.base.compiled import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.integrals import integrate


@kernel
def _tally(
    simplices: IntArray,
    sizes: FloatArray,
    shares: FloatArray,
    keys: IntArray,
    table: IntArray,
    known: IntArray,
    totals: FloatArray,
    count: int,
) -> int:
    """Add size * shares to each simplex's totals, and return the new count of known simplices."""
    corners = simplices.shape[1]
    for t in range(len(simplices)):
        slot = 0
        for j in range(corners):
            slot += keys[simplices[t, j]]
        while True:
            slot &= len(table) - 1
            if table[slot] < 0:
                table[slot] = count
                for j in range(corners):
                    known[count, j] = simplices[t, j]
                count += 1
                break
            shared = 0
            for j in range(corners):
                for k in range(corners):
                    shared += known[table[slot], j] == simplices[t, k]
            if shared == corners:
                break
            slot += 1
        for i in range(len(shares)):
            totals[table[slot], i] += sizes[t] * shares[i]
    return count


class Pool:
    """Several weighted sums of triangulations, with each distinct simplex stored once."""

    def __init__(self, keys: IntArray, corners: int, sums: int) -> None:
        self.count = 0
        self._keys = keys
        self._table = np.empty(0, np.int32)
        self._simplices = np.empty((0, corners), np.uint32)
        self._totals = np.empty((0, sums))

    def add(self, simplices: IntArray, sizes: FloatArray, shares: FloatArray) -> None:
        """Add a triangulation to each sum, with that sum's entry of `shares` as its weight."""
        if self.count + len(simplices) > len(self._simplices):
            room = 1 << (self.count + 4 * len(simplices)).bit_length()
            old_simplices, old_totals = self._simplices[: self.count], self._totals[: self.count]
            self._table = np.full(2 * room, -1, np.int32)
            self._simplices = np.empty((room, simplices.shape[1]), np.uint32)
            self._totals = np.zeros((room, len(shares)))
            self._totals[: self.count] = old_totals
            self.count = 0
            self.add(old_simplices, np.zeros(len(old_simplices)), shares)
        state = self._keys, self._table, self._simplices, self._totals
        self.count = _tally(simplices, sizes, shares, *state, self.count)

    def combine(self, coefficients: FloatArray) -> tuple[IntArray, FloatArray]:
        """Return the simplices and weighted sizes of a linear combination of the sums."""
        sizes = self._totals[: self.count] @ coefficients
        return self._simplices[: self.count][sizes > 0], sizes[sizes > 0]


def upper_bound(
    weights: FloatArray, heights: FloatArray, simplices: IntArray, sizes: FloatArray
) -> float:
    """Return a bound on the mean log-likelihood of every log-concave density, or infinity.

    `simplices` and `sizes` are a convex combination of triangulations of the points.
    """
    count, corners = len(weights), simplices.shape[1]
    j, k = np.tril_indices(corners)
    places = simplices[:, j].ravel().astype(np.int32), simplices[:, k].ravel().astype(np.int32)
    best = math.inf
    for _ in range(30):
        mass, gradient, table = integrate(heights, simplices, sizes, 2)
        if not (mass < math.inf and gradient.min() > 1e-100):  # some point is never a knot
            break
        entries = table[:, corners + 1 :] * np.where(j == k, 0.5, 1.0)
        half = sparse.csr_array((entries.ravel(), places), shape=(count, count))
        hessian, shortfall = half + half.T, weights - gradient
        scaling = sparse.diags_array(1 / hessian.diagonal())
        with np.errstate(all="ignore"):
            u, _ = cg(
                hessian,
                shortfall,
                rtol=0,
                atol=1e-13 * max(weights.min(), 1e-20),
                maxiter=200,
                M=scaling,
            )
        if not np.isfinite(u).all():
            break
        if u.min() > -1 and (np.abs(hessian @ u - shortfall) <= 1e-11 * weights).all():
            curvature = 0.5 * (1 - min(u.min(), 0.0))
            best = min(best, weights @ heights + 1 - mass + curvature * (u @ shortfall))
        if np.abs(u).max() < 0.2:
            break
        # A damped Newton step on the average makes u smaller, and so the bound tighter.
        depth = 1 + 0.5 * (heights.max() - heights)
        heights = heights + np.where(u > 0, np.log1p(np.abs(u)), np.maximum(u, -depth))
    return float(best)
