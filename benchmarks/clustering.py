"""Evidence for the mixtures and the classifier.

python benchmarks/clustering.py tumours      # clustering the breast-cancer data
python benchmarks/clustering.py classifier   # classifying them, with cross-validation
python benchmarks/clustering.py simulation   # errors beside scikit-learn's GaussianMixture
python benchmarks/clustering.py selection    # how often cross_validate finds the true number
python benchmarks/clustering.py speed
"""

import sys
import time

import numpy as np
from scipy import stats
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import RepeatedKFold
from sklearn.preprocessing import scale

import statsmodels_logconcave as lc


def breast_cancer():
    """Return two principal components, with the malignant cases on the right, and the truth."""
    data = load_breast_cancer()
    x, malignant = PCA(2, svd_solver="full").fit_transform(scale(data.data)), 1 - data.target
    return x * np.sign(x[malignant == 1].mean(axis=0)), malignant


def clusters(rng, size, dim, shift, skewed):
    """Return clusters of 60% and 40%, with variance 2 and scores correlated 0.3, and the truth."""
    truth = (rng.random(size) < 0.4).astype(int)
    scores = np.sqrt(0.7) * rng.normal(size=(size, dim)) + np.sqrt(0.3) * rng.normal(size=(size, 1))
    values = stats.gamma(2).ppf(stats.norm.cdf(scores)) if skewed else np.sqrt(2) * scores
    return values + shift * truth[:, None], truth


def errors(labels, truth):
    wrong = int((labels != truth).sum())
    return min(wrong, len(truth) - wrong)


def gaussian_errors(x, truth):
    peer = GaussianMixture(2, n_init=5, tol=1e-5, max_iter=2000, random_state=0)
    return errors(peer.fit_predict(x), truth)


def tumours():
    x, truth = breast_cancer()
    print(f"{'GaussianMixture':46s}{gaussian_errors(x, truth):4d} errors")
    for second, start in [
        ("logconcave", None),
        ("logconcave", "hierarchical"),
        ("logconcave", "gaussian"),
        ("normal", None),
        ("t", None),
    ]:
        res = lc.LogConcaveMixture(x, components=["logconcave", second]).fit(start)
        name = f"logconcave + {second}, start={start}"
        print(f"{name:46s}{errors(res.labels, truth):4d} errors, llf {res.llf:.1f}")


def classifier(repeats=20):
    x, truth = breast_cancer()
    methods = {
        "unsmoothed": lambda x, y: lc.LogConcaveDiscriminant(y, x).fit(smooth=False, tails=False),
        "smoothed": lambda x, y: lc.LogConcaveDiscriminant(y, x).fit(tails=False),
        "default": lambda x, y: lc.LogConcaveDiscriminant(y, x).fit(),
        "Gaussian": QuadraticDiscriminantAnalysis().fit,
    }
    for name, fit in methods.items():
        wrong = [
            (fit(x[train], truth[train]).predict(x[test]) != truth[test]).sum()
            for train, test in RepeatedKFold(n_splits=10, n_repeats=repeats, random_state=0).split(
                x
            )
        ]
        totals = np.reshape(wrong, (repeats, 10)).sum(axis=1)
        print(
            f"{name:12s}resubstitution {(fit(x, truth).predict(x) != truth).sum()}, "
            f"tenfold {totals.mean():.1f} ({stats.sem(totals):.2f})"
        )


def simulation(runs=50):
    print("mean errors (standard error): ours, GaussianMixture")
    for size, dim, shift, kind in [(500, 1, 5.0, "logconcave"), (1000, 6, 2.5, "copula")]:
        for skewed in (True, False):
            rng, counts = np.random.default_rng(1), []
            for _ in range(runs):
                x, truth = clusters(rng, size, dim, shift, skewed)
                res = lc.LogConcaveMixture(x, components=kind).fit()
                counts.append((errors(res.labels, truth), gaussian_errors(x, truth)))
            cells = [f"{np.mean(c):.1f} ({stats.sem(c):.1f})" for c in np.transpose(counts)]
            print(f"n={size} d={dim} {'gamma' if skewed else 'normal'}:", *cells)


def selection(runs=20):
    rng = np.random.default_rng(2)
    for count in (1, 2, 3):
        chosen = []
        for _ in range(runs):
            x = rng.gamma(2.0, size=300) + 7 * rng.integers(count, size=300)
            chosen.append(lc.LogConcaveMixture(x).cross_validate()["selected"].idxmax())
        print(f"{count} clusters: chose 1, 2, 3, 4 in", np.bincount(chosen, minlength=5)[1:])


def speed():
    rng = np.random.default_rng(0)
    for name, x, kind in [
        ("breast cancer", breast_cancer()[0], "logconcave"),
        ("10,000 points on the line", clusters(rng, 10_000, 1, 5.0, True)[0], "logconcave"),
        ("10,000 points in 10 dimensions", clusters(rng, 10_000, 10, 2.5, True)[0], "copula"),
    ]:
        lc.LogConcaveMixture(x[:100], components=kind).fit(tol=1.0)  # compile
        start = time.perf_counter()
        lc.LogConcaveMixture(x, components=kind).fit()
        print(f"{name:34s}{time.perf_counter() - start:6.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tumours, classifier, simulation, selection, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
