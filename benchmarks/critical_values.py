"""Simulate the limit laws behind the intervals, and write inference/critical_values.py.

Both laws are the same for every density whose log is curved at the point, so standard normal
samples serve: the likelihood ratio at the true mode, and the log-density's error over its local
standard error. Takes about a minute.

    python benchmarks/critical_values.py
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

from statsmodels_logconcave.distributions.build import fitted_dist
from statsmodels_logconcave.inference import intervals
from statsmodels_logconcave.inference.resampling import run_replicates
from statsmodels_logconcave.solver import solve

ALPHAS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
ALPHAS += (0.6, 0.7, 0.8, 0.9)
POINTS = np.array([-0.9, -0.3, 0.3, 0.9])

TEMPLATE = '''"""Upper quantiles of two limit laws. benchmarks/critical_values.py writes this file.

They come from {runs:,} standard normal samples of size {nobs:,}.
"""

# fmt: off
ALPHAS = {alphas}

# Twice the log-likelihood ratio for the true mode (Doss and Wellner 2019).
MODE_LIKELIHOOD_RATIO = {mode}

# The absolute error of the log-density over its local standard error.
LOGPDF_NORMALISED_ERROR = {pdf}
# fmt: on
'''


def pivots(rng, nobs):
    x = np.sort(rng.standard_normal(nobs))
    law = fitted_dist(solve(x))
    ratio = intervals.mode_likelihood_ratio(x, np.ones(nobs), law, 0.0)
    errors = np.abs(law.logpdf(POINTS) - stats.norm.logpdf(POINTS))
    return np.r_[ratio, errors / intervals.logpdf_standard_error(law, nobs, POINTS)]


def as_tuple(values):
    cells = [f"{value:.4g}," for value in values]
    return "(\n" + "".join(f"    {' '.join(cells[i : i + 9])}\n" for i in (0, 9)) + ")"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40_000)
    parser.add_argument("--nobs", type=int, default=10_000)
    options = parser.parse_args()
    draws = run_replicates(lambda rng: pivots(rng, options.nobs), options.runs, rng=0).values
    levels = 1 - np.array(ALPHAS)
    text = TEMPLATE.format(
        runs=len(draws),
        nobs=options.nobs,
        alphas=as_tuple(ALPHAS),
        mode=as_tuple(np.quantile(draws[:, 0], levels)),
        pdf=as_tuple(np.quantile(draws[:, 1:], levels)),
    )
    Path(intervals.__file__).with_name("critical_values.py").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
