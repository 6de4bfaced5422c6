"""Whether the default score fit gives the slopes of the mean, and what that costs.

    python benchmarks/regression_slopes.py [STUDY ...] [--runs 100] [--tuning] [--set shift=3,6]

corpus      Real tables are populations. Do intervals from samples cover their least-squares slopes?
arms        Two arms of 100 rows, whose difference is more than a shift
categories  The F test of categories of 3, 5, 10 and 20 rows among 300, with no effects
precision   Independent errors with R² of a half: squared error over OLS's, and coverage
wide        The same for one slope beside 50 fixed effects, and for 25 slopes
scale       Held-out squared error of the scale model on real tables, over OLS's
dependent   Coverage under "block" and "cluster", where the dependence is hard to see

--tuning takes the tables that corpus.txt does not name, and other seeds. The constants were set on
those. --set changes fields of `Limits`, in solver/regression/independence.py.
"""

import argparse
import warnings

import corpus
import numpy as np
import pandas as pd
import statsmodels.api as sm
from error_laws import LAWS, print_table
from scipy import signal, stats

import statsmodels_logconcave as lc
from statsmodels_logconcave.solver.regression import independence

ERRORS = {
    "normal": (LAWS["normal"], 1.0),  # each with its variance
    "t3": (stats.t(3), 3.0),
    "contaminated": (LAWS["contaminated"], 5.95),
    "uniform": (LAWS["uniform"], 1 / 3),
    "gamma(3)": (LAWS["gamma(3)"], 3.0),
    "exponential": (LAWS["exponential"], 1.0),
    "lognormal": (LAWS["lognormal"], np.e * (np.e - 1)),
}
RATINGS = np.array([0.04, 0.12, 0.33, 0.68])
ARMS = {  # each draws responses, given each row's effect
    "zeros": lambda e, rng: (rng.random(e.size) < 0.5 + e / 2) * rng.lognormal(3, 1, e.size),
    "few zeros": lambda e, rng: (rng.random(e.size) < 0.9) * (rng.gamma(4, size=e.size) + 3 * e),
    "counts": lambda e, rng: rng.poisson(2 * np.exp(e)),
    "large counts": lambda e, rng: rng.poisson(rng.gamma(2, 10 * np.exp(e))),
    "ratings": lambda e, rng: (rng.random(e.size)[:, None] > RATINGS ** (1 + e[:, None])).sum(1),
    "ceiling": lambda e, rng: np.minimum(rng.normal(e), 1.0),
    "product, lognormal": lambda e, rng: rng.lognormal(e),
    "product, gamma": lambda e, rng: rng.gamma(2, np.exp(e)),
    "product, uniform": lambda e, rng: rng.random(e.size) * np.exp(e),
}


