"""Held-out likelihood on real data, beside kernel estimates and quadratic discriminant analysis.

    python benchmarks/heldout.py [FOLDER] [--only columns|further|pairs|tasks] [--seed N]

FOLDER holds R's data sets as CSV files; without it they are fetched. Each figure is a mean over
three random splits into five folds. It takes a few minutes.
"""

import argparse

import numpy as np
from real_data import COLUMNS, FURTHER, PAIRS, TASKS, read
from scipy.stats import gaussian_kde
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.model_selection import RepeatedKFold, RepeatedStratifiedKFold

import statsmodels_logconcave as lc

FOLDS, REPEATS = 5, 3


def cross_validated_kernel(train):
    """Return SciPy's estimate, with the multiple of its bandwidth that predicts best within train.

    Leaving one out would shrink the bandwidth onto tied values, so all of a tie are left out.
    """
    kernel = gaussian_kde(train.T)
    white = train @ np.linalg.inv(np.linalg.cholesky(kernel.covariance)).T
    squares = ((white[:: 1 + len(white) // 500, None] - white) ** 2).sum(axis=2)
    squares[squares == 0] = np.inf
    nearest = squares.min(axis=1, keepdims=True)

    def score(width):
        rest = np.log(np.exp((nearest - squares) / (2 * width**2)).sum(axis=1))
        return rest.mean() - nearest.mean() / (2 * width**2) - train.shape[1] * np.log(width)

    return gaussian_kde(train.T, kernel.factor * max(np.geomspace(0.1, 4, 25), key=score))


def density_row(values, seed):
    """Return the mean held-out log-density of ours, smooth() and the two kernel estimates."""
    scores = []
    for train, test in RepeatedKFold(n_splits=FOLDS, n_repeats=REPEATS, random_state=seed).split(
        values
    ):
        model, new = lc.LogConcaveDensity(values[train]), values[test]
        ours = model.fit(transform="auto").predictive(), model.fit().smooth()
        kernels = gaussian_kde(values[train].T), cross_validated_kernel(values[train])
        scores.append(
            [fit.logpdf(new).sum() for fit in ours] + [k.logpdf(new.T).sum() for k in kernels]
        )
    return np.sum(scores, axis=0) / (REPEATS * len(values))


def densities(entries, folder, seed):
    print("| Data | n | Over `gaussian_kde` | Over the tuned kernel | `smooth()` over the first |")
    print("|---|---|---|---|---|")
    gains = []
    for entry in entries:
        values = read(entry, folder).to_numpy(float)
        ours, smooth, kernel, tuned = density_row(values, seed)
        gains.append([ours - kernel, ours - tuned, smooth - kernel])
        print(
            f"| {title(entry)} | {len(values)} |", *(f"{g:+.3f} |" for g in gains[-1]), flush=True
        )
    gains = np.array(gains)
    one_peak = [not entry.endswith("*") for entry in entries]
    print("| **Wins** | |", *(f"**{wins} of {len(gains)}** |" for wins in (gains > 0).sum(axis=0)))
    print("| **Median** | |", *(f"{g:+.3f} |" for g in np.median(gains, axis=0)))
    print(
        "| **Worst with one peak** | |", *(f"{g:+.3f} |" for g in gains[one_peak].min(axis=0)), "\n"
    )


def task_row(labels, values, seed):
    """Return the held-out log-loss of QDA and of three forms of ours, and ours' least posterior."""
    kind = "copula" if values.shape[1] > 3 else "logconcave"
    values, chances = values / values.std(axis=0), []
    folds = RepeatedStratifiedKFold(n_splits=FOLDS, n_repeats=REPEATS, random_state=seed)
    for train, test in folds.split(values, labels):
        model = lc.LogConcaveDiscriminant(labels[train], values[train], components=kind)
        fits = [QuadraticDiscriminantAnalysis().fit(values[train], labels[train])]
        fits += [model.fit(), model.fit(transform="auto"), model.fit(tails=False)]
        truth = np.arange(test.size), labels[test]
        chances.append([fit.predict_proba(values[test])[truth] for fit in fits])
    chances = np.maximum(np.hstack(chances), 1e-300)
    return -np.log(chances).mean(axis=1), chances[1].min()


def tasks(folder, seed):
    print('| Task | n | QDA | Default | With `"auto"` | `tails=False` | Least posterior |')
    print("|---|---|---|---|---|---|---|")
    ratios = []
    for entry in TASKS:
        frame = read(entry, folder)
        labels = np.unique(frame.iloc[:, 0], return_inverse=True)[1]
        losses, least = task_row(labels, frame.iloc[:, 1:].to_numpy(float), seed)
        ratios.append(losses[1:] / losses[0])
        cells = [len(frame), f"{losses[0]:.3f}", *(f"{r:.2f}" for r in ratios[-1]), f"{least:.0e}"]
        print(f"| {title(entry)} |", *(f"{cell} |" for cell in cells), flush=True)
    print(
        "| **Geometric mean** | | |",
        *(f"**{r:.2f}** |" for r in np.exp(np.log(ratios).mean(axis=0))),
        "|",
    )
    print("| **Worst** | | |", *(f"{r:.2f} |" for r in np.max(ratios, axis=0)), "|")


def title(entry):
    return (
        entry.replace(":target,", ": ")
        .replace(",", ", ")
        .replace(":", ": ")
        .replace(":  ", ": ")
        .replace("*", " †")
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--only", choices=["columns", "further", "pairs", "tasks"])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    for name, entries in (("columns", COLUMNS), ("further", FURTHER), ("pairs", PAIRS)):
        if given.only in (None, name):
            densities(entries, given.folder, given.seed)
    if given.only in (None, "tasks"):
        tasks(given.folder, given.seed)
