"""The summary of a regression or an autoregression."""

import contextlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.reporting.formatting import likelihood, location, locations, number
from statsmodels_logconcave.base.reporting.summary import (
    Facts,
    FrameSummary,
    Summary,
    Table,
    listed_knots,
)
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.hypotheses.logconcavity import rejection, summary_part
from statsmodels_logconcave.hypotheses.results import ResamplingTestResult
from statsmodels_logconcave.hypotheses.verdict import error_verdict
from statsmodels_logconcave.regression.independence import describe_loss, supports_gain

if TYPE_CHECKING:
    from statsmodels_logconcave.regression.base_results import LinearResults

_MAX_KNOTS = 12
_FEW_ROWS_EACH = 10
_UNEVEN_SPREAD_LEVEL = 0.01
_SLIM_FACTS = {
    *("Dep. Variable", "Model", "Method", "Covariance Type"),
    *("No. Observations", "R-squared", "Wald F-statistic", "Prob (F-statistic)"),
}

Pairs = list[tuple[str, Any]]


def summarise_linear(
    results: "LinearResults",
    yname: str | None,
    xname: Any,
    title: str | None,
    alpha: float,
    slim: bool,
    tests: list[ResamplingTestResult],
) -> Summary:
    """Return the summary of `LinearResults`, with a row for each of `tests`."""
    names, notes = _names(results, xname), _cautions(results, rejection(tests))
    own_facts, own_tables, own_notes = results._summary_parts()
    left, right = _facts(results, yname, own_facts)
    if slim:
        left, right = ([fact for fact in side if fact[0] in _SLIM_FACTS] for side in (left, right))
    parts = [
        Facts(left, right, results._title if title is None else title, _loss_text(results)),
        _estimate_table("", names, _estimates(results, alpha), results.use_t, alpha),
    ]
    if results._data.scale is not None:
        estimates = _estimates(results, alpha, of_scale=True)
        parts.append(
            _estimate_table(
                "Log of scale", results._data.scale.names, estimates, results.use_t, alpha
            )
        )
    if results._least_squares is not None:
        parts.append(_beside_least_squares(results, names, *results._least_squares))
    if not slim:
        notes += _explanations(results) + own_notes
        parts += _error_tables(results, notes) + own_tables
    parts += summary_part(tests, notes)
    return Summary(parts, notes)


