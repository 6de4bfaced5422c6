"""The tables in the summary of a density fit in several dimensions."""

from collections.abc import Sequence

import numpy as np

from statsmodels_logconcave.base.reporting.formatting import location, number
from statsmodels_logconcave.base.reporting.summary import Table
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.density.base_results import FittedDensity
from statsmodels_logconcave.density.summary import Details, mean_texts, spreads_of
from statsmodels_logconcave.distributions.transformed import on_mapped_scale
from statsmodels_logconcave.distributions.transformed.maps import any_bend, log_jacobians
from statsmodels_logconcave.results.description import figure_texts

_KNOT_ROWS = 10


def multivariate_tables(results: FittedDensity, details: Details, notes: list[str]) -> list[Table]:
    """Return the tables of locations and variances, of Â, and of the highest knots."""
    names, plain = details.names, on_mapped_scale(details.plain)
    sample, fitted = np.diag(results.sample_cov), np.diag(results.fitted_cov)
    deficit = np.asarray(results.cov_deficit)
    spreads = spreads_of(details.plain)
    scale = ", transformed" * any_bend(details.maps)
    variances = zip(
        names,
        map(number, sample),
        map(number, fitted),
        (f"{number(share, 3)}%" for share in 100 * np.diag(deficit) / sample),
        strict=True,
    )
    header = [f"Variance{scale}", "Sample var.", "Fitted var.", "Â / sample var."]
    places = zip(
        names,
        map(location, np.asarray(results.mode), spreads, [4] * len(names)),
        mean_texts(results.dist, spreads, notes),
        strict=True,
    )
    rows, first = [list(row) for row in places], ["", "Mode", "Mean"]
    if details.sample_figures is not None:
        first += ["Sample std.", "Sample 25%", "50%", "75%"]
        for row, figures in zip(rows, details.sample_figures, strict=True):
            row += figure_texts(figures, notes)[1:]

    knots, heights = np.asarray(results.knots), plain.logpdf_at_knots
    if details.maps is not None:
        heights = heights + log_jacobians(details.maps, knots)
        order = np.argsort(-heights, kind="stable")
        knots, heights = knots[order], heights[order]
    knot_rows = [
        [rank + 1, *map(location, knot, spreads), number(heights[rank])]
        for rank, knot in enumerate(knots[:_KNOT_ROWS])
    ]
    title = (
        f"The {_KNOT_ROWS} highest of {len(knots)} knots" if len(knots) > _KNOT_ROWS else "Knots"
    )
    return [
        Table(rows, first),
        Table(variances, header),
        _matrix_table(deficit, names, f"Covariance deficit Â (trace {number(np.trace(deficit))})"),
        Table(knot_rows, ["Knot", *names, "Log-density"], title),
    ]


def _matrix_table(matrix: FloatArray, names: Sequence[str], title: str) -> Table:
    """Return a square matrix with the variables' names along both sides."""
    rows = [[name, *map(number, row)] for name, row in zip(names, matrix, strict=True)]
    return Table(rows, ["", *names], title)
