"""Tents built with Qhull, and cubature over them, that share no code with the package."""

import itertools
import math

import numpy as np
from scipy.spatial import ConvexHull
from scipy.special import logsumexp

from statsmodels_logconcave.distributions.multivariate import MultivariateLogConcave


def upper_hull(points, heights):
    """Return the simplices of the tent over the points, and their planes (slopes, intercept)."""
    keel = np.r_[points.mean(axis=0), heights.min() - 1 - np.ptp(heights)]
    hull = ConvexHull(np.vstack([np.column_stack([points, heights]), keel]))
    upper = (hull.equations[:, -2] > 1e-12) & (hull.simplices < len(points)).all(axis=1)
    equations = hull.equations[upper]
    return hull.simplices[upper], -np.delete(equations, -2, axis=1) / equations[:, -2:-1]


def cubature(points, heights, simplices, order):
    """Return nodes, and log weights that include the density: Gauss's rule on a collapsed cube."""
    dim = points.shape[1]
    nodes, weights = np.polynomial.legendre.leggauss(order)
    picks = np.array(list(itertools.product(range(order), repeat=dim)))
    cube, rule = (nodes[picks] + 1) / 2, (weights[picks] / 2).prod(axis=1)
    left = np.cumprod(np.column_stack([np.ones(len(cube)), 1 - cube]), axis=1)
    shares = np.column_stack([left[:, :-1] * cube, left[:, -1]])
    corners = points[simplices]
    dets = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) + 1e-300
    logs = heights[simplices] @ shares.T + np.log(np.outer(dets, rule * left[:, :-1].prod(axis=1)))
    return (shares @ corners).reshape(-1, dim), logs.reshape(-1)


def law_cubature(law, order):
    return cubature(law._mesh.vertices, law._mesh.heights, law._mesh.simplices, order)


def tent(points, heights, labels=None, order=None):
    """Return the law whose log-density is the tent over the points, normalised by cubature."""
    points, heights = np.asarray(points, dtype=float), np.asarray(heights, dtype=float)
    simplices = upper_hull(points, heights)[0]
    order = order or {2: 20, 3: 11}.get(points.shape[1], 7)
    log_mass = logsumexp(cubature(points, heights, simplices, order)[1])
    return MultivariateLogConcave(points, heights - log_mass, simplices, labels)


def random_tent(dim, count=25, seed=0, labels=None):
    """Return a skewed, correlated tent."""
    points = np.random.default_rng(seed).normal(size=(count, dim))
    heights = -0.4 * (points**2).sum(axis=1) + 0.5 * points[:, 0]
    return tent(points @ (np.eye(dim) + 0.4 * np.tri(dim, k=-1)) + 1.0, heights, labels)


def convolved(law, kernel_cov, x, order, columns=slice(None)):
    """Return the log-density of some columns of X + N(0, kernel_cov) at the rows of x."""
    nodes, logs = law_cubature(law, order)
    inverse = np.linalg.inv(np.linalg.cholesky(kernel_cov[columns][:, columns]))
    nodes = nodes[:, columns] @ inverse.T
    constant = np.linalg.slogdet(inverse)[1] - len(inverse) / 2 * math.log(2 * math.pi)
    sums = [logsumexp(logs - ((nodes - inverse @ point) ** 2).sum(axis=1) / 2) for point in x]
    return np.array(sums) + constant
