"""A start for data that come in tight clusters, such as ties that rounding has parted.

Only the highest point of a cluster feels the tent, so a short walk learns little there. The
fit with each cluster merged into one point is almost the answer, and is found as usual.
"""

from collections.abc import Callable

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.multivariate.problem import Problem, prepare
from statsmodels_logconcave.solver.multivariate.schedule import Schedule
from statsmodels_logconcave.solver.multivariate.search import maximise
from statsmodels_logconcave.solver.multivariate.tents import GeometryError, evaluate, new_workspace

_TIGHT = 0.01  # of the spacing of evenly spread points
_COMMON = 0.03  # the share of points that must be in clusters


def merged_start(
    problem: Problem,
    start: FloatArray | None,
    tol: float,
    maxiter: int,
    report: Callable[[float], None],
    schedule: Schedule,
) -> FloatArray | None:
    """Return the heights of the fit to merged clusters, or None if there are few clusters."""
    count, dim = problem.points.shape
    gaps = np.abs(problem.points[1:] - problem.points[:-1]).max(axis=1)
    joins = gaps < _TIGHT * count ** (-1 / dim)
    if np.count_nonzero(joins) < _COMMON * count:
        return None
    leads = np.r_[True, ~joins]
    cluster = np.cumsum(leads) - 1
    weights = np.asarray(np.bincount(cluster, problem.weights), float)
    try:
        merged = prepare(problem.points, np.flatnonzero(leads), weights, problem.nobs, None)
        workspace = new_workspace(merged)
        tent, _, _ = maximise(
            workspace,
            None if start is None else start[merged.rows],
            tol,
            maxiter,
            lambda value: report(value - merged.log_jacobian),
            schedule,
            check=False,
        )
    except (ValueError, GeometryError):  # the clusters lie in a hyperplane
        return None
    of_cluster = np.empty(len(weights))
    of_cluster[cluster[merged.rows]] = tent.heights
    heights = evaluate(workspace, tent, merged.whiten(problem.points))
    return np.where(heights > -np.inf, heights, of_cluster[cluster])
