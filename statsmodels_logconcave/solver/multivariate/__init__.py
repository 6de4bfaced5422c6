"""The log-concave maximum likelihood estimator in two to six dimensions.

docs/algorithm.md explains the method.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from statsmodels_logconcave.base.interrupts import check_interrupt
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.arrays import dot
from statsmodels_logconcave.solver.multivariate.clusters import merged_start
from statsmodels_logconcave.solver.multivariate.few_knots import allow_knots, fit_few_knots
from statsmodels_logconcave.solver.multivariate.hull import NONE
from statsmodels_logconcave.solver.multivariate.limits import (
    MAXITER,
    check_columns,
    check_rows,
    is_large,
)
from statsmodels_logconcave.solver.multivariate.problem import Problem, merge_rows, prepare
from statsmodels_logconcave.solver.multivariate.proof import Proof
from statsmodels_logconcave.solver.multivariate.schedule import Schedule, default_schedule
from statsmodels_logconcave.solver.multivariate.search import Fit, Search
from statsmodels_logconcave.solver.multivariate.shor import minimise_sigma
from statsmodels_logconcave.solver.multivariate.tents import (
    GeometryError,
    evaluate,
    final_tent,
    new_workspace,
)
from statsmodels_logconcave.solver.solution import Solution

DEFAULT_TOL = 0.01
_DEEPEST_START = 1e9  # below the start's largest value


def solve_multivariate(
    points: FloatArray,
    weights: FloatArray | None = None,
    *,
    nobs: float | None = None,
    tol: float | None = None,
    start: FloatArray | None = None,
    method: str | None = None,
    maxiter: int | None = None,
    certify: bool = False,
    max_points: float | None = None,
    max_knots: int | str | None = None,
    start_knots: IntArray | None = None,
    names: Sequence[str] | None = None,
    on_round: Callable[[float], None] | None = None,
    schedule: Schedule | None = None,
    check: bool = True,
) -> Solution:
    """Return the log-concave density that maximises the weighted likelihood of `points`.

    The result depends only on the distinct rows, their summed weights and `nobs`.

    Parameters
    ----------
    points : ndarray of shape (n, d)
        Finite, with d from 2 to 6. Ties are allowed.
    weights : ndarray of shape (n,), optional
        Non-negative, on any scale.
    nobs : float, optional
        What the weights count as summing to, in `llf` and `tol`. By default, the number of rows
        with positive weight.
    tol : float, default 0.01
        The loss in `llf` that the caller accepts: an aim, or a proof if `certify`.
    start : ndarray of shape (n,), optional
        A log-density at the rows, up to a constant. It may hold -inf. The result is no worse
        than the least concave function above it.
    method : {"newton", "shor"}, default "newton"
        "shor" is the slow r-algorithm of Cule, Samworth and Stewart (2010), as a cross-check.
    maxiter : int, optional
        The most rounds: by default 300, or 20,000 dilations for "shor".
    certify : bool
        Whether to prove `llf_gap`, and go on until that is within `tol`.
    max_points : float, optional
        The most distinct rows to accept. By default, more than the stated limit get few knots.
    max_knots : int or "auto", optional
        Allow corners at so many of the rows only. The default `tol` is then looser.
    start_knots : ndarray of int, optional
        With `max_knots`, the rows at which `start` has its corners.
    names : sequence of str, optional
        The columns' names, for error messages.
    on_round : callable, optional
        Called often, with the best `llf` so far.
    schedule : Schedule, optional
        The search's constants, in place of the tuned ones.
    check : bool
        Whether to end with the long walk that finds a stall. A step of EM can do without.

    Raises
    ------
    ValueError
        If the rows lie in a hyperplane, or there are too many rows or columns.
    """
    points = np.asarray(points, dtype=np.float64)
    dim = points.shape[1]
    check_columns(dim)
    method = "newton" if method is None else method
    if method not in MAXITER:
        raise ValueError(
            f'With several columns, method must be "newton" or "shor", not {method!r}.'
        )
    maxiter = MAXITER[method] if maxiter is None else max(maxiter, 1)
    if nobs is None:
        nobs = len(points) if weights is None else int(np.count_nonzero(weights))
    rows, group, merged = merge_rows(points, weights)
    kept = merged > 0
    if max_knots is None:
        if method == "newton" and not certify and is_large(int(kept.sum()), dim, max_points):
            max_knots = "auto"
        else:
            check_rows(int(kept.sum()), dim, method, max_points)
    problem = prepare(points, rows[kept], merged[kept], float(nobs), names)
    schedule = default_schedule(dim) if schedule is None else schedule
    heights = None if start is None else _starting_heights(start, group, group[problem.rows])

    def report(value: float) -> None:
        check_interrupt()
        if on_round is not None:
            on_round(problem.llf(value))

    try:
        allowance = None if max_knots is None else allow_knots(problem, max_knots, max_points)
        if allowance is None:
            fit = _fit_exactly(
                problem, heights, method, tol, maxiter, certify, report, schedule, check
            )
        else:
            knots = None
            if start_knots is not None:
                knots = np.flatnonzero(np.isin(group[problem.rows], group[start_knots]))
            fit = fit_few_knots(problem, allowance, heights, knots, tol, maxiter, report, schedule)
    except GeometryError:
        raise ValueError(
            "The rows could not be triangulated, because many lie within rounding error of "
            "common lines or planes. Round the data to the digits that were measured."
        ) from None

    tent, heights = fit.tent, np.empty(len(rows))
    heights[group[problem.rows]] = fit.heights
    if not kept.all():
        heights[~kept] = evaluate(fit.workspace, tent, problem.whiten(points[rows[~kept]]))
    is_knot = tent.mesh.home == NONE
    knot_rows = problem.rows[fit.chosen][is_knot]
    return Solution(
        vertices=points[knot_rows],
        heights=tent.heights[is_knot] - problem.log_jacobian,
        llf=problem.llf(dot(problem.weights, fit.heights)),
        converged=bool(fit.converged),
        iterations=fit.rounds,
        llf_gap=fit.gap,
        simplices=(np.cumsum(is_knot) - 1)[tent.simplices],
        row_heights=heights[group] - problem.log_jacobian,
        knot_rows=None if allowance is None else knot_rows,
    )


def _fit_exactly(
    problem: Problem,
    start: FloatArray | None,
    method: str,
    tol: float | None,
    maxiter: int,
    certify: bool,
    report: Callable[[float], None],
    schedule: Schedule,
    check: bool,
) -> Fit:
    mean_tol = float(DEFAULT_TOL if tol is None else tol) / problem.nobs
    workspace = new_workspace(problem)
    search = Search(workspace, maxiter if method == "newton" else 0, report, schedule)
    if method == "newton":
        closer = merged_start(problem, start, mean_tol / 2, maxiter, report, schedule)
        starts = [guess for guess in (start, closer) if guess is not None]
        converged, rounds = search.run(starts, mean_tol, check), 0
    else:
        heights = search.guess.heights if start is None else start
        tent, converged, rounds = minimise_sigma(workspace, heights, mean_tol, maxiter, report)
        search.keep(tent)
    bound = Proof(search, mean_tol).run() if certify else None
    tent = final_tent(workspace, search.best)
    if bound is None:
        gap = None
        converged = converged and search.best.value - tent.value < mean_tol + 1e-9
    else:
        gap = problem.nobs * max(bound - tent.value, 0.0)
        converged = bound - tent.value <= mean_tol
    everyone = np.arange(len(problem.points))
    return Fit(everyone, workspace, tent, tent.heights, converged, rounds + search.rounds, gap)


def _starting_heights(start: FloatArray, group: IntArray, wanted: IntArray) -> FloatArray | None:
    """Return finite heights for the `wanted` groups of rows, or None if `start` has none."""
    start = np.asarray(start, dtype=np.float64)
    if start.shape != group.shape:
        raise ValueError(
            f"start needs one value for each of the {len(group)} rows, but has shape {start.shape}."
        )
    highest = np.full(group.max() + 1, -math.inf)
    np.maximum.at(highest, group, np.where(np.isfinite(start), start, -math.inf))
    heights = highest[wanted]
    known = heights > -math.inf
    if not known.any():
        return None
    heights = np.maximum(heights / 2 - heights.max() / 2, -_DEEPEST_START / 2) * 2
    return np.where(known, heights, heights[known].min() - 1)


__all__ = ["solve_multivariate"]
