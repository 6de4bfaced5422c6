"""One column, as a report needs it: counts, several peaks, reference limits and groups.

    python benchmarks/report_evidence.py PART [RUNS]

PART is one of `PARTS`. The constants were set on seed 0 and on the corpus's columns of even rank.
Figures are reported on seed 1 and on those of odd rank; add "tune" to get the former.
"""

import contextlib
import sys
import time
import warnings

import corpus
import numpy as np
from error_laws import print_table
from scipy import optimize, stats

import statsmodels_logconcave as lc
from statsmodels_logconcave.discrete.fitting import fit_table, largest_misfit

HALF = int("tune" not in sys.argv)
COUNTS = {
    "Poisson(2)": stats.poisson(2),
    "Poisson(20)": stats.poisson(20),
    "Binomial(10, 0.3)": stats.binom(10, 0.3),
    "Negative binomial, size 3": stats.nbinom(3, 0.4),
    "Negative binomial, size 0.5": stats.nbinom(0.5, 0.15),
}
MEASUREMENTS = {
    "Normal": (stats.norm(), None),
    "Gamma(3)": (stats.gamma(3), None),
    "Exponential": (stats.expon(), None),
    "Lognormal(0.5)": (stats.lognorm(0.5), None),
    "Lognormal(0.5), auto": (stats.lognorm(0.5), "auto"),
    "Lognormal(1), log": (stats.lognorm(1), "log"),
    "Lognormal(1), auto": (stats.lognorm(1), "auto"),
}


@contextlib.contextmanager
def recorded():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def holds(limits, truth):
    return (limits[..., 0] <= truth) & (truth <= limits[..., 1])


def percent(hits):
    """Return the range of the columns' means."""
    shares = 100 * np.atleast_1d(np.mean(hits, axis=0))
    return " to ".join(dict.fromkeys([f"{shares.min():.1f}", f"{shares.max():.1f}"]))


def limits(rng, runs):
    """The statistics behind the two limits of discrete/fitting.py, where they are largest."""
    straight = {f"Geometric({p})": stats.geom(p, loc=-1) for p in (0.5, 0.1, 0.005)}
    for name, dist in (straight | {"Uniform(10)": stats.randint(0, 10)}).items():
        row = {"95% and 99% points: the zeros' gain; the misfit": name}
        for n in (20, 200, 5000):
            found = []
            for x in dist.rvs((runs, n), random_state=rng):
                table = np.bincount(x).astype(float)
                plain, inflated = (fit_table(table, 0, flag).logs for flag in (False, True))
                found.append([(inflated[x] - plain[x]).sum(), largest_misfit(table, plain)[0]])
            row[n] = "; ".join(map(str, np.quantile(found, [0.95, 0.99], axis=0).T.round(1)))
        yield row


def counts(rng, runs):
    """Coverage of the 95% intervals for the CDF at five quantiles."""
    for name, dist in COUNTS.items():
        row, k = {"Percent covered": name}, np.unique(dist.ppf([0.1, 0.25, 0.5, 0.75, 0.95]))
        for n in (50, 200, 2000):
            samples = dist.rvs((runs, n), random_state=rng)
            fits = (lc.DiscreteLogConcaveDensity(x).fit() for x in samples)
            row[n] = percent([holds(res.conf_int_cdf(k), dist.cdf(k)) for res in fits])
        yield row


def negative_binomial(x):
    def dist(log_size):
        return stats.nbinom(np.exp(log_size), 1 / (1 + x.mean() * np.exp(-log_size)))

    values, repeats = np.unique(x, return_counts=True)
    best = optimize.minimize_scalar(lambda t: -repeats @ dist(t).logpmf(values), bounds=(-6, 12))
    return dist(best.x)


def gains_row(name, gains):
    return {
        "Held out, against": name,
        "Columns": len(gains),
        "Wins, %": percent(gains > 0),
        "Loses over 0.05, %": percent(gains < -0.05),
        "Median gain": f"{np.median(gains):.3f}",
        "Worst": f"{gains.min():.3f}",
    }


def real_counts(rng, runs):
    """Silent misses of the sample's own CDF, and `predictive()` on the second half of the rows."""
    misses, gains = [], []
    for _, x in list(corpus.counts())[HALF::2]:
        k, missed = np.unique(x), []
        for model in (lc.DiscreteLogConcaveDensity, lc.LogConcaveDensity):
            with recorded() as caught:
                found = model(x).fit().conf_int_cdf(k) + np.array([-1e-9, 1e-9])
            missed += [not caught and not holds(found, (x <= k[:, None]).mean(axis=1)).all()]
        misses.append(missed)
        old, new = np.array_split(x, 2)
        ours = lc.DiscreteLogConcaveDensity(old).fit().predictive().logpmf(new).mean()
        shares = np.bincount(old, minlength=x.max() + 1) + 0.5
        rivals = negative_binomial(old).logpmf(new), np.log(shares / shares.sum())[new]
        gains.append([ours - rival.mean() for rival in rivals])
    print("Columns with a silent miss, discrete and continuous:", np.sum(misses, axis=0))
    yield from map(gains_row, ["Negative binomial", "Frequencies plus 1/2"], np.transpose(gains))


