"""Precision and interval coverage of the regression and the autoregression, by simulation.

    python benchmarks/regression_coverage.py [--runs 400] [--studies regression ar] [--log FILE]

Every fit uses the default options. With --log, each run is appended to the file as it ends, and
a later call carries on from there. The studies:

regression  y = 1 + x1 - x2 + e, with independent standard normal regressors
ar          y(t) = 1 + 0.5 y(t - 1) + e(t), started from its stationary law
lopsided    the regression, with a lognormal x1 and a dummy x2 that is 1 in a tenth of the rows
wide        the regression with eight normal regressors
spread      the regression, with errors scaled by exp(x1 / 2), which the model does not allow
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, stats

import statsmodels_logconcave as lc

LAWS = {
    "normal": stats.norm(),
    "t5": stats.t(5),
    "Gumbel": stats.gumbel_r(-np.euler_gamma),
    "Laplace": stats.laplace(),
    "gamma(3)": stats.gamma(3, -3),
    "uniform": stats.uniform(-1, 2),
    "exponential": stats.expon(-1),
}
STUDIES = ("regression", "ar", "lopsided", "wide", "spread")
NEW_ROWS, HORIZON, FUTURES = 50, 5, 1000


def coefficient_record(model, truth):
    """Fit the model, and return its results and how its coefficients fared."""
    res = model.fit()
    least_squares = np.linalg.lstsq(model.exog, model.endog, rcond=None)[0]
    record = {"error": res.params - truth, "ols_error": least_squares - truth}
    fisher = model.fit(cov_type="fisher", start_params=res.params, starts=0)
    for name, fit in (("width", res), ("fisher_width", fisher)):
        record[name] = np.diff(fit.conf_int())[:, 0]
    return res, record


def regression_run(study, law, n, rng):
    exog = rng.normal(size=(n + NEW_ROWS, 9 if study == "wide" else 3))
    exog[:, 0] = 1
    if study == "lopsided":
        exog[:, 1], exog[:, 2] = np.exp(exog[:, 1]), np.arange(len(exog)) % 10 == 0
    truth = np.resize([1.0, 1.0, -1.0], exog.shape[1])
    scale = np.exp(exog[:, 1] / 2) if study == "spread" else np.ones(len(exog))
    y = exog[:n] @ truth + scale[:n] * law.rvs(n, random_state=rng)
    res, record = coefficient_record(lc.LogConcaveRegression(y, exog[:n]), truth)
    limits = res.get_prediction(exog[n:]).conf_int(obs=True, alpha=0.1)
    errors = (limits - (exog[n:] @ truth)[:, None]) / scale[n:, None]
    record["prediction"] = np.diff(law.cdf(errors)).mean()
    if study == "spread":
        record["pairs_width"] = np.diff(res.model.fit(cov_type="pairs").conf_int())[:, 0]
    return record


def ar_run(law, n, rng):
    truth = np.array([1.0, 0.5])
    y = 2 + signal.lfilter([1], [1, -0.5], law.rvs(n + 100, random_state=rng))[100:]
    res, record = coefficient_record(lc.LogConcaveAR(y), truth)
    limits = res.get_forecast(HORIZON).conf_int(alpha=0.1)
    record["prediction"] = np.diff(law.cdf(limits[0] - 1 - 0.5 * y[-1]))[0]
    shocks = law.rvs((FUTURES, HORIZON), random_state=rng)
    futures = 2 + 0.5**HORIZON * (y[-1] - 2) + shocks @ 0.5 ** np.arange(HORIZON)
    record["far_prediction"] = np.mean((limits[-1, 0] < futures) & (futures < limits[-1, 1]))
    record["ljung_box"] = res.test_serial_correlation()["LB P-value"].iloc[-1]
    return record


def one_run(study, name, n, run):
    rng = np.random.default_rng([STUDIES.index(study), list(LAWS).index(name), n, run])
    law = LAWS[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        record = ar_run(law, n, rng) if study == "ar" else regression_run(study, law, n, rng)
    record = {key: np.asarray(value).tolist() for key, value in record.items()}
    return {"study": study, "law": name, "n": n, "run": run, "warnings": len(caught), **record}


def summarise(runs):
    """Return one row of the table. Widths are over those of 1.96 true standard deviations."""
    error, ols_error = np.vstack(runs["error"]), np.vstack(runs["ols_error"])
    squares, ols_squares = ((e[:, 1:] ** 2).sum(axis=1) for e in (error, ols_error))
    ratio = squares.mean() / ols_squares.mean()
    doubt = (squares - ratio * ols_squares).std() / ols_squares.mean() / np.sqrt(len(runs))

    def coverage(widths):
        return 100 * (np.abs(error) <= np.vstack(runs[widths]) / 2).mean(axis=0)

    def listed(values, digits):
        if len(values) > 3:  # the intercept, and the mean over the slopes
            values = [values[0], values[1:].mean()]
        return ", ".join(f"{value:.{digits}f}" for value in values)

    width = np.vstack(runs["width"]).mean(axis=0) / (2 * 1.96 * error.std(axis=0))
    row = {
        "runs": len(runs),
        "MSE / OLS": f"{ratio:.3g} ± {doubt:.1g}",
        "95% intervals cover": listed(coverage("width"), 1),
        "width": listed(width, 2),
        "Fisher covers": f"{coverage('fisher_width')[1:].mean():.1f}",
        "90% predictions cover": f"{100 * runs['prediction'].mean():.1f}",
    }
    if runs["study"].iloc[0] == "spread":
        row["pairs cover"] = listed(coverage("pairs_width"), 1)
    if runs["study"].iloc[0] == "ar":
        row[f"at {HORIZON} steps"] = f"{100 * runs['far_prediction'].mean():.1f}"
        row["Ljung-Box rejects"] = f"{100 * (runs['ljung_box'] < 0.05).mean():.1f}"
    return {**row, "warnings": runs["warnings"].sum()}


def print_tables(records):
    for study, runs in pd.DataFrame(records).groupby("study", sort=False):
        rows = [
            {"n": n, "errors": law, **summarise(cell)}
            for (n, law), cell in runs.groupby(["n", "law"], sort=False)
        ]
        print(f"\n{study}\n")
        for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
            print("|", " | ".join(map(str, cells)), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES[:2])
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 500])
    parser.add_argument("--laws", nargs="+", choices=LAWS, default=list(LAWS))
    parser.add_argument("--log", type=Path)
    args = parser.parse_args()

    records = []
    if args.log and args.log.exists():
        records = [json.loads(line) for line in args.log.read_text().splitlines()]
    done = {(r["study"], r["law"], r["n"], r["run"]) for r in records}
    cells = [(s, law, n) for s in args.studies for n in args.sizes for law in args.laws]
    for run in range(args.runs):
        for cell in cells:
            if (*cell, run) not in done:
                records.append(one_run(*cell, run))
                if args.log:
                    with args.log.open("a") as file:
                        print(json.dumps(records[-1]), file=file)
    print_tables(records)


if __name__ == "__main__":
    main()
