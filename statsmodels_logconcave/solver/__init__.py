"""Likelihood maximisation: arrays in, arrays out."""

from collections.abc import Callable, Sequence

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.solution import Solution
from statsmodels_logconcave.solver.univariate import (
    concave_majorant,
    distinct_values,
    solve_univariate,
)


def solve(
    points: FloatArray,
    weights: FloatArray | None = None,
    *,
    nobs: float | None = None,
    tol: float | None = None,
    start: Solution | FloatArray | None = None,
    method: str | None = None,
    maxiter: int | None = None,
    certify: bool = False,
    max_points: float | None = None,
    max_knots: int | str | None = None,
    names: Sequence[str] | None = None,
    on_round: Callable[[float], None] | None = None,
    check: bool = True,
) -> Solution:
    """Return the log-concave maximum-likelihood estimate, by a method that suits the dimension.

    Parameters
    ----------
    points : ndarray of shape (n,) or (n, d)
        Finite values. Ties are allowed.
    weights : ndarray of shape (n,), optional
        Non-negative, on any scale.
    nobs : float, optional
        What the weights count as summing to, in `llf` and `tol`. By default, the number of rows
        with positive weight.
    tol : float, optional
        The loss in `llf` that the caller accepts. One dimension is always solved exactly.
    start : Solution or ndarray of shape (n,), optional
        A warm start: the log-density at the rows up to a constant, or an earlier solution. In
        several dimensions that solution must be for the same rows.
    method, maxiter, certify, max_points, max_knots
        As in `LogConcaveDensity.fit`.
    names : sequence of str, optional
        The columns' names, for error messages.
    on_round : callable, optional
        Called with the log-likelihood after each round of a multivariate fit.
    check : bool
        Whether a multivariate fit ends by checking for a stall. A step of EM can do without.
    """
    if nobs is None:
        nobs = len(points) if weights is None else int(np.count_nonzero(weights))
    if points.ndim == 1 or points.shape[1] == 1:
        values = points.ravel()
        line: tuple[FloatArray, FloatArray] | None
        if isinstance(start, Solution):
            line = start.vertices, start.heights
        else:
            line = None if start is None else concave_majorant(values, start)
        x, w = distinct_values(values, weights)
        return solve_univariate(
            x, w, nobs=nobs, start=line, method=method, maxiter=maxiter, certify=certify
        )

    # Imported here, so that univariate work never pays for it.
    from statsmodels_logconcave.solver.multivariate import solve_multivariate

    return solve_multivariate(
        points,
        weights,
        nobs=nobs,
        tol=tol,
        start=start.row_heights if isinstance(start, Solution) else start,
        method=method,
        maxiter=maxiter,
        certify=certify,
        max_points=max_points,
        max_knots=max_knots,
        start_knots=start.knot_rows if isinstance(start, Solution) else None,
        names=names,
        on_round=on_round,
        check=check,
    )


__all__ = ["Solution", "solve"]
