"""The optimality conditions in one dimension, by quadrature. Shares no code with the package."""

import numpy as np

NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)


def h_process(x, w, knots, heights):
    """Return the distinct points, H there in standard deviations, and the total fitted mass.

    H(t) integrates the fitted minus the empirical CDF up to t (Dümbgen and Rufibach 2011, (2)).
    """
    x = np.asarray(x, float)
    w = np.ones(x.size) if w is None else np.asarray(w, float)
    x, inverse = np.unique(x[w > 0], return_inverse=True)
    w = np.bincount(inverse, w[w > 0] / w.max()).astype(np.longdouble)
    w /= w.sum()
    centred = x - x[np.argmax(w)]
    sd = np.sqrt(w @ (centred - w @ centred) ** 2)

    slopes = np.diff(heights) / np.diff(knots)
    piece = np.searchsorted(knots, x[:-1], side="right") - 1
    rising = slopes[piece] > 0
    gaps, rate = np.diff(x), np.abs(slopes[piece])
    top = heights[piece + rising] - rate * np.abs(
        knots[piece + rising] - np.where(rising, x[1:], x[:-1])
    )
    # Panels run down from each gap's higher end, until the density has fallen by a factor e^48.
    reach = np.minimum(gaps, 48 / np.maximum(rate, 1e-300))
    mass, lever = np.zeros(gaps.size), np.zeros(gaps.size)
    steep = rate * reach > 3
    for chosen, panels in ((~steep, 1), (steep, 16)):
        for panel in range(panels):
            u = reach[chosen, None] * (panel + (NODES + 1) / 2) / panels
            f = np.exp(top[chosen, None] - rate[chosen, None] * u)
            f *= NODE_WEIGHTS * reach[chosen, None] / (2 * panels)
            mass[chosen] += f.sum(axis=1)
            lever[chosen] += (f * u).sum(axis=1)
    # Each gap's mass goes to its two ends; H is then a double sum of fitted minus observed weight.
    low = lever / gaps
    surplus = -w
    surplus[:-1] += np.where(rising, low, mass - low)
    surplus[1:] += np.where(rising, mass - low, low)
    middle = int(np.searchsorted(np.cumsum(w), 0.5))
    from_left = np.r_[0, np.cumsum(np.cumsum(surplus)[:-1] * gaps)]
    from_right = np.r_[np.cumsum(np.cumsum(surplus[::-1])[:-1] * gaps[::-1])[::-1], 0]
    # The two sums agree, and are H, once mass and mean are right. Each is accurate in its own tail.
    h = np.where(np.arange(x.size) <= middle, from_left, from_right)
    mean_error = from_left[middle] - from_right[middle]
    return x, (h / sd).astype(float), float(mass.sum()), float(mean_error / sd)


def violation(x, w, knots, heights):
    """Return the largest breach of any optimality condition, in standard deviations."""
    points, h, mass, mean_error = h_process(x, w, knots, heights)
    assert knots[0] == points[0] and knots[-1] == points[-1] and np.isin(knots, points).all()
    assert (np.diff(np.diff(heights) / np.diff(knots)) < 0).all(), "not strictly concave at a knot"
    return max(h.max(), np.abs(h[np.isin(points, knots)]).max(), abs(mass - 1), abs(mean_error))


SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.gamma(1.5, size=n),
    "exponential": lambda rng, n: -rng.exponential(size=n),
    "lognormal": lambda rng, n: rng.lognormal(0, 3, size=n),
    "flat": lambda rng, n: rng.random(n),
    "u_shaped": lambda rng, n: rng.beta(0.2, 0.2, size=n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "tied": lambda rng, n: np.r_[0, 1, rng.poisson(2, size=n - 2)].astype(float),
    "outliers": lambda rng, n: np.r_[rng.normal(size=n - 2), -1e4, 1e9],
    "near_ties": lambda rng, n: rng.normal(size=n).round(1) + 1e-13 * rng.normal(size=n),
    "lattice": lambda rng, n: np.arange(n, dtype=float),
    "quantiles": lambda rng, n: np.log(np.arange(1, n + 1) / np.arange(n, 0, -1)),
}
