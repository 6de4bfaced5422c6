"""The heights that a fit starts from when it is given none."""

import math
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.arrays import dot
from statsmodels_logconcave.solver.multivariate.problem import Problem
from statsmodels_logconcave.solver.multivariate.schedule import GuessRules
from statsmodels_logconcave.solver.multivariate.whitening import decorrelate
from statsmodels_logconcave.solver.multivariate.workspace import Workspace

NARROWEST = 3e-8  # weights that crowd closer than this to a hyperplane cannot be fitted


class Guess(NamedTuple):
    """A first guess at the log-density, and what was learnt in making it."""

    heights: FloatArray
    gaussian_value: float  # the best Gaussian's mean log-likelihood, which the fit will beat
    narrowest: float  # the least weighted spread of any axis, given the earlier ones
    heavy_tailed: bool


def first_guess(workspace: Workspace | Problem, rules: GuessRules) -> Guess:
    """Return a bell with linear tails, or a cone if a few far points dominate the covariance."""
    weights, dim = workspace.weights, workspace.points.shape[1]
    radius, spreads = _radii(workspace.points, weights)
    heavy_tailed = dot(weights, radius) < rules.heavy_radius * math.sqrt(dim)
    if heavy_tailed:
        for _ in range(rules.cone_rounds):  # reweighting fits the centre and shape of exp(-radius)
            shares = weights / np.maximum(radius, dot(weights, radius) / 10 + 1e-300)
            radius, _ = _radii(workspace.points, shares / shares.sum())
        heights = -dim * radius / max(dot(weights, radius), NARROWEST)
    else:
        edge = rules.bell_radius
        bell = np.where(radius < edge, radius**2, 2 * edge * radius - edge**2)
        heights = -rules.bell_curvature * bell
    gaussian_value = -sum(math.log(math.sqrt(math.tau * math.e) * spread) for spread in spreads)
    return Guess(heights - heights.max(), gaussian_value, min(spreads), heavy_tailed)


def _radii(points: FloatArray, weights: FloatArray) -> tuple[FloatArray, list[float]]:
    """Return the Mahalanobis distances from the weighted mean, and each axis's own spread."""
    white, _, _, spreads = decorrelate(points, weights, NARROWEST)
    return np.sqrt(np.einsum("ij,ij->i", white, white)), spreads.tolist()
