"""The summary of a density fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from statsmodels_logconcave.base.formatting import likelihood, location, locations, number
from statsmodels_logconcave.base.summary import Facts, Summary, Table, listed_knots
from statsmodels_logconcave.density.base_results import FittedDensity
from statsmodels_logconcave.hypotheses.logconcavity import summary_part
from statsmodels_logconcave.hypotheses.results import ResamplingTestResult

if TYPE_CHECKING:
    from statsmodels_logconcave.density.results import LogConcaveDensityResults

_MAX_KNOT_ROWS = 40
_METHODS = {
    "active_set": "Active set",
    "icma": "ICMA",
    "newton": "Newton",
    "shor": "Shor's r-algorithm",
    "em": "EM",
}


def summarise_density(
    results: "LogConcaveDensityResults", title: str | None, test: ResamplingTestResult | None
) -> Summary:
    """Return the summary of a `LogConcaveDensityResults`, with the row of `test` if given."""
    left, right, notes = fit_facts(results)
    if results.dist.dim == 1:
        if results._binned is not None:
            left.append(("Grid points used", results._binned[0].size))
            notes.append("The sample variance and Â are those of the binned data.")
        interval = results._quick_mode_interval()
        if interval is not None:
            notes.append("The mode's interval is Doss and Wellner's likelihood-ratio interval.")
        tables = univariate_tables(results, interval, notes)
    else:
        from statsmodels_logconcave.density.summary_multivariate import multivariate_tables

        tables = multivariate_tables(results)
    if test is not None:
        table, remarks = summary_part(test)
        tables, notes = [*tables, table], notes + remarks
    heading = heading_of(results, "Log-Concave Density Results") if title is None else title
    return Summary([Facts(left, right, heading), *tables], notes)


def heading_of(results: FittedDensity, heading: str) -> str:
    """Return the heading, marked if the fit is smoothed."""
    return heading if results.bandwidth is None else f"Smoothed {heading}"


def fit_facts(
    results: FittedDensity,
) -> tuple[list[tuple[str, Any]], list[tuple[str, Any]], list[str]]:
    """Return the two sides of the top block, and the notes that go with them."""
    names, dim = results._variables.names, results.dist.dim
    listed = ", ".join(names)
    left = [
        ("Variable", listed) if dim == 1 else ("Variables", listed if len(listed) < 28 else dim),
        ("Model", type(results.model).__name__),
        ("Method", _METHODS[results.method]),
        ("Converged", results.converged),
        ("Iterations", results.iterations),
    ]
    known = results._llf is not None or results.model.endog is not None
    right = [
        ("No. Observations", results.nobs),
        ("Log-Likelihood", likelihood(results.llf) if known else "data removed"),
        ("No. Knots", len(results.knots)),
    ]
    notes = []
    if not results.converged:
        notes.append("The fit did not converge: these figures are not those of the maximum.")
    if results._weighted:
        notes.append(
            "The weights are scaled to sum to the number of observations in the log-likelihood."
        )
    if results.bandwidth is not None:
        kernel = "N(0, Â)" if results._default_kernel else "as given"
        right.append(("Kernel", kernel))
        if dim == 1:
            right.append(("Bandwidth", number(results.bandwidth)))
        notes.append("The knots and the fitted variance are those of the fit before smoothing.")
    elif results.llf_gap is not None or dim > 1:
        gap = np.inf if results.llf_gap is None else results.llf_gap
        proved = np.isfinite(gap)
        # Rounded up, so that the printed figure is a bound too.
        right.append(("Proved gap", number(gap * 1.005, 3) if proved else "none proved"))
        if proved:
            notes.append("No log-concave density beats the log-likelihood by more than the gap.")
    notes.append(
        "Â is the sample variance (divisor n - 1) minus the fitted one; smooth() adds it back. "
        "A large share suggests that the data are few, or not log-concave."
    )
    return left, right, notes


def univariate_tables(
    results: FittedDensity, mode_interval: tuple[float, float] | None, notes: list[str]
) -> list[Table]:
    """Return the block of locations and variances, and the table of knots. May add to `notes`."""
    law, plain = results.dist, results._unsmoothed
    spread = plain.std()

    def span(ends: tuple[float, float]) -> str:
        low, high = locations(ends, spread)
        return f"{'(' if low == '-inf' else '['}{low}, {high}{')' if high == 'inf' else ']'}"

    places = [("Support", span(law.support())), ("Mode", location(results.mode, spread))]
    if mode_interval is not None:
        places.append(("Mode, 95% interval", span(mode_interval)))
    places += [("Mean", location(law.mean(), spread)), ("Median", location(law.median(), spread))]
    variances = [
        ("Sample variance", number(results.sample_cov)),
        ("Fitted variance", number(results.fitted_cov)),
        ("Variance deficit Â", number(results.cov_deficit)),
        ("Â / sample variance", number(100 * results.cov_deficit / results.sample_cov, 3) + "%"),
    ]

    knots, heights = plain.knots, plain.logpdf_at_knots
    shown = listed_knots(knots.size, _MAX_KNOT_ROWS, "knots", notes)
    columns = zip(
        shown + 1,
        locations(knots[shown], spread),
        map(number, heights[shown]),
        map(number, np.exp(heights[shown])),
        (number(p, 4) if p < 0.9999 or p == 1 else number(p, 9) for p in plain.cdf(knots[shown])),
        strict=True,
    )
    header = ["Knot", "Location", "Log-density", "Density", "CDF"]
    return [Facts(places, variances), Table(columns, header)]