def fitted(y, exog, method="score", exog_scale=None, **options):
    """Return the fit, and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = lc.LogConcaveRegression(y, exog, exog_scale=exog_scale).fit(method, **options)
    return res, bool(caught)


def covers(res, truth):
    lower, upper = np.asarray(res.conf_int())[-np.size(truth) :].T
    return (lower <= truth) & (truth <= upper)


def least_squares(y, exog):
    return np.linalg.lstsq(exog, y, rcond=None)[0]


def percent(values):
    return f"{100 * np.mean(values):.1f}"


def problems(args, **rules):
    names = corpus.other_names(rules.get("least_rows", 80)) if args.tuning else corpus.NAMES
    for name, rows in corpus.regressions(names, **rules):
        yield name, rows[:, 0], sm.add_constant(stats.zscore(rows[:, 1:]))


def on_populations(args, rng):
    populations = list(problems(args, least_rows=600, least_values=5))
    for n in args.sizes:
        covered, peer, shares = [], [], []
        for _, y, exog in populations:
            truth, hits = least_squares(y, exog)[1:], []
            for drawn in rng.integers(y.size, size=(args.runs, n)):
                scale = exog[drawn] if args.fit == "scale" else None
                assume = "independent" if args.fit == "assume" else None
                try:
                    res, _ = fitted(y[drawn], exog[drawn], exog_scale=scale, assume=assume)
                    hit = covers(res, truth)
                except (
                    ValueError,
                    RuntimeError,
                ):  # a constant regressor in the sample, or a collapsing scale
                    continue
                ols = sm.OLS(y[drawn], exog[drawn]).fit(cov_type="HC3", use_t=True)
                hits.append([hit, covers(ols, truth)])
                shares.append(res._estimator.learnt_share)
            ours, theirs = np.mean(hits, axis=0) if hits else ([], [])
            covered, peer = [*covered, *ours], [*peer, *theirs]
        yield {
            "n": n,
            "Tables, slopes": f"{len(populations)}, {len(covered)}",
            "Covered": percent(covered),
            "Slopes under 70%": percent(np.array(covered) < 0.7),
            "Covered by OLS (HC3)": percent(peer),
            "Leave least squares at all": percent(np.array(shares) > 0),
            "Fully": percent(np.array(shares) == 1),
        }


def two_arms(args, rng):
    treated = np.arange(200) % 2
    exog = sm.add_constant(treated)
    for name, draw in ARMS.items():
        row = {"Response": name}
        for effect in (0.1, 0.3, 0.6):
            truth = np.diff([draw(np.full(10**6, e), rng).mean() for e in (0.0, effect)])
            fits = [fitted(draw(effect * treated, rng), exog)[0] for _ in range(args.runs)]
            row[f"Effect {effect}"] = percent([covers(res, truth) for res in fits])
        yield row


def small_categories(args, rng):
    exog = sm.add_constant(np.eye(5)[np.arange(5).repeat([262, 3, 5, 10, 20])][:, 1:])
    for name, (law, variance) in ERRORS.items():
        rejected = []
        for _ in range(args.runs):
            x, errors = rng.normal(size=300), law.rvs(300, random_state=rng) / np.sqrt(variance)
            data, nulls = (x + errors, np.c_[exog, x]), np.eye(6)[1:5]
            fits = fitted(*data)[0], fitted(*data, assume="independent")[0], sm.OLS(*data).fit()
            rejected.append([res.f_test(nulls).pvalue < 0.05 for res in fits])
        shares = map(percent, np.transpose(rejected))
        yield {"Errors": name, **dict(zip(("Default", "Assumed", "OLS"), shares, strict=True))}


def precision_rows(args, rng, label, draw_exog, slopes, names=ERRORS, **options):
    """Compare the last `slopes` coefficients, which explain as much as the errors do."""
    for name in names:
        (law, variance), squares, intervals = ERRORS[name], [], []
        for run in range(5 * args.runs):
            exog, truth = draw_exog(), np.full(slopes, slopes**-0.5)
            y = exog[:, -slopes:] @ truth + law.rvs(len(exog), random_state=rng) / variance**0.5
            res, vouched = fitted(y, exog, **options)[0], fitted(y, exog, assume="independent")[0]
            found = res.params, vouched.params, least_squares(y, exog)
            rejects = res.test_independence().pvalue < 0.05
            squares.append([*(np.mean((b[-slopes:] - truth) ** 2) for b in found), rejects])
            if run < args.runs:  # standard errors are slow
                intervals.append([res.bse[-slopes:].mean(), covers(res, truth).mean()])
        (ours, assumed, ols, rejects), (bse, covered) = np.mean(squares, 0), np.mean(intervals, 0)
        yield {
            "Design": label,
            "Errors": name,
            "MSE / OLS's": f"{ours / ols:.2f}",
            "Assumed": f"{assumed / ols:.2f}",
            "Std. err. / RMSE": f"{bse / ours**0.5:.2f}",
            "Covered": percent(covered),
            "Independence rejected": percent(rejects),
        }


def precision(args, rng):
    return precision_rows(
        args, rng, "2 slopes", lambda: sm.add_constant(rng.normal(size=(200, 2))), 2
    )


def wide(args, rng):
    units, names = np.eye(50).repeat(8, axis=0), ("normal", "t3", "gamma(3)", "exponential")
    for design in (
        ("50 × 8", lambda: np.c_[units, rng.normal(size=400)], 1),
        ("25 slopes", lambda: sm.add_constant(rng.normal(size=(300, 25))), 25),
    ):
        yield from precision_rows(args, rng, *design, names, cov_kwds={"reps": 100})


def scale_model(args, rng):
    ratios, warned = {}, []
    for name, y, exog in problems(args):
        half = min(y.size // 2, 1000)
        try:
            res, warns = fitted(y[:half], exog[:half], exog_scale=exog[:half])
        except ValueError:  # the scale collapses
            continue
        found = res.params, least_squares(y[:half], exog[:half])
        ours, ols = (np.mean((y[half:] - exog[half:] @ params) ** 2) for params in found)
        ratios[name] = ours / ols
        warned.append(warns)
    found = pd.Series(ratios)
    yield {
        "Tables": found.size,
        "Geometric mean": f"{stats.gmean(found):.3f}",
        "Worst": f"{found.max():.2f} ({found.idxmax()})",
        "Over 1.15": (found > 1.15).sum(),
        "Of those, silent": (found[~np.array(warned)] > 1.15).sum(),
        "Warn": percent(warned),
    }


def dependent(args, rng):
    def series(*denominator):
        return signal.lfilter([1], denominator, rng.normal(size=900))[-400:]

    def clustered(treated):
        groups = np.arange(40).repeat(10)
        errors = rng.normal(size=40)[groups] + rng.normal(size=400)
        return errors, groups < treated, {"cov_type": "cluster", "cov_kwds": {"groups": groups}}

    times, block, yearly = np.arange(400), {"cov_type": "block"}, (1, *[0] * 11, -0.7)
    designs = {
        "independent rows": lambda: (series(1), series(1), block),
        "AR(1), 0.6": lambda: (series(1, -0.6), series(1, -0.6), block),
        "a slow part, on a trend": lambda: (series(1) + 0.15 * series(1, -0.97), times, block),
        "a slow part in both": lambda: (*(series(1) + 0.2 * series(1, -0.95) for _ in "yx"), block),
        "seasonal, on a trend": lambda: (series(*yearly), times, block),
        "seasonal in both": lambda: (series(*yearly), series(*yearly), block),
        **{f"{m} of 40 clusters treated": lambda m=m: clustered(m) for m in (2, 5, 7, 10, 20)},
    }
    for name, draw in designs.items():
        runs = []
        for _ in range(args.runs):
            y, x, options = draw()
            res, warns = fitted(y, sm.add_constant(1.0 * x), **options)
            runs.append([covers(res, 0.0)[0], warns, covers(res, 0.0)[0] or warns])
        shares = map(percent, np.transpose(runs))
        yield {"Design": name, **dict(zip(("Covered", "Warn", "Either"), shares, strict=True))}


STUDIES = {
    "corpus": on_populations,
    "arms": two_arms,
    "categories": small_categories,
    "precision": precision,
    "wide": wide,
    "scale": scale_model,
    "dependent": dependent,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--sizes", nargs="+", type=int, default=[50, 200, 2000])
    parser.add_argument("--fit", choices=("default", "assume", "scale"), default="default")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--set", nargs="+", default=[])
    args = parser.parse_args()
    for name, values in (change.split("=") for change in args.set):
        changed = {name: np.squeeze([float(value) for value in values.split(",")])}
        independence.LIMITS = independence.LIMITS._replace(**changed)
    for name in args.studies:
        print(f"\n{name}\n")
        print_table(list(STUDIES[name](args, np.random.default_rng(int(args.tuning)))))


if __name__ == "__main__":
    main()
