"""The area of an ROC curve, with and without transform="auto", on simulated markers.

    python benchmarks/roc_evidence.py

There are 100 controls and 100 cases, 200 runs, and 99 replicates for each 95% interval. It scores
the constants of roc/curve.py.
"""

import warnings

import numpy as np
from scipy import special, stats
from transform_evidence import RNG, header, row

import statsmodels_logconcave as lc

MARKERS = {
    "normal": lambda case, n: RNG.normal(1.5 * case, 1, n),
    "exponential": lambda case, n: RNG.exponential(1 + 2 * case, n),
    "uniform": lambda case, n: RNG.random(n) + 0.5 * case,
    "probabilities": lambda case, n: special.expit(RNG.normal(4 * case - 2, 2, n)),
    "five ratings": lambda case, n: np.digitize(RNG.normal(1.7 * case, 1, n), [0.2, 0.5, 0.8, 1.5]),
    "twenty ratings": lambda case, n: np.rint(RNG.normal(3 * case, 3, n)).clip(-8, 11),
    "yes or no": lambda case, n: RNG.random(n) < 0.1 + 0.7 * case,
}

if __name__ == "__main__":
    header(
        "Marker",
        "True area",
        "Plain",
        "Warned",
        '`"auto"`',
        "Its interval covers",
        "The curve's at 0.2",
    )
    for name, marker in MARKERS.items():
        many = [1.0 * marker(case, 1_000_000) for case in (0, 1)]
        area = stats.mannwhitneyu(many[1], many[0]).statistic / 1e12
        apart = [x + 1e-9 * RNG.random(x.size) for x in many]
        rate, outcomes = (apart[1] > np.quantile(apart[0], 0.8)).mean(), []
        for _ in range(200):
            groups = [1.0 * marker(case, 100) for case in (0, 1)]
            with warnings.catch_warnings(record=True) as seen:
                warnings.simplefilter("always")
                plain = lc.roc_curve(*groups).auc
            roc = lc.roc_curve(*groups, transform="auto")
            low, high = roc.conf_int(reps=99, rng=RNG)
            least, most = roc.conf_int([0.2], reps=99, rng=RNG)[0]
            outcomes.append(
                [plain, bool(seen), roc.auc, low <= area <= high, least <= rate <= most]
            )
        means = zip(np.mean(outcomes, axis=0), (3, 2, 3, 2, 2), strict=True)
        row(name, f"{area:.3f}", *(f"{mean:.{digits}f}" for mean, digits in means))
