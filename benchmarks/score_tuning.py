"""Score other values of the constants of score matching.

    python benchmarks/score_tuning.py caution=2.2 caution=4,least_caution=2 [--runs 500]

Each argument changes some fields of `Tuning`, in solver/regression/matching.py. The table has the
slopes' mean squared error over that of the present constants, on the same samples. They are not
those of regression_precision.py. Keep a change only if it costs nothing on normal errors, and check
it with regression_real.py.
"""

import argparse

import numpy as np
from error_laws import LAWS, print_table
from regression_precision import samples

from statsmodels_logconcave.solver.regression.design import Design
from statsmodels_logconcave.solver.regression.matching import TUNING
from statsmodels_logconcave.solver.regression.score import Learning, fit_score


def squared_error(tuning, data):
    total = 0.0
    for y, exog in data:
        design = Design(exog, np.ones(y.size), np.eye(exog.shape[1])[0])
        slopes = fit_score(design.z, y, design.weights, Learning(y.size, tuning=tuning)).slopes
        total += ((design.params(y, slopes)[1:] - 1) ** 2).sum()
    return total


def changed(text):
    pairs = (part.split("=") for part in text.split(","))
    return TUNING._replace(**{name: type(getattr(TUNING, name))(value) for name, value in pairs})


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("changes", nargs="+")
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 500])
    args = parser.parse_args()

    rows = []
    for n, law in ((n, law) for n in args.sizes for law in LAWS):
        data = samples(law, n, args.runs, seed=1)
        present = squared_error(TUNING, data)
        ratios = {
            text: f"{squared_error(changed(text), data) / present:.2f}" for text in args.changes
        }
        rows.append({"n": n, "Errors": law, **ratios})
    print_table(rows)


if __name__ == "__main__":
    main()
