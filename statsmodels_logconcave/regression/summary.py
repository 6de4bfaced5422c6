"""The summary of a regression or an autoregression."""

from typing import TYPE_CHECKING, Any

import numpy as np

from statsmodels_logconcave.base.formatting import likelihood, location, locations, number
from statsmodels_logconcave.base.summary import Facts, Summary, Table, listed_knots
from statsmodels_logconcave.hypotheses.logconcavity import summary_part
from statsmodels_logconcave.hypotheses.results import ResamplingTestResult

if TYPE_CHECKING:
    from statsmodels_logconcave.regression.base_results import LinearResults

_MAX_KNOTS = 40
_FEW_ROWS_EACH = 10
_SOURCES = {
    "bootstrap": "a bootstrap of {reps} replicates, which draws errors from the fitted law, given "
    "tails and smoothed on the scale of the coefficients' own error. They assume independent "
    "errors of one law",
    "pairs": "a bootstrap of {reps} replicates, which resamples rows",
    "fisher": "the Fisher information of the smoothed error law. They are too small in small "
    "samples, and too large where the law has a sharp edge",
}


def summarise_linear(
    results: "LinearResults",
    yname: str | None,
    xname: Any,
    title: str | None,
    alpha: float,
    test: ResamplingTestResult | None,
) -> Summary:
    """Return the summary of `LinearResults`, with the row of `test` if given."""
    model, uncertainty = results.model, results._uncertainty
    names = results._data.names if xname is None else list(xname)
    if len(names) != len(results._data.names):
        raise ValueError(f"xname has {len(names)} names, but needs {len(results._data.names)}.")
    facts, tables, own_notes = results._summary_parts()
    left = [
        ("Dep. Variable", results._data.name if yname is None else yname),
        ("Model", type(model).__name__),
        ("Method", results._estimator.title),
        ("Converged", results.converged),
        ("Covariance Type", results.cov_type),
        *facts,
    ]
    right = [
        ("No. Observations", results.nobs),
        ("Df Model", results.df_model),
        ("Df Residuals", results.df_resid),
        ("Log-Likelihood", likelihood(results.llf)),
        ("Gain over normal errors", likelihood(results.llf - results.llf_normal)),
    ]

    if results._data.spread_pvalue is not None:
        right.append(("Breusch-Pagan p-value", f"{results._data.spread_pvalue:.3f}"))

    source = _SOURCES[results.cov_type].format(reps=uncertainty.reps)
    reference = f"t with {uncertainty.df:.1f} degrees of freedom" if results.use_t else "z"
    notes = [*results._notes, f"Standard errors come from {source}. Tests use {reference}."]
    if uncertainty.failed:
        notes.append(f"{uncertainty.failed} of the replicates failed, and are left out.")
    if results._data.spread_pvalue is not None and results._data.spread_pvalue < 0.01:
        notes.append(
            "The errors' spread seems to depend on the regressors. The model rules that out, and "
            "its coefficients can then be biased. Transform the response, or use OLS with robust "
            "standard errors."
        )
    if results._contrast_pvalue < 0.01:
        notes.append(
            "The slopes differ from those of least squares by more than chance would explain "
            f"(Hausman's contrast, p = {results._contrast_pvalue:.1g}). Either the errors' law "
            "depends on the regressors, or outliers sway least squares. See plot_diagnostics()."
        )
    if not results.k_constant:
        notes.append(
            "The model has no intercept, so the error law keeps its own location. "
            "Predictions include its mean; fittedvalues do not."
        )
    if results._data.is_weighted:
        notes.append(
            "The weights are scaled to sum to the number of observations in the log-likelihood."
        )
    if results._data.effective_nobs < _FEW_ROWS_EACH * (results.df_model + 1):
        notes.append(
            f"With under {_FEW_ROWS_EACH} observations for each coefficient, the error law is "
            "largely the fit's own making, and least squares is usually more precise."
        )
    notes += own_notes
    notes.append(
        "Â is the residuals' variance minus the fitted one. The gain over normal errors is no "
        "test: a flexible law gains a few units on normal errors too."
    )

    parts = [
        Facts(left, right, results._title if title is None else title),
        _coefficient_table(results, names, alpha),
        *_error_tables(results, notes),
        *tables,
    ]
    if test is not None:
        table, remarks = summary_part(test)
        parts, notes = [*parts, table], notes + remarks
    return Summary(parts, notes)


def _coefficient_table(results: "LinearResults", names: list[str], alpha: float) -> Table:
    columns = (results.params, results.bse, results.tvalues, results.pvalues)
    values = np.column_stack([*columns, results.conf_int(alpha)])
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
    law = "t" if results.use_t else "z"
    header = ["", "coef", "std err", law, f"P>|{law}|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return Table(rows, header)


def _error_tables(results: "LinearResults", notes: list[str]) -> list[Table]:
    """Return the block about the error law, and its knots. May add to `notes`."""
    law = results.error_dist
    spread, knots = law.std(), law.knots
    share = results.cov_deficit / (results.cov_deficit + law.var())
    places = [
        ("Error mean", location(results._location, spread)),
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
    shown = listed_knots(knots.size, _MAX_KNOTS, "error_dist.knots", notes)
    rows = zip(
        shown + 1,
        locations(knots[shown], spread),
        (number(density, 4) for density in law.pdf(knots[shown])),
        (f"{p:.4f}" for p in law.cdf(knots[shown])),
        strict=True,
    )
    return [Facts(places, shape), Table(rows, ["Error knot", "Location", "Density", "CDF"])]
