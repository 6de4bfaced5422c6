"""The distance from a point to a cone, by Lawson and Hanson's non-negative least squares.

SciPy's `nnls` solves the normal equations in some supported versions, which loses the distances of
1e-8 that tell a corner from a flat vertex. This one orthogonalises.
"""

import math

import numpy as np

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray


@kernel(compact=True)
def distance_to_cone(rays: FloatArray, target: FloatArray) -> float:
    """Return the distance from `target` to the cone spanned by the unit rows `rays`."""
    count, dim = rays.shape
    active, weights, trial = np.empty(dim, np.int64), np.empty(dim), np.empty(dim)
    basis, triangle = np.empty((dim + 1, dim)), np.empty((dim + 1, dim))
    size, distance = 0, math.inf
    for _ in range(50 * dim):
        # Gram-Schmidt, twice over, on the active rays and then the target: that is the residual.
        for j in range(size + 1):
            for k in range(dim):
                basis[j, k], triangle[j, k] = rays[active[j], k] if j < size else target[k], 0.0
            for step in range(2 * j):
                along = 0.0
                for k in range(dim):
                    along += basis[step % j, k] * basis[j, k]
                for k in range(dim):
                    basis[j, k] -= along * basis[step % j, k]
                triangle[j, step % j] += along
            length = 0.0
            for k in range(dim):
                length += basis[j, k] ** 2
            length = math.sqrt(length)
            if j < size:
                triangle[j, j] = length
                for k in range(dim):
                    basis[j, k] /= length

        share, blocking = 1.0, -1
        for j in range(size - 1, -1, -1):
            trial[j] = triangle[size, j]
            for i in range(j + 1, size):
                trial[j] -= triangle[i, j] * trial[i]
            trial[j] /= triangle[j, j]
            if trial[j] < 0.0 and weights[j] / (weights[j] - trial[j]) < share:
                share, blocking = weights[j] / (weights[j] - trial[j]), j
        for j in range(size):
            weights[j] += share * (trial[j] - weights[j])
        if blocking >= 0:
            size -= 1
            active[blocking], weights[blocking] = active[size], weights[size]
            continue
        if not length < distance:
            break
        distance, best, steepest = length, -1, 1e-14 * length
        for ray in range(count):
            along = 0.0
            for k in range(dim):
                along += rays[ray, k] * basis[size, k]
            if along > steepest:
                best, steepest = ray, along
        if best < 0 or size == dim:
            break
        active[size], weights[size] = best, 0.0
        size += 1
    return distance
