"""The time that each test takes on one core, on two, and beside logcondens.

    python benchmarks/tests_speed.py [one] [workers] [peer]

The peer is R's logcondens (Debian: r-cran-logcondens). It is left out if it is not installed.
"""

import sys
import timeit
import warnings
from functools import partial

import numpy as np
from rscript import has_package, run_r
from tests_evidence import bivariate_mixture, read_stamps

import statsmodels_logconcave as lc

PEER = """
x <- data[data[, 2] == 0, 1]; y <- data[data[, 2] == 1, 1]
run <- function(M) logconTwoSample(x, y, which = {which}, M = M, display = FALSE)
invisible(run(2)); cat("\\n", system.time(run({reps}))[["elapsed"]] / ({reps} + 1))
"""


def seconds(call, repeat=3):
    return min(timeit.repeat(call, number=1, repeat=repeat))


def calls():
    rng = np.random.default_rng(0)
    line, plane = rng.normal(size=1000), rng.normal(size=(200, 2))
    stamps, label = read_stamps(), "the stamps"
    if stamps is None:
        stamps, label = np.round(15 * rng.gamma(3, size=485) / 3**0.5), "rounded, n = 485"
    return {
        "trace, n = 1,000": (partial(lc.trace_test, line), 999),
        "trace, n = 1,000, two decimals": (partial(lc.trace_test, line.round(2)), 999),
        "trace, n = 200, d = 2": (partial(lc.trace_test, plane), 99),
        f"multiscale, {label}": (partial(lc.multiscale_test, stamps), 299),
        "multiscale, n = 1,000": (partial(lc.multiscale_test, line), 299),
        "multiscale, n = 200, d = 2": (
            partial(lc.multiscale_test, bivariate_mixture(rng, 200)),
            99,
        ),
        "permutation, n = 1,000, d = 2": (
            partial(lc.permutation_test, rng.normal(size=(1000, 2))),
            999,
        ),
        "two-sample, n = 500 and 500": (partial(lc.two_sample_test, line[:500], line[500:]), 999),
    }


def one(n_jobs=(1,)):
    for name, (test, reps) in calls().items():
        times = []
        for workers in n_jobs:
            first = seconds(partial(test, reps=5, rng=0, n_jobs=workers), 1)
            repeat = 1 if "multiscale, n = 200" in name else 3
            times.append(seconds(partial(test, reps=reps, rng=0, n_jobs=workers), repeat))
        line = f"{name}, {reps} replicates: {times[0]:.3f} s"
        if len(times) > 1:
            line += f", two workers {times[1]:.3f} s, ratio {times[0] / times[1]:.2f}"
        print(line, f"(warm-up {first:.1f} s)", flush=True)


def workers():
    one(n_jobs=(1, 2))


def peer():
    if not has_package("logcondens"):
        return
    rng = np.random.default_rng(0)
    for sizes in ((20, 25), (500, 500)):
        x, y = (rng.gamma(2, size=size) for size in sizes)
        data = np.c_[np.r_[x, y], np.repeat([0, 1], sizes)]
        for smooth, which in ((False, '"MLE"'), (True, 'c("MLE", "smooth")')):
            ours = seconds(partial(lc.two_sample_test, x, y, smooth, 999, rng=0))
            theirs = 1000 * run_r("logcondens", PEER.format(which=which, reps=19), data)[0]
            print(
                f"two-sample, n = {sizes}, smooth={smooth}, 999 permutations: {ours:.3f} s, "
                f"logcondens {theirs:.1f} s (from 19), ratio {theirs / ours:.0f}",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["workers", "peer"]:
        {"one": one, "workers": workers, "peer": peer}[part]()
