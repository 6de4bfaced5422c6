"""How far the default fit falls short of a brute-force search of the profile likelihood.

    python benchmarks/regression_search.py [samples for each law and size]

With one regressor the search tries every slope at which two residuals tie, which is complete.
With two it tries a grid of five least-squares standard errors each way, and then runs the
Nelder-Mead method from the eight best points.
"""

import itertools
import sys

import numpy as np
import statsmodels.api as sm
from regression_speed import sample
from scipy.optimize import minimize

import statsmodels_logconcave as lc

LAWS = ("normal", "t5", "Gumbel", "Laplace", "gamma(3)", "uniform", "exponential")


def brute_force(model):
    y, exog = model.endog, model.exog

    def loss(slopes):
        return -model.loglike(np.r_[0, slopes])

    if exog.shape[1] == 2:
        i, j = np.triu_indices(y.size, 1)
        return -min(map(loss, (y[i] - y[j]) / (exog[i, 1] - exog[j, 1])))
    ols = sm.OLS(y, exog).fit()
    steps = itertools.product(np.linspace(-5, 5, 41), repeat=2)
    grid = sorted((ols.params[1:] + ols.bse[1:] * step for step in steps), key=loss)
    return -min(minimize(loss, start, method="Nelder-Mead").fun for start in grid[:8])


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 5
    for slopes, n in ((1, 30), (1, 60), (2, 30), (2, 100), (2, 500)):
        models = [
            lc.LogConcaveRegression(*sample(law, n, slopes, [n, slopes, place, seed]))
            for place, law in enumerate(LAWS)
            for seed in range(count)
        ]
        gaps = np.array([brute_force(model) - model.fit().llf for model in models])
        print(f"{slopes} regressors, n = {n}, {gaps.size} samples: largest gap {gaps.max():.2g}")
