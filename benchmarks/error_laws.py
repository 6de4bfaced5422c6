"""The error distributions of the regression's simulations, and tables in Markdown."""

import numpy as np
from scipy import stats


class Contaminated:
    """Standard normal, but 5% of the values are ten times as large."""

    def rvs(self, size, random_state):
        wild = random_state.random(size) < 0.05
        return random_state.normal(size=size) * np.where(wild, 10, 1)

    def cdf(self, x):
        return 0.95 * stats.norm.cdf(x) + 0.05 * stats.norm.cdf(x / 10)


# Each has mean 0, or is symmetric about it.
LAWS = {
    "normal": stats.norm(),
    "t5": stats.t(5),
    "t2": stats.t(2),
    "Cauchy": stats.cauchy(),
    "contaminated": Contaminated(),
    "Laplace": stats.laplace(),
    "Gumbel": stats.gumbel_r(-np.euler_gamma),
    "gamma(3)": stats.gamma(3, -3),
    "lognormal": stats.lognorm(1, -np.exp(0.5)),
    "uniform": stats.uniform(-1, 2),
    "exponential": stats.expon(-1),
}


def regression_sample(law, n, slopes, rng):
    """Return a response and its design: an intercept and normal regressors, all with slope 1."""
    exog = np.column_stack([np.ones(n), rng.normal(size=(n, slopes))])
    return exog.sum(axis=1) + LAWS[law].rvs(n, random_state=rng), exog


def print_table(rows):
    """Print dicts that have the same keys."""
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print("|", " | ".join(map(str, cells)), "|", flush=True)
