"""How often the 95% intervals of a univariate fit cover the truth.

    python benchmarks/interval_coverage.py [runs]

Deng, Han and Sen's intervals for the density, f ± c sqrt(f / (n l)) with l the length of the linear
piece, run beside ours. Their c is simulated first, in the way that ours was.
"""

import sys

import numpy as np
from scipy import stats

import statsmodels_logconcave as lc

LAWS = {  # each with its mode
    "normal": (stats.norm(), 0.0),
    "gamma(3)": (stats.gamma(3), 2.0),
    "Laplace": (stats.laplace(), 0.0),
    "exponential": (stats.expon(), 0.0),
    "uniform": (stats.uniform(), 0.5),
}
LEVELS = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 0.9])


def dhs_errors(res, x, truth):
    piece = np.clip(np.searchsorted(res.knots, x) - 1, 0, len(res.knots) - 2)
    with np.errstate(divide="ignore"):
        return np.abs(res.pdf(x) - truth) * np.sqrt(
            res.nobs * np.diff(res.knots)[piece] / res.pdf(x)
        )


def one_run(law, mode, n, rng, dhs_limit):
    x, truth = law.ppf(LEVELS), law.pdf(law.ppf(LEVELS))
    sample = np.sort(law.rvs(n, random_state=rng))
    res = lc.LogConcaveDensity(sample).fit()
    limits = np.vstack([res.conf_int_pdf(x), res.conf_int_cdf(x), res.conf_int_ppf(LEVELS)])
    targets = np.r_[truth, LEVELS, x]
    low, high = res.conf_int_mode()
    # The empirical CDF is farthest from the true one at its jumps.
    jumps = np.r_[sample, np.nextafter(sample, -np.inf)]
    band, cdf = res.conf_int_cdf(jumps, simultaneous=True), law.cdf(jumps)
    return np.r_[
        (limits[:, 0] <= targets) & (targets <= limits[:, 1]),
        dhs_errors(res, x, truth) <= dhs_limit,
        low <= mode <= high,
        ((band[:, 0] <= cdf) & (cdf <= band[:, 1])).all(),
    ]


def main(runs=2000):
    rng, points = np.random.default_rng(1), np.array([-0.9, -0.3, 0.3, 0.9])
    fits = (lc.LogConcaveDensity(rng.normal(size=10_000)).fit() for _ in range(runs))
    dhs_limit = np.quantile([dhs_errors(res, points, stats.norm.pdf(points)) for res in fits], 0.95)
    density, others = [], []
    for name, (law, mode) in LAWS.items():
        for n in (200, 1000):
            rates = 100 * np.mean([one_run(law, mode, n, rng, dhs_limit) for _ in range(runs)], 0)
            pdf, cdf, ppf, dhs = rates[:-2].reshape(4, -1)
            density.append(
                [name, n, *(f"{a:.1f} ({b:.0f})" for a, b in zip(pdf, dhs, strict=True))]
            )
            spans = (f"{part[1:].min():.1f} to {part[1:].max():.1f}" for part in (cdf, ppf))
            others.append([name, n, f"{rates[-2]:.1f}", *spans, f"{rates[-1]:.1f}"])
    for header, rows in (
        ([f"{level:.0%}" for level in LEVELS], density),
        (["Mode", "CDF", "Quantile", "CDF band"], others),
    ):
        for row in (["Distribution", "n", *header], ["---"] * (2 + len(header)), *rows):
            print("|", " | ".join(map(str, row)), "|")
        print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
