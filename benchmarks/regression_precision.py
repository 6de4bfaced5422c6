"""The slopes' mean squared error under the learnt loss, beside its rivals'.

    python benchmarks/regression_precision.py [--runs 400] [--sizes 100 500]

There are two normal regressors. Each figure is over the best in its row. asm is the R package of
Feng, Kao, Xu and Samworth, with symmetric=FALSE; it is left out if it is not installed.
"""

import argparse
import warnings

import numpy as np
import statsmodels.api as sm
from error_laws import LAWS, print_table, regression_sample
from rscript import has_package, run_r

import statsmodels_logconcave as lc

RIVALS = {
    "OLS": lambda y, exog: sm.OLS(y, exog).fit(),
    "Huber": lambda y, exog: sm.RLM(y, exog).fit(),
    "Median": lambda y, exog: sm.QuantReg(y, exog).fit(),
    "mle": lambda y, exog: lc.LogConcaveRegression(y, exog).fit("mle"),
}
ASM = """for (rows in split(seq_len(nrow(data)), data[, 1])) {
  cat(tail(asm.fit(data[rows, 4:5], data[rows, 2], symmetric = FALSE)$betahat, 2), "")
}"""


def samples(law, n, runs, seed=0):
    """Return the samples of one row of the table."""
    generators = (
        np.random.default_rng([seed, list(LAWS).index(law), n, run]) for run in range(runs)
    )
    return [regression_sample(law, n, 2, rng) for rng in generators]


def squared_error(fit, data):
    return np.mean([(fit(*sample).params[1:] - 1) ** 2 for sample in data])


def asm_squared_error(data):
    stacked = np.vstack(
        [np.c_[np.full(y.size, run), y, exog] for run, (y, exog) in enumerate(data)]
    )
    return np.mean((np.array(run_r("asm", ASM, stacked)) - 1) ** 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 500])
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with_asm = has_package("asm")

    for n in args.sizes:
        rows, over_asm = [], []
        for law in LAWS:
            data = samples(law, n, args.runs)
            errors = {name: squared_error(fit, data) for name, fit in RIVALS.items()}
            if with_asm:
                errors["asm"] = asm_squared_error(data)
            errors["score"] = squared_error(
                lambda *sample: lc.LogConcaveRegression(*sample).fit(assume="independent"), data
            )
            over_asm.append(errors["score"] / errors.get("asm", np.nan))
            best = min(errors.values())
            rows.append(
                {
                    "n": n,
                    "Errors": law,
                    **{name: f"{value / best:.3g}" for name, value in errors.items()},
                }
            )
        print_table(rows)
        if with_asm:
            print(f"score over asm, geometric mean: {np.exp(np.mean(np.log(over_asm))):.2f}\n")


if __name__ == "__main__":
    main()
