"""Directions in which data are likely to depart from log-concavity."""

import math

import numpy as np

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.regression.dense import dot

FLAT, SKEWED, HEAVY = range(3)
_FLAT_STARTS, _STEPS, _CONVERGED_COSINE = 3, 15, 0.9999
_LEAST_CURVATURE = 0.1  # for Newton's step towards a flat direction


class Whitened:
    """Columns with mean 0 and covariance I, and the directions to search from.

    Parameters
    ----------
    columns : ndarray of shape (d, n)
        One variable to a row, in standard units.
    """

    def __init__(self, columns: FloatArray) -> None:
        variances, axes = np.linalg.eigh(columns @ columns.T / columns.shape[1])
        self.to_columns = (axes / np.sqrt(variances)).T
        self.z = self.to_columns @ columns
        weighted = self.z * np.einsum("dn,dn->n", self.z, self.z)
        self._skew = weighted.sum(axis=1)
        self._by_kurtosis = np.linalg.eigh(weighted @ self.z.T)[1].T  # Cardoso's (1989) axes

    def flattest(self) -> FloatArray:
        """Return the direction with the least mass at its centre, as between two clusters."""
        widest = np.eye(len(self.z))[-1:]
        starts = np.vstack([widest, self._by_kurtosis[: min(_FLAT_STARTS, len(self.z) - 1)]])
        indices = [_maximise_index(self.z, start, starts[:0], FLAT) for start in starts]
        return starts[np.argmax(indices)][None]

    def most_skewed(self) -> FloatArray:
        """Return the direction of greatest skewness, as of a cluster beside a larger one."""
        found = (self._skew + 1e-9 * self._by_kurtosis[-1])[None]
        _maximise_index(self.z, found[0], found[:0], SKEWED)
        return found

    def heaviest(self) -> FloatArray:
        """Return two uncorrelated directions of greatest kurtosis."""
        found = self._by_kurtosis[:-3:-1].copy()
        for j, start in enumerate(found):
            _maximise_index(self.z, start, found[:j], HEAVY)
        return found

    def along(self, directions: FloatArray) -> FloatArray:
        """Return the projections, each in increasing order."""
        return np.sort(directions @ self.z, axis=1)


@kernel
def _maximise_index(z: FloatArray, direction: FloatArray, avoided: FloatArray, kind: int) -> float:
    """Move a direction, in place, towards a maximum of an index. Returns that index."""
    dim, n = z.shape
    y, step, index = np.empty(n), np.empty(dim), 0.0
    _normalise(direction, avoided)
    for _ in range(_STEPS):
        for i in range(n):
            y[i] = 0.0
        for c in range(dim):
            for i in range(n):
                y[i] += direction[c] * z[c, i]
        index = slope = 0.0
        for i in range(n):  # y becomes the index's derivative
            square = y[i] * y[i]
            if kind == FLAT:  # a bump like the normal density, without an exponential's cost
                bump = 1.0 / (1.0 + 0.25 * square)
                index -= bump * bump / n
                slope += bump**4 * (1.0 - 1.25 * square) / n
                y[i] *= bump**3
            else:
                y[i] = square if kind == SKEWED else square * y[i]
        for c in range(dim):
            step[c] = dot(z[c], y) / n
        own = dot(step, direction)
        keep = max(own - slope, _LEAST_CURVATURE) - own if kind == FLAT else 0.0
        if kind == HEAVY:  # Newton's step would be -3, but could then climb down
            keep = -min(3.0, own - 1.0)
        for c in range(dim):
            step[c] += keep * direction[c]
        if not _normalise(step, avoided):
            break
        agreement = abs(dot(step, direction))
        for c in range(dim):
            direction[c] = step[c]
        if agreement > _CONVERGED_COSINE:
            break
    return index


@kernel
def _normalise(direction: FloatArray, avoided: FloatArray) -> bool:
    for j in range(len(avoided)):
        share = dot(direction, avoided[j])
        for c in range(direction.size):
            direction[c] -= share * avoided[j, c]
    length = math.sqrt(dot(direction, direction))
    for c in range(direction.size):
        direction[c] /= length if length > 1e-12 else 1.0
    return length > 1e-12
