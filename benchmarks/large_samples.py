"""The time and accuracy of ``fit(max_knots="auto")``.

    python benchmarks/large_samples.py [speed accuracy limits memory wide mixture]

The error is n times the squared Hellinger distance from the truth, by importance sampling. Times
are CPU seconds. "accuracy" compares with the exact fit, and "limits" does so at the largest sizes
that it takes, for a quarter of an hour. "wide" has five and six columns.
"""

import math
import resource
import sys
import time

import numpy as np
from error_laws import print_table
from scipy import stats

import statsmodels_logconcave as lc
from statsmodels_logconcave.solver.multivariate.limits import MOST_ROWS

# Each column's distribution, and a wider one to draw the integration points from.
COLUMNS = {
    "gamma(3)": (stats.gamma(3), stats.gamma(1.5, scale=2.5)),
    "normal": (stats.norm(), stats.norm(0, 1.6)),
    "uniform": (stats.uniform(), stats.beta(0.4, 0.4)),
    "exponential": (stats.expon(), stats.gamma(0.5, scale=3.5)),
}


def measure(name, n, dim, seed=0, **options):
    """Return the time, the error and the fit."""
    truth, wider = COLUMNS[name]
    x = truth.rvs((n, dim), random_state=np.random.default_rng(seed))
    began = time.process_time()
    res = lc.LogConcaveDensity(x).fit(**options)
    seconds = time.process_time() - began
    at = wider.rvs((300_000, dim), random_state=1)
    gaps = np.exp(truth.logpdf(at).sum(axis=1) / 2) - np.sqrt(res.pdf(at))
    return seconds, n / 2 * np.mean(gaps**2 / np.exp(wider.logpdf(at).sum(axis=1))), res


def table(sizes, **options):
    rows = []
    for dim, n in sizes:
        measure("normal", 100, dim, max_knots=99)  # compile
        seconds, error, _ = measure("gamma(3)", n, dim, 1, max_knots="auto", **options)
        rows.append({"d": dim, "n": f"{n:,}", "Time": f"{seconds:.1f} s", "Error": f"{error:.0f}"})
    print_table(rows)


def speed():
    table([(2, 10**5), (2, 10**6), (3, 10**4), (3, 10**5), (3, 10**6), (4, 10**4), (4, 10**5)])


def wide():
    table([(5, 2000), (5, 10**4), (6, 1000)], max_points=math.inf)


def memory():
    table([(2, 10**7)])
    unit = 1 if sys.platform == "darwin" else 1024
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB")


def accuracy(sizes=((2, 3000), (2, 15_000), (3, 2000), (4, 1000))):
    rows = []
    for dim, n in sizes:
        row = {"d": dim, "n": f"{n:,}"}
        for name in COLUMNS:
            few, exact = (measure(name, n, dim, max_knots=knots) for knots in ("auto", None))
            row[name] = f"{few[1] / exact[1]:.2f}, {exact[0] / few[0]:.0f}×"
        rows.append(row)
    print("The error over the exact fit's, and how many times as fast it is")
    print_table(rows)


def limits():
    accuracy([(dim, MOST_ROWS[dim]) for dim in (2, 3, 4)])


def mixture():
    rng, size = np.random.default_rng(1), (500_000, 2)
    x = np.r_[rng.gamma(2, size=size), 4 + rng.gamma(3, size=size)]
    began = time.process_time()
    res = lc.LogConcaveMixture(x).fit(max_knots="auto")
    seconds, second = time.process_time() - began, np.arange(len(x)) >= size[0]
    best = stats.gamma(3).logpdf(x - 4).sum(axis=1) > stats.gamma(2).logpdf(x).sum(axis=1)
    errors = [f"{100 * np.mean(labels != second):.3f}%" for labels in (res.labels, best)]
    print(f"Two clusters of 500,000: {seconds:.0f} s, {errors[0]} errors; at best {errors[1]}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, accuracy, limits, memory, wide, mixture)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
