"""The summary of a mixture, and the tables of components that a classifier's summary shares."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from statsmodels_logconcave.base.formatting import likelihood, location, number
from statsmodels_logconcave.base.summary import Facts, Summary, Table
from statsmodels_logconcave.density.summary import mean_texts, spreads_of
from statsmodels_logconcave.density.summary_multivariate import matrix_table
from statsmodels_logconcave.distributions.transformed import maps_of, on_mapped_scale
from statsmodels_logconcave.mixture.parts import Part

if TYPE_CHECKING:
    from statsmodels_logconcave.mixture.results import LogConcaveMixtureResults

_STARTS = {"hierarchical": "Ward", "gaussian": "Gaussian"}


def summarise_mixture(results: "LogConcaveMixtureResults", title: str | None) -> Summary:
    """Return the summary of a `LogConcaveMixtureResults`."""
    fitted, names = results._fitted, results._variables.names
    left = [
        variables_fact(names),
        ("Model", type(results.model).__name__),
        ("Method", "EM"),
        ("Start", ", ".join(_STARTS[name] for name in results._start) or "As given"),
        ("Converged", results.converged),
    ]
    lost = results._variables.sample_if_kept is None and "_smoothed_llf" not in vars(results)
    right = [
        ("No. Observations", results.nobs),
        (
            "Log-Likelihood",
            "data removed" if results._form and lost else likelihood(results.llf),
        ),
        ("No. Components", len(fitted.parts)),
        ("No. Starts", len(fitted.start_llfs) + len(fitted.collapses)),
        ("Iterations", results.iterations),
    ]
    headings = [f"Component {k}" for k in range(len(fitted.parts))]
    columns = {
        "Share": [number(share, 4) for share in fitted.proportions],
        "Assigned": [f"{count:.0f}" for count in results._assigned],
    }
    tables, notes = part_tables(fitted.parts, results.components, headings, names, columns)
    if not results.converged:
        notes.insert(0, "EM did not converge: these figures are not those of a maximum.")
    if fitted.collapses:
        notes.append(f"EM gave up on {len(fitted.collapses)} of its starts: {fitted.collapses[0]}.")
    if results._weighted:
        notes.append("The weights are scaled to sum to the number of observations.")
    notes.append(
        "Log-concave mixtures are not identifiable in general: where components overlap, the split "
        "depends on the start. To choose their number, use the model's cross_validate()."
    )
    heading = f"{results._form} Log-Concave Mixture Results".lstrip()
    return Summary([Facts(left, right, heading if title is None else title), *tables], notes)


def variables_fact(names: list[str]) -> tuple[str, object]:
    """Return the top block's entry for the variables: their names, or how many if they are long."""
    listed = ", ".join(names)
    return (
        ("Variable", listed)
        if len(names) == 1
        else ("Variables", listed if len(listed) < 28 else len(names))
    )


def part_tables(
    parts: Sequence[Part],
    laws: Sequence[Any],
    headings: list[str],
    names: list[str],
    columns: dict[str, list[str]],
) -> tuple[list[Table], list[str]]:
    """Return tables of each part's kind, knots, mode and Â, and notes on them.

    `laws` are the plain, smoothed or predictive ones, and `columns` go into the first table.
    """
    notes = ["Â is the weighted sample covariance minus the fitted one; smoothing adds it back."]
    places = [_places(part, law, notes) for part, law in zip(parts, laws, strict=True)]
    rows = [
        [heading, part.kind, *cells, part.knot_count or "-"]
        for heading, part, *cells in zip(headings, parts, *columns.values(), strict=True)
    ]
    header = ["", "Kind", *columns, "Knots"]
    if any(map(maps_of, laws)):
        notes.append("After a map, Â and the standard deviations are on its scale.")
    if any(part.kind == "copula" for part in parts):
        notes.append("For a copula the knots are those of all its marginals, each with its own Â.")
    if len(names) == 1:
        rows = [[*row, place[0][0], place[0][3]] for row, place in zip(rows, places, strict=True)]
        return [Table(rows, [*header, "Mode", "Â"])], notes

    tables = [Table(rows, header)]
    for heading, part, place in zip(headings, parts, places, strict=True):
        shown = 5 if part.kind == "copula" else 4
        cells = [[name, *row][:shown] for name, row in zip(names, place, strict=True)]
        tables.append(Table(cells, ["", "Mode", "Mean", "Std. dev.", "Â"][:shown], heading))
        if part.kind == "log-concave":
            deficit = np.asarray(part.deficit)
            title = f"{heading}: Â (trace {number(np.trace(deficit))})"
            tables.append(matrix_table(deficit, names, title))
    return tables, notes


def _places(part: Part, law: Any, notes: list[str]) -> list[tuple[str, str, str, str]]:
    """Return the mode, mean, standard deviation and Â of each variable, as text."""
    spreads = np.sqrt(np.diag(np.atleast_2d(on_mapped_scale(law).cov())))
    units = spreads_of(part.plain) if maps_of(law) else spreads
    deficits = [None] * law.dim if part.deficit is None else np.diag(np.atleast_2d(part.deficit))
    return [
        (
            location(mode, unit, 4),
            mean,
            number(spread, 5),
            "-" if deficit is None else number(deficit, 5),
        )
        for mode, mean, unit, spread, deficit in zip(
            np.ravel(law.mode()),
            mean_texts(law, units, notes),
            units,
            spreads,
            deficits,
            strict=True,
        )
    ]
