"""The log-concave maximum likelihood estimator in two to six dimensions."""

from collections.abc import Callable, Sequence

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.multivariate.hull import NONE
from statsmodels_logconcave.solver.multivariate.limits import check_columns, check_rows
from statsmodels_logconcave.solver.multivariate.problem import merge_rows, prepare
from statsmodels_logconcave.solver.multivariate.search import maximise
from statsmodels_logconcave.solver.multivariate.tents import Pitcher
from statsmodels_logconcave.solver.solution import Solution


def is_compiled(dim: int = 2) -> bool:
    """Return False if the next fit in `dim` dimensions has to run the compiler."""
    return True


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
    names: Sequence[str] | None = None,
    on_round: Callable[[float], None] | None = None,
) -> Solution:
    """Return the log-concave density that maximises the weighted likelihood of `points`."""
    points = np.asarray(points, dtype=np.float64)
    dim = points.shape[1]
    check_columns(dim)
    method = "newton" if method is None else method
    if method not in ("newton", "shor"):
        raise ValueError(
            f'With several columns, method must be "newton" or "shor", not {method!r}.'
        )
    if nobs is None:
        nobs = len(points) if weights is None else np.count_nonzero(weights)
    rows, group, merged = merge_rows(points, weights)
    kept = merged > 0
    check_rows(int(kept.sum()), dim, method, max_points)
    problem = prepare(points, rows[kept], merged[kept], float(nobs), names)
    pitcher = Pitcher(problem)

    def report(value: float) -> None:
        if on_round is not None:
            on_round(problem.llf(value))

    if start is not None:
        start = start[problem.rows]
        known = np.isfinite(start)
        start = np.where(known, start, start[known].min() - 1) if known.any() else None
    tent, converged, rounds = maximise(
        pitcher, start, 0.01 if tol is None else tol, maxiter or 300, report
    )

    heights = np.empty(len(rows))
    heights[group[problem.rows]] = tent.heights
    if not kept.all():
        heights[~kept] = pitcher.evaluate(tent, problem.whiten(points[rows[~kept]]))
    knots = tent.home == NONE
    return Solution(
        vertices=points[problem.rows[knots]],
        heights=tent.heights[knots] - problem.log_jacobian,
        llf=problem.llf(tent.value),
        converged=converged,
        iterations=rounds,
        simplices=(np.cumsum(knots) - 1)[tent.simplices],
        row_heights=heights[group] - problem.log_jacobian,
    )


__all__ = ["is_compiled", "solve_multivariate"]
