"""Integrated squared error of the log-concave estimates and of kernel estimates.

The densities are those of Cule, Samworth and Stewart (2010, section 5). Its three mixtures are,
up to a reflection, those of Chen and Samworth (2013, section 2.5). Takes about five minutes.

    python benchmarks/kernel_comparison.py [results.csv [figure.png]]

Rows that the CSV file already holds are not run again.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, stats
from scipy.spatial.distance import cdist

import statsmodels_logconcave as lc

RUNS = {100: 30, 200: 20, 500: 10, 1000: 6, 2000: 4}
POINTS = 1024  # of a scrambled Sobol' sequence, for each integral
STYLES = {
    "Log-concave": ("#0b5cad", "o-"),
    "Smoothed log-concave": ("#d55e00", "o-"),
    "Kernel, SciPy": ("#8c8c8c", "s--"),
    "Kernel, statsmodels": ("#1b7f5c", "^--"),
    "Kernel, oracle": ("black", "x:"),
}


class Mixture:
    """0.6 N(0, I) + 0.4 N(mu, I), which is log-concave if and only if |mu| <= 2."""

    def __init__(self, d, distance):
        self.unit, self.shift = stats.multivariate_normal(np.zeros(d)), distance * np.eye(d)[0]

    def pdf(self, x):
        return 0.6 * self.unit.pdf(x) + 0.4 * self.unit.pdf(x - self.shift)

    def rvs(self, n, random_state):
        moved = random_state.random((n, 1)) < 0.4
        return self.unit.rvs(n, random_state) + moved * self.shift


class Gammas:
    """Independent gamma(2) coordinates."""

    def __init__(self, d):
        self.d = d

    def pdf(self, x):
        return stats.gamma.pdf(x, 2).prod(axis=1)

    def rvs(self, n, random_state):
        return random_state.gamma(2, size=(n, self.d))


def densities(d):
    return {
        "normal": stats.multivariate_normal(np.zeros(d)),
        "dependent normal": stats.multivariate_normal(np.zeros(d), 0.8 * np.eye(d) + 0.2),
        "gamma(2)": Gammas(d),
        **{f"mixture, distance {distance}": Mixture(d, distance) for distance in (1, 2, 3)},
    }


def smoothed_pdf(res, at):
    """In three dimensions, average the plain fit over 256 Sobol' draws of the kernel.

    That is many times cheaper than smooth().pdf, and its error can only count against us.
    """
    if at.shape[1] == 2:
        return res.smooth().pdf(at)
    shifts = stats.qmc.MultivariateNormalQMC(np.zeros(3), res.cov_deficit, seed=0).random(256)
    return res.pdf(at[:, None] - shifts).mean(axis=1)


def errors(truth, n, rng):
    """Return each estimate's integrated squared error on one sample, by importance sampling."""
    x = truth.rvs(n, random_state=rng)
    d, spread = x.shape[1], x.std(axis=0, ddof=1)
    centre, cov = (np.median(x, axis=0), 1.2 * np.cov(x.T))
    at = stats.qmc.MultivariateNormalQMC(centre, cov, seed=rng).random(POINTS)
    target, weights = truth.pdf(at), 1 / stats.multivariate_normal.pdf(at, centre, cov)

    def error(values):
        return np.mean(weights * (values - target) ** 2)

    # Knowing the truth, the oracle picks the best multiple of the spreads for this sample.
    squares = cdist(at / spread, x / spread, "sqeuclidean")
    constant = (2 * np.pi) ** (d / 2) * spread.prod()
    oracle = optimize.minimize_scalar(
        lambda h: error(np.exp(-squares / (2 * h * h)).mean(axis=1) / (constant * h**d)),
        bounds=(0.08, 1.0),
        options={"xatol": 0.005},
    )
    res = lc.LogConcaveDensity(x).fit()
    others = stats.gaussian_kde(x.T)(at.T), sm.nonparametric.KDEMultivariate(x, "c" * d).pdf(at)
    return [*map(error, (res.pdf(at), smoothed_pdf(res, at), *others)), oracle.fun]


def simulate(path):
    columns = ["d", "density", "n", *STYLES]
    rows = pd.read_csv(path).to_numpy().tolist() if path.exists() else []
    for d in (2, 3):
        for which, (name, truth) in enumerate(densities(d).items()):
            for n, runs in RUNS.items():
                if [d, name, n] not in [row[:3] for row in rows]:
                    rng = np.random.default_rng([d, which, n])
                    rows += [[d, name, n, *errors(truth, n, rng)] for _ in range(runs)]
                    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    return pd.DataFrame(rows, columns=columns).groupby(["d", "density", "n"], sort=False)


def report(groups, image):
    means, errors = groups.mean(), groups.sem()
    figure, axes = plt.subplots(4, 3, figsize=(10, 11), layout="constrained", sharex=True)
    print("| d | Density | n = 100 | n = 500 | n = 2,000 |\n|---|---|---|---|---|")
    panels = means.groupby(["d", "density"], sort=False)
    for axis, ((d, name), table) in zip(axes.flat, panels, strict=True):
        for label, (colour, style) in STYLES.items():
            bars = errors.loc[table.index, label]
            axis.errorbar(
                list(RUNS), table[label], bars, fmt=style, color=colour, ms=4, label=label
            )
        axis.set(xscale="log", yscale="log", title=f"{name}, d = {d}")
        axis.set_xticks(list(RUNS), list(RUNS))
        ratios = table.iloc[::2, :4].div(table["Kernel, oracle"].iloc[::2], axis=0).to_numpy()
        cells = (f"{a:.2f} / {b:.2f} / {min(c, e):.2f}" for a, b, c, e in ratios)
        print(f"| {d} | {name} |", " | ".join(cells), "|")
    figure.legend(*axis.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.supxlabel("Sample size")
    figure.supylabel("Mean integrated squared error")
    figure.savefig(image, dpi=80)


def main(results="output/kernel_comparison.csv", image="output/kernel_comparison.png"):
    warnings.filterwarnings("ignore", "After 0.17", FutureWarning)  # about a seed that is not used
    Path(results).parent.mkdir(exist_ok=True)
    report(simulate(Path(results)), image)


if __name__ == "__main__":
    main(*sys.argv[1:])
