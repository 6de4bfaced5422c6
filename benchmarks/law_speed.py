"""Speed of a fitted law in several dimensions, and accuracy of its smoothed density.

python benchmarks/law_speed.py            # times, for a fit of 1,000 normal points in the plane
python benchmarks/law_speed.py accuracy   # the smoothed density in 2 to 6 dimensions
"""

import itertools
import sys
import time

import numpy as np
from scipy.special import log_ndtr

import statsmodels_logconcave as lc


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def speed():
    rng = np.random.default_rng(0)
    lc.LogConcaveDensity(rng.normal(size=(20, 2))).fit().smooth().pdf([0, 0])  # compile
    res = lc.LogConcaveDensity(rng.normal(size=(1000, 2))).fit()
    res.pdf([0, 0]), res.dist.marginal(0).pdf(0)
    smoothed, points = res.smooth(), rng.normal(size=(1_000_000, 2))
    grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 100)] * 2), axis=-1)
    for name, work in {
        "pdf at 1,000,000 points": lambda: res.pdf(points),
        "1,000,000 draws": lambda: res.rvs(1_000_000, rng=0),
        "smoothed pdf at 10,000 normal points": lambda: smoothed.pdf(points[:10_000]),
        "smoothed pdf on a 100 x 100 grid over [-4, 4]^2": lambda: smoothed.pdf(grid),
        "a marginal law and its median": lambda: res.dist.marginal(0).median(),
        "a conditional law and its median": lambda: res.dist.conditional({0: 0.3}).median(),
    }.items():
        print(f"{name:50s}{seconds(work):8.3f} s")


def accuracy():
    """Compare with the closed form for a uniform law on a cube, inside it and outside."""
    print("d   largest relative error   ms for each point")
    for dim in range(2, 7):
        corners = np.array(list(itertools.product((-1.0, 1.0), repeat=dim)))
        res = lc.LogConcaveDensity(corners).fit(tol=1e-6).smooth(0.5)
        x = 1.5 * res.rvs({2: 1000, 3: 300}.get(dim, 20), rng=0)
        near, far = log_ndtr((1 - np.abs(x)) / 0.5), log_ndtr((-1 - np.abs(x)) / 0.5)
        exact = (near + np.log(-np.expm1(far - near)) - np.log(2)).sum(axis=1)
        res.logpdf(x[0])
        start = time.perf_counter()
        error = np.abs(res.logpdf(x) - exact).max()
        print(f"{dim} {error:24.1e} {1000 * (time.perf_counter() - start) / len(x):19.2f}")


if __name__ == "__main__":
    accuracy() if sys.argv[1:] == ["accuracy"] else speed()
