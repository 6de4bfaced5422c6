"""What `expect`, `entropy` and `hdr` return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statsmodels_logconcave.base.storage import STORED_KINDS, Stored, reduced
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.base import Law


class Estimate(float):
    """A float with `mc_error`, its Monte Carlo standard error; 0 where nothing was sampled."""

    mc_error: float = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("estimate", {"value": float(self), "mc_error": self.mc_error})

    @staticmethod
    def _from_state(state: dict[str, Any]) -> Any:
        return estimate(state["value"], state["mc_error"])


class ArrayEstimate(np.ndarray):
    """An array with `mc_error`, its Monte Carlo standard errors. Arithmetic gives plain arrays."""

    mc_error: Any = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> Any:
        if self.mc_error is None:  # a slice
            return np.asarray(self).__reduce__()
        return reduced("estimate", {"value": np.asarray(self), "mc_error": self.mc_error})


STORED_KINDS.update(estimate=Estimate, array_estimate=ArrayEstimate)


def estimate(value: ArrayLike, mc_error: ArrayLike = 0.0) -> Any:
    """Attach a Monte Carlo error to a number or an array."""
    values, errors = np.asarray(value, dtype=float), np.asarray(mc_error, dtype=float)
    result: Any = Estimate(values) if values.ndim == 0 else values.view(ArrayEstimate)
    result.mc_error = float(errors) if values.ndim == 0 else errors + np.zeros(values.shape)
    return result


def apply_to_rows(func: Callable[[Any], Any], points: FloatArray) -> FloatArray:
    """Return `func` at each point, along the first axis. It is tried on the whole array first."""
    if not callable(func):
        raise TypeError(f"func must be a function, not {type(func).__name__}.")
    try:
        values = np.asarray(func(points), dtype=float)
        vectorised = values.shape[:1] == points.shape[:1]
    except (TypeError, ValueError, IndexError):
        vectorised = False
    if not vectorised:
        values = np.array([func(point) for point in points], dtype=float)
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values).reshape(len(points), -1).all(axis=1)))
        raise ValueError(
            f"func is not finite at {points[row]}, where the density is positive, so it has no "
            "expectation. Pass a function that is defined on the whole support."
        )
    return values


@dataclass(frozen=True)
class HighestDensityRegion(Stored):
    """The points at which a distribution's density is at least `level`.

    Attributes
    ----------
    prob : float
        The probability of the region.
    level : float
        The density on its edge.
    intervals : list of (lower, upper), or None in several dimensions
        The pieces of the region, from left to right.
    distribution
        The distribution that it belongs to.
    """

    prob: float
    level: float
    intervals: list[tuple[float, float]] | None
    law: Law = field(repr=False)

    def contains(self, x: ArrayLike) -> Any:
        """Return whether each point of `x` lies in the region.

        Parameters
        ----------
        x : array_like
            The points.

        Returns
        -------
        bool, ndarray or Series
        """
        if self.intervals is None:
            return self.law.pdf(x) >= self.level
        ends = np.array(self.intervals)
        return self.law._map(  # type: ignore[attr-defined]
            lambda t: ((ends[:, :1] <= t) & (t <= ends[:, 1:])).any(axis=0), x, missing=False
        )
