"""The level, power and speed of the projection test.

    python benchmarks/projection_evidence.py [--parts level power speed] [--runs 400]

The null distribution depends on the numbers of rows and columns alone. So each cell of a
table draws it once, and then gives each of its samples the test's own statistic and 199 of those
replicates at random. The speed is that of the whole call.
"""

import argparse
import time
import timeit
import warnings
from functools import cache, partial

import numpy as np
from error_laws import print_table
from scipy import stats
from tests_evidence import ALTERNATIVES, NULLS

import statsmodels_logconcave as lc
from statsmodels_logconcave.hypotheses.null_samplers import fixed_generator
from statsmodels_logconcave.hypotheses.projection_scan import (
    null_scan,
    on_one_scale,
    scan,
    standardised,
)
from statsmodels_logconcave.hypotheses.rounding import Rounding

LAWS = ("normal", "uniform", "exponential", "Laplace")
CELLS = [(dim, n) for dim in (2, 5, 10, 50) for n in (100, 2000)] + [
    (2, 500),
    (10, 500),
    (1, 100_000),
]
REPS, POOL, STEP = 199, 1000, 0.5


def rotated(rows, rng):
    return (
        rows @ stats.ortho_group.rvs(rows.shape[1], random_state=rng) if rows.shape[1] > 1 else rows
    )


def rounded(rows, rng):
    lattice = Rounding(np.full(rows.shape[1], STEP), np.zeros(rows.shape[1]))
    return lattice.smoothed(lattice.snap(rows + rng.random()), fixed_generator())


FORMS = {
    "as drawn": lambda rows, rng: rows,
    "rotated": rotated,
    "rounded": rounded,
    "both": lambda rows, rng: rounded(rotated(rows, rng), rng),
}


@cache
def null_pool(n, dim):
    rng = np.random.default_rng([n, dim])
    return np.array([null_scan(n, dim, rng) for _ in range(POOL)])


def pvalue_of(rows, rng):
    departures = scan(standardised(np.ascontiguousarray(rows.T))).departures
    replicates = rng.choice(null_pool(*rows.shape), REPS, replace=False)
    scores = on_one_scale(np.vstack([departures, replicates])).max(axis=1)
    return np.mean(scores >= scores[0])


def level(dim, n, runs):
    """Return the percentages rejected at 5% and 1%, for each law in its worst form."""
    rng = np.random.default_rng([dim, n])

    def pvalue(law, form):
        return pvalue_of(form(NULLS[law](rng, (n, dim)), rng), rng)

    row = {"d": dim, "n": f"{n:,}"}
    for law in LAWS:
        count = runs if law in LAWS[2:] else runs // 4  # the others are far from the limit
        pvalues = np.array([[pvalue(law, form) for _ in range(count)] for form in FORMS.values()])
        row[law] = ", ".join(
            f"{100 * (pvalues <= alpha).mean(axis=1).max():.1f}" for alpha in (0.05, 0.01)
        )
    return row


def power(name, draw, runs):
    rng = np.random.default_rng(0)
    row = {"Distribution": name}
    for form in ("as drawn", "rotated"):
        pvalues = [pvalue_of(FORMS[form](draw(rng), rng), rng) for _ in range(runs)]
        row[form] = f"{np.mean(np.array(pvalues) <= 0.05):.2f}"
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--parts", nargs="+", default=["level", "power", "speed"])
    parser.add_argument("--runs", type=int, default=400)
    args = parser.parse_args()
    warnings.simplefilter("ignore")

    if "level" in args.parts:
        print_table([level(dim, n, args.runs) for dim, n in CELLS])
    if "power" in args.parts:
        cases = {name: partial(draw, n=200) for name, draw in ALTERNATIVES.items()}
        cases["two normals, 4 apart, n = 500, d = 10"] = lambda rng: (
            rng.normal(size=(500, 10)) + np.outer(rng.random(500) < 0.5, 4 * np.eye(10)[0])
        )
        cases["N(0, I) and N(0, 3I)"] = lambda rng: (
            rng.normal(size=(200, 2)) * rng.choice([1, 3**0.5], (200, 1))
        )
        print_table([power(name, draw, 2 * args.runs) for name, draw in cases.items()])
    if "speed" in args.parts:
        for n, dim, repeat in ((200, 2, 15), (10_000, 10, 2), (2000, 50, 1), (1_000_000, 10, 1)):
            call = partial(
                lc.projection_test, np.random.default_rng(0).normal(size=(n, dim)), rng=0
            )
            seconds = min(timeit.repeat(call, timer=time.process_time, number=1, repeat=repeat))
            print(f"n = {n:,}, d = {dim}: {seconds:.2f} s")


if __name__ == "__main__":
    main()
