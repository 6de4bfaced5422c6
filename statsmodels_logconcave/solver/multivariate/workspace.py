"""What the stages of a round share: the points, the state of the hull, and the integral."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload_method

from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.integrals import integrate

FACETS, RUNG, DRAWS = range(3)  # the entries of Workspace.counters


class Workspace(NamedTuple):
    """The points that tents are pitched over, and what `hull.upper_hull` needs to do it."""

    axes: tuple[int, ...]  # one entry for each dimension
    points: FloatArray
    weights: FloatArray
    room: FloatArray  # proportional to the volume about each point; 0 if no point is light
    order: IntArray
    was_knot: IntArray
    keys: IntArray
    seed_corners: IntArray
    seed_frame: FloatArray
    ladder: FloatArray  # values of `flatness` to try in turn
    counters: IntArray  # the facets to allocate, the rung in use, the random draws made
    volume: FloatArray  # d! times the volume of the hull, in one entry; 0 until it is known

    def integrate(
        self, heights: FloatArray, simplices: IntArray, sizes: FloatArray, order: int
    ) -> tuple[float, FloatArray, FloatArray]:
        """Return `integrals.integrate`. A subclass may integrate against another measure."""
        return integrate(heights, simplices, sizes, order)

    def log_density(self, heights: FloatArray) -> FloatArray:
        """Return the log-density at the points. Against Lebesgue measure it is the heights."""
        return heights


# Kernels can call these methods of a plain workspace. The arguments below are numba's types.
_INLINE: dict[str, Any] = {"inline": "always", "strict": False}


@overload_method(types.NamedTuple, "integrate", **_INLINE)
def _compile_integrate(
    self: types.NamedTuple,
    heights: types.Array,
    simplices: types.Array,
    sizes: types.Array,
    order: types.Integer,
) -> Callable[..., object] | None:
    return Workspace.integrate if self.instance_class is Workspace else None


@overload_method(types.NamedTuple, "log_density", **_INLINE)
def _compile_log_density(
    self: types.NamedTuple, heights: types.Array
) -> Callable[..., object] | None:
    return Workspace.log_density if self.instance_class is Workspace else None
