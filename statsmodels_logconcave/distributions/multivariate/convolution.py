"""The density of some columns of X + noise, for X from a tent and normal noise."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import betaincinv
from scipy.stats import qmc

from statsmodels_logconcave.base.matrices import triangular_root
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.multivariate.location import SimplexIndex
from statsmodels_logconcave.distributions.multivariate.mesh import Frame
from statsmodels_logconcave.distributions.multivariate.rays import integrate_rays

TOLERANCE = 3e-4
"""Rays are doubled until that changes the density by less than this share."""

_FARTHEST = 1e140  # kernel standard deviations; squares of it are still finite


class Posterior(NamedTuple):
    """The log-density of each observation, and the moments of X given it, in the tent's frame."""

    logpdf: FloatArray
    means: FloatArray
    roots: FloatArray  # each covariance is root.T @ root
    errors: FloatArray  # the relative change in the density on the last doublings of the rays


class Convolution:
    """Some columns of X + Z @ root, where Z is standard normal.

    With u for X in the tent's frame, ``targets(x)`` is ``loading @ u`` plus standard normal noise.
    """

    def __init__(
        self, lookup: SimplexIndex, frame: Frame, root: FloatArray, columns: list[int]
    ) -> None:
        self._lookup, self._frame, self._columns = lookup, frame, columns
        self._root = triangular_root(root[:, columns])
        self.loading = np.ascontiguousarray(self._whiten(frame.outward[:, columns]).T)
        precisions, basis = np.linalg.eigh(self.loading.T @ self.loading)
        self._precisions, self._basis = np.maximum(precisions, 0.0), np.ascontiguousarray(basis.T)
        dim = len(root)
        log_sphere = math.log(2) + dim / 2 * math.log(math.pi) - math.lgamma(dim / 2)
        log_kernel = -len(columns) / 2 * math.log(2 * math.pi) - np.log(np.diag(self._root)).sum()
        self._log_kernel = log_kernel
        self._log_constant = log_sphere + log_kernel + frame.log_volume

    def _whiten(self, rows: FloatArray) -> FloatArray:
        return solve_triangular(self._root, rows.T, trans="T", check_finite=False).T

    def targets(self, points: FloatArray) -> FloatArray:
        """Return the points' offsets from the mean, in the kernel's standard deviations."""
        offsets = points - self._frame.origin[self._columns]
        limit = _FARTHEST * np.diag(self._root)
        offsets *= (limit / np.maximum(np.abs(offsets), limit)).min(axis=1, keepdims=True)
        return np.ascontiguousarray(self._whiten(offsets) - self.loading @ self._frame.shift)

    def ceilings(self, points: FloatArray, vertices: FloatArray) -> FloatArray:
        """Return upper bounds on the log-density: the kernel's, as far out as the support is.

        That distance is measured along the lines from the mean and from the nearest of the tent's
        `vertices`, which are in its frame.
        """
        corners, distances = vertices @ self.loading.T, np.zeros(len(points))
        for i, target in enumerate(self.targets(points)):
            offsets = target - corners
            lines = np.array([target, offsets[np.abs(offsets).sum(axis=1).argmin()]])
            lines /= np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-300)
            distances[i] = max((offsets @ lines.T).min(axis=0).max(), 0.0)
        return np.asarray(self._log_kernel - distances**2 / 2)

    def __call__(self, points: FloatArray, tolerance: float = TOLERANCE) -> Posterior:
        """Integrate X out at each point."""
        count, dim = len(points), len(self._basis)
        logpdf, errors = np.empty(count), np.empty(count)
        means, roots = np.zeros((count, dim)), np.zeros((count, dim, dim))
        # Too few rays can agree by luck.
        scouts, fewest = {2: (16, 64), 3: (64, 2048), 4: (128, 8192)}.get(dim, (256, 16384))
        if tolerance > 10 * TOLERANCE:
            fewest = scouts * (1 if dim == 2 else 2)
        kernel = self._basis, self._precisions, _directions(dim), scouts, fewest, tolerance
        sums = np.empty((dim + 1, dim + 1))
        for i, target in enumerate(self.targets(points)):
            logpdf[i], errors[i] = integrate_rays(
                self._lookup, self.loading, target, *kernel, means[i], roots[i], sums
            )
        if np.isnan(logpdf).any():
            raise ValueError(
                "The smoothed density cannot be computed: the distribution's mesh is damaged."
            )
        logpdf += self._log_constant + np.linalg.slogdet(roots)[1]
        return Posterior(logpdf, means, roots, errors)


@functools.cache
def _directions(dim: int) -> FloatArray:
    """Return unit vectors in opposite pairs, of which the first 2**k are spread evenly."""
    cube = qmc.Sobol(dim - 1, scramble=dim > 2, seed=0).random_base2(min(5 + 3 * dim, 17))
    angles = math.pi * cube[:, 0] + 0.1
    half = np.column_stack([np.cos(angles), np.sin(angles)])
    grid = np.linspace(0.0, 1.0, 4097) ** 2
    for k in range(
        2, dim
    ):  # on the sphere in k + 1 dimensions, a coordinate has a beta distribution
        share = np.minimum(cube[:, k - 1], 1 - cube[:, k - 1])
        depth = np.interp(2 * share, grid, betaincinv(k / 2, k / 2, grid / 2))
        last = np.sign(cube[:, k - 1] - 0.5) * (1 - 2 * depth)
        half = np.column_stack([half * np.sqrt(1 - last**2)[:, None], last])
    return np.stack([half, -half], axis=1).reshape(-1, dim)