def peaks(rng, runs):
    """The automatic mixture and the single fit against `gaussian_kde`, in three folds."""

    def fold(old, new):
        kernel = stats.gaussian_kde(old).logpdf(new).mean()
        models = lc.LogConcaveMixture(old, "auto"), lc.LogConcaveDensity(old)
        fits = (model.fit(transform="auto").predictive() for model in models)
        return [res.logpdf(new).mean() - kernel for res in fits]

    gains = []
    for _, x in list(corpus.columns())[HALF::2]:
        folds = np.array_split(np.arange(x.size), 3)
        gains.append([fold(np.delete(x, rows), x[rows]) for rows in folds])
    yield gains_row("Kernel: mixture, the last fold alone", np.array(gains)[:, -1, 0])
    gains = np.mean(gains, axis=1)
    yield from map(gains_row, ["Kernel: mixture", "Kernel: one peak"], np.transpose(gains))


def reference(rng, runs):
    """The 90% limits of the 2.5% and 97.5% quantiles; their width over that of ranks 1 and 7."""
    for name, (dist, transform) in MEASUREMENTS.items():
        row = {"Percent covered": name}
        for n in (40, 120):
            samples = np.sort(dist.rvs((runs, n), random_state=rng))
            fits = (lc.LogConcaveDensity(x).fit(transform=transform) for x in samples)
            found = np.array([res.reference_interval() for res in fits])[..., 1:]
            row[n] = percent(holds(found, dist.ppf([0.025, 0.975])))
        ranks = samples[:, [6, -1]] - samples[:, [0, -7]]
        yield row | {"Width at 120": f"{np.diff(found).mean() / ranks.mean():.2f}"}


def bootstrap(rng, runs):
    """The 95% limits of the 5% and 95% quantiles, from 40 values."""
    cases = {name: (MEASUREMENTS[name][0], lc.LogConcaveDensity) for name in list(MEASUREMENTS)[:4]}
    cases["Poisson(20)"] = COUNTS["Poisson(20)"], lc.DiscreteLogConcaveDensity
    cases["Gamma(3), censored model"] = stats.gamma(3), lambda x: lc.CensoredLogConcaveDensity(x, x)
    for name, (dist, model) in cases.items():
        fits = [model(x).fit() for x in dist.rvs((runs // 10, 40), random_state=rng)]
        found = [res.bootstrap(lambda d: d.ppf([0.05, 0.95]), 199, rng=rng) for res in fits]
        yield {"Percent covered": name} | {
            how: percent([holds(one.conf_int(method=how), dist.ppf([0.05, 0.95])) for one in found])
            for how in ("widened", "basic")
        }


def groups(rng, runs):
    """How often the test rejects at 5%, with groups of 30 and 60."""
    second = np.arange(90) >= 30

    def censored(time, ends):
        end = rng.uniform(0, np.where(second, *ends))
        return np.minimum(time, end), second, time <= end

    for name, draw in {
        "Equal": lambda: (rng.lognormal(size=90), second),
        "Equal, unequal censoring": lambda: censored(rng.exponential(size=90), (8, 1.5)),
        "Shifted by 0.7": lambda: (rng.normal(0.7 * second), second),
        "Hazard ratio 2": lambda: censored(rng.exponential(1 / (1 + second)), (4, 4)),
        "Hazards that cross": lambda: censored(rng.weibull(1 + 1.5 * second), (4, 4)),
    }.items():
        found = (lc.compare_groups(*draw(), transform=None, reps=99, rng=rng) for _ in range(runs))
        yield {"Groups": name, "Rejects, %": percent([one.pvalue <= 0.05 for one in found])}


def speed(rng, runs):
    """The median time of nine fits."""
    x = rng.poisson(4, 1_000_000)
    work = {"A million counts": lambda: lc.DiscreteLogConcaveDensity(x).fit()}
    for count in (1, 2, 3, 5):
        model = lc.LogConcaveMixture(rng.normal(5 * rng.integers(count, size=1000)), "auto")
        work[f"1,000 values, {count} peaks"] = lambda model=model: model.fit(transform="auto")
    for name, fit in work.items():
        times = []
        for _ in range(9):
            start = time.perf_counter()
            fit()
            times.append(time.perf_counter() - start)
        yield {"Fit": name, "Seconds": f"{np.median(times):.3f}"}


PARTS = [limits, counts, real_counts, peaks, reference, bootstrap, groups, speed]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    part = {one.__name__: one for one in PARTS}[sys.argv[1]]
    runs = next((int(word) for word in sys.argv[2:] if word.isdigit()), 1000)
    print_table(list(part(np.random.default_rng(HALF), runs)))