def summarise_in_frames(
    results: "LinearResults",
    yname: str | None,
    xname: Any,
    title: str | None,
    alpha: float,
    float_format: str,
) -> FrameSummary:
    """Return the summary whose tables are DataFrames."""
    own_facts, _, own_notes = results._summary_parts()
    left, right = _facts(results, yname, own_facts)
    summary = FrameSummary()
    summary.add_title(results._title if title is None else title)
    summary.add_dict({f"{label}:": str(value) for label, value in left + right})
    law = "t" if results.use_t else "z"
    columns = ["Coef.", "Std.Err.", law, f"P>|{law}|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    frames = [pd.DataFrame(_estimates(results, alpha), _names(results, xname), columns)]
    if results._data.scale is not None:
        names = [f"Log of scale: {name}" for name in results._data.scale.names]
        frames.append(pd.DataFrame(_estimates(results, alpha, of_scale=True), names, columns))
    if results._least_squares is not None:
        values = np.column_stack(results._least_squares)
        frames.append(pd.DataFrame(values, frames[0].index, ["OLS Coef.", "Robust Std.Err."]))
    for frame in frames:
        summary.add_df(frame, float_format=float_format)
    loss = _loss_text(results)
    for note in ([loss] if loss else []) + _cautions(results) + _explanations(results) + own_notes:
        summary.add_text(note)
    return summary


def _names(results: "LinearResults", xname: Any) -> list[str]:
    names = results._data.names if xname is None else list(xname)
    if len(names) != len(results._data.names):
        raise ValueError(f"xname has {len(names)} names, but needs {len(results._data.names)}.")
    return names


def _facts(results: "LinearResults", yname: str | None, own: Pairs) -> tuple[Pairs, Pairs]:
    data = results._data
    left: Pairs = [
        ("Dep. Variable", data.name if yname is None else yname),
        ("Model", type(results.model).__name__),
        ("Method", results._estimator.title + ", median" * (results.location == "median")),
        ("Converged", results.converged),
        ("Covariance Type", results._covariance.label(results._uncertainty.reps)),
        *own,
        ("Df Model", results.df_model),
        ("Df Residuals", results.df_resid),
        ("Df of tests", f"{results.df_resid_inference:.1f}" if results.use_t else "inf"),
    ]
    right: Pairs = [("No. Observations", results.nobs)]
    with contextlib.suppress(ValueError):  # format version 1 stored no squares with removed data
        right.append(("R-squared", f"{results.rsquared:.3f}"))
    if results.df_model:
        with contextlib.suppress(ValueError):  # there are more slopes than the clusters can test
            test = results._slopes_test()
            right.append(("Wald F-statistic", number(float(test.fvalue), 4)))
            right.append(("Prob (F-statistic)", number(float(test.pvalue), 3)))
    if results.efficiency is not None and _shows_efficiency(results):
        right.append(("Efficiency over OLS", number(results.efficiency, 3)))
    right.append(("Log-Likelihood", likelihood(results.llf)))
    right.append(("Gain over normal errors", likelihood(results.llf - results.llf_normal)))
    if data.spread_pvalue is not None and data.scale is None:
        right.append(("Breusch-Pagan p-value", f"{data.spread_pvalue:.3f}"))
    return left, right


def _loss_text(results: "LinearResults") -> str | None:
    has_scale, is_grouped = results._scale is not None, results.cov_type in ("cluster", "block")
    return describe_loss(results._estimator, results._evidence, has_scale, is_grouped)


def _shows_efficiency(results: "LinearResults") -> bool:
    """Whether there is a gain over least squares to estimate, and the data support it."""
    return results.efficiency is not None and supports_gain(results._estimator, results._evidence)


def _cautions(results: "LinearResults", evidence: str | None = None) -> list[str]:
    """Return what is wrong with the fit, and what to do about it."""
    data, notes = results._data, list(results._notes)
    is_uneven = data.spread_pvalue is not None and data.spread_pvalue < _UNEVEN_SPREAD_LEVEL
    remedy = results._spread_remedy if is_uneven and data.scale is None else None
    fault = results._error_fault() or (evidence and results._look().departure().kind)
    if remedy:
        notes.append(
            "The errors' spread seems to depend on the regressors, so prediction intervals are too "
            f"wide for some rows and too narrow for others. {results._spread_remedy}"
        )
    notes += (changing := results._spread_cautions())
    if fault:
        notes.append(error_verdict(fault, evidence, results.method, bool(remedy or changing)))
    if results._scale is not None and results._scale.link.bend:
        notes.append(
            "The log of the spread is not linear in the scale's terms, so weights and predictions "
            "follow a curve in them. For coefficients that describe the spread, transform those "
            "terms, as by logs."
        )
    if results.method == "mle" and data.effective_nobs < _FEW_ROWS_EACH * (results.df_model + 1):
        notes.append(
            f"With under {_FEW_ROWS_EACH} observations for each coefficient, the error "
            "distribution is largely the fit's own making, and least squares or method='score' "
            "is usually more precise."
        )
    if failed := results._uncertainty.failed:
        notes.append(f"{failed} of the replicates failed, and are left out.")
    return notes


def _explanations(results: "LinearResults") -> list[str]:
    """Return how to read the figures."""
    reps = results._uncertainty.reps
    notes = [results._covariance.describe(results._estimator, reps)]
    if results._least_squares is not None:
        is_grouped = results.cov_type in ("cluster", "block") and results._evidence is not None
        kind = f"allow for the same {results.cov_type}s" if is_grouped else "are HC3"
        notes.append(f"The robust standard errors of OLS {kind}.")
    if _shows_efficiency(results):
        notes.append(
            "The efficiency is a rough estimate of the variance of OLS's slopes over ours."
        )
    if not results.k_constant:
        notes.append(
            "The model has no intercept, so the error distribution keeps its own location. "
            f"Predictions include its {results.location}; fittedvalues do not."
        )
    if results._data.scale is not None:
        notes.append(
            "The error distribution is that of the residuals over their scale, whose geometric "
            "mean is 1."
        )
    if results._data.is_weighted:
        notes.append(
            "The weights are scaled to sum to the number of observations in the log-likelihood."
        )
    notes.append(
        "The gain over normal errors is no test: a flexible distribution gains a few units on "
        "normal errors too."
    )
    return notes


def _estimates(results: "LinearResults", alpha: float, of_scale: bool = False) -> FloatArray:
    """Return each estimate with its standard error, statistic, p-value and interval."""
    estimates, root = results._params, results._uncertainty.root[:, :-1]
    if of_scale and results._scale is not None:
        estimates, root = results._scale.params, np.asarray(results._uncertainty.scale_root)
    errors = np.linalg.norm(root, axis=0)
    t, margin = estimates / errors, results._critical_value(alpha) * errors
    pvalues = results._two_sided(t)
    return np.column_stack([estimates, errors, t, pvalues, estimates - margin, estimates + margin])


def _estimate_table(
    heading: str, names: list[str], values: FloatArray, use_t: bool, alpha: float
) -> Table:
    rows = [
        [
            name,
            location(estimate, error, 3),
            number(error, 3),
            f"{t:.3f}" if abs(t) < 1e5 else number(t, 3),
            f"{pvalue:.3f}",
            location(low, error, 3),
            location(high, error, 3),
        ]
        for name, (estimate, error, t, pvalue, low, high) in zip(names, values, strict=True)
    ]
    law = "t" if use_t else "z"
    header = [
        heading,
        "coef",
        "std err",
        law,
        f"P>|{law}|",
        f"[{alpha / 2:g}",
        f"{1 - alpha / 2:g}]",
    ]
    return Table(rows, header)


def _beside_least_squares(
    results: "LinearResults", names: list[str], params: FloatArray, bse: FloatArray
) -> Table:
    columns = zip(names, results._params, np.asarray(results.bse), params, bse, strict=True)
    rows = [
        [
            name,
            location(ours, error, 3),
            number(error, 3),
            location(theirs, robust, 3),
            number(robust, 3),
        ]
        for name, ours, error, theirs, robust in columns
    ]
    return Table(rows, ["Beside OLS", "coef", "std err", "OLS coef", "robust std err"])


def _error_tables(results: "LinearResults", notes: list[str]) -> list[Table]:
    """Return the block about the error distribution, and its knots. May add to `notes`."""
    law = results.error_dist
    spread, knots = law.std(), law.knots
    share = results.cov_deficit / (results.cov_deficit + law.var())
    places = [
        ("Error mean", location(law.mean() if abs(law.mean()) > 1e-6 * spread else 0.0, spread)),
        ("Error median", location(law.median(), spread)),
        ("Error mode", location(law.mode(), spread)),
        ("No. Knots", knots.size),
    ]
    shape = [
        ("Error std. dev.", number(spread, 5)),
        ("Error skewness", f"{round(law.skewness(), 3) + 0.0:.3f}"),
        ("Variance deficit Â", number(results.cov_deficit, 5)),
        ("Â / residual variance", number(100 * share, 3) + "%"),
    ]
    notes.append("Â is the residuals' variance minus that of their log-concave fit.")
    shown = listed_knots(knots.size, _MAX_KNOTS, "error_dist.knots", notes)
    rows = zip(
        shown + 1,
        locations(knots[shown], spread),
        (number(density, 4) for density in law.pdf(knots[shown])),
        (f"{p:.4f}" for p in law.cdf(knots[shown])),
        strict=True,
    )
    return [Facts(places, shape), Table(rows, ["Error knot", "Location", "Density", "CDF"])]
