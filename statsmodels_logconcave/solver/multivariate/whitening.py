"""Kernels that put a cloud of points into a standard position and order."""

import math

import numpy as np

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray


@kernel(compact=True)
def decorrelate(
    points: FloatArray, weights: FloatArray, least: float
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Give the points weighted mean 0 and covariance I, by Gram-Schmidt on the columns.

    Returns (points - centre) @ whitener, the centre, the whitener, and the standard deviation of
    each column that earlier ones leave unexplained. That is raised to `least` if it is smaller.
    """
    count, dim = points.shape
    white, whitener = np.empty((count, dim)), np.empty((dim, dim))
    centre, unexplained = np.empty(dim), np.empty(dim)
    for j in range(dim):
        total = 0.0
        for p in range(count):
            total += weights[p] * points[p, j]
        centre[j] = total
        for p in range(count):
            white[p, j] = points[p, j] - total
        for i in range(dim):
            whitener[i, j] = i == j
        for k in range(j + 1):
            total = 0.0
            for p in range(count):
                total += weights[p] * white[p, j] * white[p, k]
            own, other = 1.0, total
            if k == j:
                unexplained[j] = max(math.sqrt(total), least)
                own, other = 1 / unexplained[j], 0.0
            for p in range(count):
                white[p, j] = own * white[p, j] - other * white[p, k]
            for i in range(dim):
                whitener[i, j] = own * whitener[i, j] - other * whitener[i, k]
    return white, centre, whitener, unexplained


@kernel(compact=True)
def far_corners(white: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return d + 1 far-apart points, and in columns the orthonormal directions that they span.

    The first is farthest from the centre, and each later one from the flat through the earlier.
    """
    count, dim = white.shape
    corners, directions = np.empty(dim + 1, np.uint32), np.empty((dim, dim))
    offsets, distance = np.empty((count, dim)), np.empty(count)
    for j in range(dim + 1):
        most = 0.0
        for p in range(count):
            along, distance[p] = 0.0, 0.0
            for k in range(dim if j > 1 else 0):
                along += offsets[p, k] * directions[k, j - 2]
            for k in range(dim):
                if j < 2:
                    offsets[p, k] = white[p, k] - (white[corners[0], k] if j else 0.0)
                else:
                    offsets[p, k] -= along * directions[k, j - 2]
                distance[p] += offsets[p, k] ** 2
            most = max(most, distance[p])
        p = 0
        while distance[p] < (1 - 1e-5) * most:  # the first of any that tie up to rounding
            p += 1
        corners[j] = p
        for k in range(dim if j > 0 else 0):
            directions[k, j - 1] = offsets[p, k] / math.sqrt(distance[p])
    return corners, directions


@kernel
def curve_positions(white: FloatArray) -> IntArray:
    """Return each point's position along Morton's space-filling curve."""
    count, dim = white.shape
    bits = 60 // dim
    positions = np.empty(count, np.int64)
    for p in range(count):
        position = 0
        for k in range(dim):
            # An irrational shift keeps the points of a lattice off the boundaries of the cells.
            z = white[p, k] + 0.01 * math.pi
            cell = int((0.5 + 0.499 * z / math.sqrt(1 + z * z)) * (1 << bits))
            for bit in range(bits):
                position |= (cell >> bit & 1) << (bit * dim + k)
        positions[p] = position
    return positions
