"""How often each test rejects at 5%, beside the papers' figures.

    python benchmarks/tests_evidence.py [PART ...]

The parts are line, examples, two_sample, trace, trace_large, trace_power, multiscale, permutation,
dimensions and errors. Together they take about two hours on one core. "examples" uses Izenman and
Sommer's stamps if STAMPS names a CSV file of their thicknesses, with a header line.
"""

import os
import sys
import warnings
import zlib
from functools import partial

import numpy as np
import statsmodels.api as sm
from scipy.stats import ks_2samp

import statsmodels_logconcave as lc
from statsmodels_logconcave.hypotheses.calibration import least_factor, null_departures
from statsmodels_logconcave.hypotheses.checked_data import read_data

NULLS = {  # each has a standard deviation of about 1
    "normal": lambda rng, size: rng.normal(size=size),
    "uniform": lambda rng, size: 12**0.5 * rng.random(size),
    "exponential": lambda rng, size: rng.exponential(size=size),
    "Laplace": lambda rng, size: rng.laplace(size=size) / 2**0.5,
    "normal, rounded to 1/3": lambda rng, size: np.round(3 * rng.normal(size=size)) / 3,
    "exponential, rounded down to 1/3": lambda rng, size: np.floor(3 * rng.exponential(size=size)),
    "dice": lambda rng, size: rng.integers(1, 7, size),
}


def mixture(rng, n, mean, variance):
    narrow, wide = rng.normal(0, 0.5, n), rng.normal(mean, variance**0.5, n)
    return np.where(rng.random(n) < 0.5, narrow, wide)


def bivariate_mixture(rng, n):
    return np.c_[mixture(rng, n, 2, 5), rng.gamma(2, size=n)]


def two_normals(rng, n, distance):
    return rng.normal(size=(n, 2)) + np.outer(rng.random(n) < 0.5, [distance, 0])


ALTERNATIVES = {  # (a) to (d) are those of Chen and Samworth's table 2
    "two normals, 4 apart": partial(two_normals, distance=4),
    "(a)": lambda rng, n: np.c_[mixture(rng, n, 0, 4), mixture(rng, n, 2, 4)],
    "(b)": lambda rng, n: rng.standard_t(4, (n, 2)),
    "(c)": lambda rng, n: np.c_[mixture(rng, n, 2, 4), rng.standard_t(4, n)],
    "(d)": bivariate_mixture,
}


def read_stamps():
    path = os.environ.get("STAMPS")
    return None if path is None else np.loadtxt(path, skiprows=1)


