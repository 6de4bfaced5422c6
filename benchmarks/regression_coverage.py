"""Coverage of the regression's and the autoregression's intervals, by simulation.

    python benchmarks/regression_coverage.py [--method score] [--studies regression] [--log FILE]

With --log, each run is appended to the file as it ends, and a later call carries on from there.
The fits have assume="independent"; regression_slopes.py measures the default. The studies:

regression  y = 1 + x1 - x2 + e, with independent standard normal regressors
ar          y(t) = 1 + 0.5 y(t - 1) + e(t), started from its stationary law
lopsided    the regression, with a lognormal x1 and a dummy x2 that is 1 in a tenth of the rows
wide        the regression with eight normal regressors
spread      the regression, with errors scaled by exp(x1 / 2), fitted without a scale model
scale       the same, with exog_scale=x1, beside feasible weighted least squares
cluster     40 clusters; x1 and half the errors' variance are shared within each
block       x1, x2 and the errors are AR(1) with coefficient 0.6
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from error_laws import LAWS, print_table
from scipy import signal

import statsmodels_logconcave as lc

STUDIES = ("regression", "ar", "lopsided", "wide", "spread", "scale", "cluster", "block")
NEW_ROWS, HORIZON, FUTURES, CLUSTERS = 200, 5, 1000, 40


def coefficient_record(res, truth, peer=None):
    """Return how the coefficients fared, beside a peer's: by default those of least squares."""
    if peer is None:
        peer = np.linalg.lstsq(res.model.exog, res.model.endog, rcond=None)[0]
    return {
        "error": res.params - truth,
        "peer_error": peer - truth,
        "width": np.diff(res.conf_int())[:, 0],
    }


def feasible_weighted(y, exog):
    """Weigh by a log-linear fit to the squared residuals of least squares, in x1 (Harvey 1976)."""
    logs = np.log(sm.OLS(y, exog).fit().resid ** 2)
    return sm.WLS(y, exog, np.exp(-sm.OLS(logs, exog[:, :2]).fit().fittedvalues)).fit().params


def in_time(values):
    return signal.lfilter([0.8], [1, -0.6], values, axis=0)


def regression_run(study, law, n, rng, options):
    exog = rng.normal(size=(n + NEW_ROWS, 9 if study == "wide" else 3))
    errors, extras, peer = law.rvs(n, random_state=rng), {}, None
    if study == "lopsided":
        exog[:, 1], exog[:, 2] = np.exp(exog[:, 1]), np.arange(len(exog)) % 10 == 0
    elif study == "cluster":
        groups = np.arange(n) % CLUSTERS
        exog[:n, 1], errors = exog[groups, 1], errors + law.rvs(CLUSTERS, random_state=rng)[groups]
        options = {**options, "cov_type": "cluster", "cov_kwds": {"groups": groups}}
    elif study == "block":
        exog, errors, options = in_time(exog), in_time(errors), {**options, "cov_type": "block"}
    exog[:, 0], truth = 1, np.resize([1.0, 1.0, -1.0], exog.shape[1])
    scale = np.exp(exog[:, 1] / 2) if study in ("spread", "scale") else np.ones(len(exog))
    y = exog[:n] @ truth + scale[:n] * errors
    if study == "scale":
        extras, peer = {"exog_scale": exog[:n, 1]}, feasible_weighted(y, exog[:n])
    res = lc.LogConcaveRegression(y, exog[:n], **extras).fit(**options)
    record = coefficient_record(res, truth, peer)
    if study not in ("cluster", "block"):
        limits = res.get_prediction(exog[n:]).conf_int(obs=True, alpha=0.1)
        errors = (limits - (exog[n:] @ truth)[:, None]) / scale[n:, None]
        record["90% predictions cover"] = np.diff(law.cdf(errors)).mean()
    if study == "scale":
        record["Scale's interval covers"] = abs(res.scale_params[0] - 0.5) < 1.97 * res.scale_bse[0]
    slopes = np.eye(truth.size)[1:], truth[1:]
    return {**record, "Joint test rejects": res.f_test(slopes).pvalue < 0.05}


def ar_run(law, n, rng, options):
    y = 2 + signal.lfilter([1], [1, -0.5], law.rvs(n + 100, random_state=rng))[100:]
    res = lc.LogConcaveAR(y).fit(**options)
    limits = res.get_forecast(HORIZON, reps=2000).conf_int(alpha=0.1)
    shocks = law.rvs((FUTURES, HORIZON), random_state=rng)
    futures = 2 + 0.5**HORIZON * (y[-1] - 2) + shocks @ 0.5 ** np.arange(HORIZON)
    return {
        **coefficient_record(res, np.array([1.0, 0.5])),
        "90% forecasts cover": np.diff(law.cdf(limits[0] - 1 - 0.5 * y[-1]))[0],
        f"At {HORIZON} steps": np.mean((limits[-1, 0] < futures) & (futures < limits[-1, 1])),
        "Ljung-Box rejects": res.test_serial_correlation()["LB P-value"].iloc[-1] < 0.05,
    }


def one_run(method, study, name, n, run):
    rng = np.random.default_rng([STUDIES.index(study), list(LAWS).index(name), n, run])
    location = "median" if name == "Cauchy" else "mean"
    options = {"method": method, "location": location, "assume": "independent"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        arguments = LAWS[name], n, rng, options
        record = ar_run(*arguments) if study == "ar" else regression_run(study, *arguments)
    record = {key: np.asarray(value).tolist() for key, value in record.items()}
    cell = {"method": method, "study": study, "law": name, "n": n, "run": run}
    return {**cell, **record, "Warns": bool(caught)}


def summarise(runs):
    """Return one row of the table. Widths are over the shortest that would cover 95%."""
    error, peer_error, width = (np.vstack(runs[key]) for key in ("error", "peer_error", "width"))

    def listed(values, digits):  # the intercept, and each slope or their mean
        values = [values[0], values[1:].mean()] if len(values) > 3 else values
        return ", ".join(f"{value:.{digits}f}" for value in values)

    shares = runs.loc[:, "width":].drop(columns="width").dropna(axis=1).astype(float).mean()
    return {
        "Runs": len(runs),
        "MSE / peer's": f"{(error[:, 1:] ** 2).sum() / (peer_error[:, 1:] ** 2).sum():.2g}",
        "95% intervals cover": listed(100 * (np.abs(error) <= width / 2).mean(axis=0), 1),
        "Width": listed(width.mean(axis=0) / (2 * np.quantile(np.abs(error), 0.95, axis=0)), 2),
        **{name: f"{100 * share:.1f}" for name, share in shares.items()},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--method", choices=("score", "mle"), default="score")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES[:1])
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 500])
    parser.add_argument("--laws", nargs="+", choices=LAWS, default=list(LAWS))
    parser.add_argument("--log", type=Path)
    args = parser.parse_args()

    done = {}
    if args.log and args.log.exists():
        for record in map(json.loads, args.log.read_text().splitlines()):
            done[tuple(record[key] for key in ("method", "study", "law", "n", "run"))] = record
    for study in args.studies:
        rows = []
        for n, law in ((n, law) for n in args.sizes for law in args.laws):
            keys = [(args.method, study, law, n, run) for run in range(args.runs)]
            for key in (key for key in keys if key not in done):
                done[key] = one_run(*key)
                if args.log:
                    with args.log.open("a") as file:
                        print(json.dumps(done[key]), file=file)
            rows.append({"n": n, "Errors": law, **summarise(pd.DataFrame(map(done.get, keys)))})
        print(f"\n{study}\n")
        print_table(rows)


if __name__ == "__main__":
    main()
