"""Coverage of the 95% intervals of censored fits, and how often a fit warns that it strays.

    python benchmarks/survival_evidence.py

The share of exponential samples that warn sets MISFIT_LIMIT in inference/survival.py.
"""

import warnings

import numpy as np
from scipy import stats
from transform_evidence import RNG, draw, header, row

import statsmodels_logconcave as lc


def right_censored(law, n, share):
    """Censor at exponential times, of which about `share` come before the median."""
    x, ends = draw(law, n), RNG.exponential(-law.median() / np.log1p(-share), n)
    return lc.CensoredLogConcaveDensity.from_events(np.minimum(x, ends), x <= ends)


def visits(law, n, _):
    """Know only between which two of four random visits the event fell."""
    x, times = draw(law, n), np.sort(RNG.uniform(0, law.ppf(0.95), (n, 4)))
    ends, seen = np.c_[np.zeros(n), times, np.full(n, np.inf)], (times < x[:, None]).sum(axis=1)
    return lc.CensoredLogConcaveDensity(ends[range(n), seen], ends[range(n), seen + 1])


CASES = [
    ("exponential, light censoring", stats.expon(), right_censored, 150, 0.05, None, 400),
    ("exponential, heavy censoring", stats.expon(), right_censored, 150, 0.4, None, 400),
    ("Weibull(2)", stats.weibull_min(2), right_censored, 40, 0.3, None, 400),
    ("Weibull(0.7)", stats.weibull_min(0.7), right_censored, 150, 0.1, None, 200),
    ("Weibull(0.7), log", stats.weibull_min(0.7), right_censored, 150, 0.1, "log", 200),
    ("Weibull(0.7), auto", stats.weibull_min(0.7), right_censored, 150, 0.1, "auto", 200),
    ("Weibull(2), four visits", stats.weibull_min(2), visits, 60, None, None, 60),
]

if __name__ == "__main__":
    header("Data", "n", "Runs", "Warned", "CDF at 10%", "50%", "80%", "Median")
    shares = np.array([0.1, 0.5, 0.8])
    for name, law, censor, n, share, transform, runs in CASES:
        outcomes = []
        for _ in range(runs):
            with warnings.catch_warnings(record=True) as seen:
                warnings.simplefilter("always")
                fit = censor(law, n, share).fit(transform=transform)
                warned = any("strays" in str(warning.message) for warning in seen)
                limits = fit.conf_int_cdf(law.ppf(shares), reps=39), fit.conf_int_ppf(0.5, reps=39)
            (low, high), truth = np.vstack(limits).T, np.r_[shares, law.median()]
            outcomes.append([warned, *((low <= truth) & (truth <= high))])
        row(name, n, runs, *(f"{mean:.2f}" for mean in np.mean(outcomes, axis=0)))