def report(name, runs, decide):
    """Print the share of runs in which each of the decisions is to reject."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    shares = np.mean([decide(rng) for _ in range(runs)], axis=0)
    print(f"{name:52}{runs:5} runs", *(f"{share:7.3f}" for share in np.ravel(shares)), flush=True)


def rejects(test, *data, reps=39, **options):
    return test(*data, reps=reps, **options).pvalue <= 0.05


def line():
    print("n = 200, 39 replicates: trace, trace as published, permutation; then multiscale")
    laws = NULLS | {
        "t4": lambda rng, n: rng.standard_t(4, n),
        "two normals, 4 apart": lambda rng, n: two_normals(rng, n, 4)[:, 0],
    }

    def quick(draw, rng):
        x = draw(rng, 200)
        published = partial(lc.trace_test, standardize=False, calibrate=False, step=0)
        return [
            rejects(test, x, rng=rng) for test in (lc.trace_test, published, lc.permutation_test)
        ]

    def slow(draw, rng):
        return rejects(lc.multiscale_test, draw(rng, 200), rng=rng)

    for name, draw in laws.items():
        report(name, 1000 if name in NULLS else 200, partial(quick, draw))
        report(f"{name}, multiscale", 300 if name in NULLS else 100, partial(slow, draw))


def examples():
    stamps = read_stamps()
    if stamps is None:
        print("STAMPS is not set, so the stamps are left out.")
    else:
        print(lc.multiscale_test(stamps, rng=0).summary())

    def walther(rng):
        x = mixture(rng, 250, 2, 5)
        slope = {"measure": "slope", "scales": np.linspace(0, 3, 11), "calibrate": False}
        return [rejects(lc.multiscale_test, x, rng=rng, **options) for options in ({}, slope)]

    report("Walther's mixture, n = 250: default, his statistic", 50, walther)
    print("The bivariate mixture, n = 500, 19 replicates, 4 scales: p =", end="")
    for rng in map(np.random.default_rng, range(6)):
        result = lc.multiscale_test(
            bivariate_mixture(rng, 500), 19, scales=4, calibrate=False, rng=rng
        )
        print(f" {result.pvalue:.2f}", end="", flush=True)
    print()


def two_sample():
    print("n = 20 and 25, 99 permutations: plain, smoothed, Kolmogorov-Smirnov")

    def decide(draw, shift, rng):
        x, y = draw(rng, 20), draw(rng, 25) + shift
        ours = [
            rejects(lc.two_sample_test, x, y, smooth, reps=99, rng=rng) for smooth in (False, True)
        ]
        return [*ours, ks_2samp(x, y).pvalue <= 0.05]

    for name in ("uniform", "exponential", "normal, rounded to 1/3"):
        report(name, 300, partial(decide, NULLS[name], 0))
    for shift in (0, 0.5, 1):
        report(f"normal, shifted by {shift}", 300, partial(decide, NULLS["normal"], shift))


def trace_rejects(rows, rng, calibrate=True, reps=39):
    """Decide the trace test at 5%, stopping as soon as it cannot reject."""
    scheme = read_data(rows, None, None, "raise", None).scheme
    fit, least, null = scheme.fit(scheme.observed), least_factor(scheme) ** calibrate, []
    observed, allowed = scheme.trace(fit, True), (reps + 1) // 20

    def trace_of(sample, fit):
        return scheme.trace(fit or scheme.fit(sample), True)

    draw = scheme.sampler(fit)
    for _ in range(reps):
        null.append(trace_of(draw(rng), None))
        if (least * np.array(null) >= observed).sum() >= allowed:
            return False
    if calibrate:
        least = null_departures(scheme, fit, trace_of, reps, calibrate=True, rng=rng)[1]
    return (least * np.array(null) >= observed).sum() < allowed


def trace():
    print("The calibrated trace test, 39 replicates: normal, uniform, exponential, Laplace")

    def decide(shape, rng):
        return [trace_rejects(draw(rng, shape), rng) for draw in list(NULLS.values())[:4]]

    cells = {(100, 2): 200, (300, 2): 200, (100, 3): 100, (1000, 2): 100, (300, 3): 60}
    for shape, runs in cells.items():
        report(f"n = {shape[0]}, d = {shape[1]}", runs, partial(decide, shape))


def trace_large():
    print("n = 1,000, d = 3, 19 replicates")

    def decide(draw, rng):
        return rejects(lc.trace_test, draw(rng, (1000, 3)), reps=19, rng=rng)

    for name in ("exponential", "Laplace"):
        report(name, 20, partial(decide, NULLS[name]))


def trace_power():
    print("n = 200, d = 2, 39 replicates: calibrated, as published")

    def decide(draw, rng):
        rows = draw(rng, 200)
        return [trace_rejects(rows, rng, calibrate) for calibrate in (True, False)]

    laws = {name: lambda rng, n, f=NULLS[name]: f(rng, (n, 2)) for name in list(NULLS)[:5]}
    for name, draw in (laws | ALTERNATIVES).items():
        report(name, 60, partial(decide, draw))


def multiscale():
    print("n = 100, d = 2, 19 replicates, 3 scales")

    def decide(draw, rng):
        return rejects(lc.multiscale_test, draw(rng, (100, 2)), reps=19, scales=3, rng=rng)

    for name in ("uniform", "exponential", "Laplace"):
        report(name, 30, partial(decide, NULLS[name]))


def permutation():
    print("d = 2, 99 permutations: standardised, unscaled, unscaled with ties counted to reject")

    def decide(draw, rng):
        x = draw(rng)
        unscaled = lc.permutation_test(x, 99, standardize=False, rng=rng)
        beyond = (unscaled.null_distribution > unscaled.statistic).sum()
        return [
            rejects(lc.permutation_test, x, reps=99, rng=rng),
            unscaled.pvalue <= 0.05,
            beyond < 5,
        ]

    for name in list(NULLS)[1:5]:
        report(name, 100, partial(decide, lambda rng, f=NULLS[name]: f(rng, (200, 2))))
    for n, runs in ((200, 200), (500, 60), (1000, 30)):
        for distance in (0, 2, 3, 4) if n == 200 else (3, 4):
            draw = partial(two_normals, n=n, distance=distance)
            report(f"two normals, {distance} apart, n = {n}", runs, partial(decide, draw))


def dimensions():
    print("normal, n = 100, 99 permutations: default k, k = 30, all balls")

    def decide(dim, rng):
        x = rng.normal(size=(100, dim))
        return [rejects(lc.permutation_test, x, reps=99, k=k, rng=rng) for k in (None, 30, 200)]

    for dim, runs in ((3, 60), (4, 40), (5, 15)):
        report(f"d = {dim}", runs, partial(decide, dim))


def errors():
    print("the trace test of a regression's errors, n = 100, 19 replicates")

    def decide(draw, step, rng):
        exog = sm.add_constant(np.c_[rng.normal(size=100) * (step == 0), rng.random(100) < 0.5])
        y = exog @ [1, 2, 1.5] + draw(rng, 100)
        y = np.round(y / step) * step if step else y
        fit = lc.LogConcaveRegression(y, exog[:, exog.any(axis=0)]).fit()
        return rejects(fit.test_logconcavity, reps=19, rng=rng)

    for name in ("normal", "uniform", "exponential"):
        report(name, 60, partial(decide, NULLS[name], 0))
    report("normal, two groups, y rounded to 1/2", 60, partial(decide, NULLS["normal"], 0.5))
    report("two normals, 5 apart", 20, partial(decide, lambda r, n: two_normals(r, n, 5)[:, 0], 0))


PARTS = [
    line,
    examples,
    two_sample,
    trace,
    trace_large,
    trace_power,
    multiscale,
    permutation,
    dimensions,
    errors,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", sm.tools.sm_exceptions.HypothesisTestWarning)
    warnings.filterwarnings("ignore", ".*residuals are tied")
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n{part.__name__}")
            part()
