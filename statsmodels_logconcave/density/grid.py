"""The points on which ``fit(grid=...)`` bins one column."""

import numbers
from typing import Any

import numpy as np

from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.options import check_count
from statsmodels_logconcave.base.types import FloatArray

_MAX_GRID = 100_000_000


def grid_points(grid: Any, low: float, high: float) -> FloatArray:
    """Return so many points from `low` to `high`, or the given ones if they cover that range."""
    if isinstance(grid, numbers.Number):
        if check_count(grid, "grid", minimum=2) > _MAX_GRID:
            raise ValueError(
                f"grid={grid} is too fine to be of use. Leave it out for an exact fit."
            )
        return np.unique(np.linspace(low, high, int(grid)))  # type: ignore[call-overload]
    points = as_numbers(grid, "grid")
    if points.ndim != 1 or not np.isfinite(points).all():
        raise ValueError("grid must be a number of points, or a flat list of finite points.")
    points = np.unique(points)
    if points.size < 2 or points[0] > low or points[-1] < high:
        raise ValueError(
            f"grid must cover the data, which run from {low:g} to {high:g}. "
            "Extend it, or pass a number of points."
        )
    return points
