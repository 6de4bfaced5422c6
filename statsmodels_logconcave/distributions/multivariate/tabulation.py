"""Replace a costly log-concave density in one dimension by a fine piecewise log-linear one."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave

_NODES = np.linspace(0.0, 1.0, 5)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T
_NARROWEST = 1e-11  # standard deviations


def tabulate(
    logpdf: Callable[[FloatArray], FloatArray],
    mean: float,
    std: float,
    support: tuple[float, float],
    tolerance: float,
) -> UnivariateLogConcave:
    """Return a distribution whose log-density is within about `tolerance` of `logpdf` in the bulk.

    Panels are halved until a parabola fits each to that tolerance, and the far better quartic
    through their five nodes then supplies the knots. The tolerance is relaxed as the density falls.
    """
    ladder = np.array([0.7, 1.5, 2.5, 4, 6, 10, 16, 25, 40, 100, 300, 700])
    # Just inside its ends, a density is positive.
    low, high = (
        end + sign * max(_NARROWEST * std, 2 * np.spacing(abs(end))) if np.isfinite(end) else end
        for end, sign in zip(support, (1, -1), strict=True)
    )
    edges = np.unique(np.clip(mean + std * np.r_[-ladder, 0, ladder], low, high))
    nodes = edges[:-1, None] + np.diff(edges)[:, None] * _NODES
    distinct, where = np.unique(nodes, return_inverse=True)
    values = logpdf(distinct)[where].reshape(nodes.shape)
    top, narrowest = values.max(), max(_NARROWEST * std, 16 * np.spacing(abs(mean)))

    knots, heights, spent = [], [], 0
    while len(nodes):
        values = np.maximum(values, top - 1e9)
        widths, highest = nodes[:, 4] - nodes[:, 0], values.max(axis=1)
        log_mass = np.minimum(highest - top + np.log(np.minimum(100 * widths / std, 1) + 1e-300), 0)
        allowed = np.minimum(tolerance * np.exp(np.minimum(-log_mass / 2, 50)), 0.02)
        allowed *= 1 + np.maximum(-log_mass - 40, 0) ** 2
        parabola = values[:, ::2] @ np.array([[3, -1], [6, 6], [-1, 3]]) / 8
        fits = np.abs(values[:, 1::2] - parabola).max(axis=1) <= allowed
        done = fits | (widths <= narrowest) | (spent > 5000)
        for row in np.flatnonzero(done):
            sag = np.abs(np.diff(values[row], 2)).max() * 2  # of the chord across the panel
            parts = int(np.clip(np.sqrt(30 * sag / allowed[row]), 4, 400))
            smooth = fits[row] and highest[row] > top - 1e3
            steps = np.linspace(0, 1, parts + 1) if smooth else _NODES
            curve = np.polynomial.polynomial.polyval(steps, values[row] @ _TO_POWERS)
            knots.append(nodes[row, 0] + widths[row] * steps if smooth else nodes[row])
            knots[-1][-1] = nodes[row, 4]
            heights.append(curve if smooth else values[row])
        nodes, values = (_halves(part[~done]) for part in (nodes, values))
        if len(nodes):
            values[:, 1::2] = logpdf(nodes[:, 1::2].reshape(-1)).reshape(-1, 2)
        spent += 2 * len(nodes)

    x, first = np.unique(np.concatenate(knots), return_index=True)
    y = np.concatenate(heights)[first]
    log_total = logsumexp(UnivariateLogConcave(x, y)._segments.log_masses)
    return UnivariateLogConcave(x, y - log_total)


def _halves(panels: FloatArray) -> FloatArray:
    """Return two rows of five for each row of five, with the new entries interpolated."""
    out = np.empty((2 * len(panels), 5))
    out[:, ::2] = np.vstack([panels[:, :3], panels[:, 2:]])
    out[:, 1::2] = out[:, :-2:2] + np.diff(out[:, ::2]) / 2
    return out
