"""What the stages of a round share, and how they are compiled.

A *stage* is a function that only calls kernels and other stages. Called from Python, it runs as
Python, which suits large problems: Ctrl-C gets through, and nothing more is compiled. Called from
a kernel, it is compiled into it, which suits small ones: a whole round then runs without the GIL.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload_method, register_jitable

from statsmodels_logconcave.base.compiled import Function
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.integrals import integrate

FACETS, RUNG, DRAWS = range(3)  # the entries of Ground.counters

_PASTE: dict[str, Any] = {"inline": "always", "strict": False}


def stage(function: Function) -> Function:
    """Let kernels call a function that stays plain Python for every other caller."""
    # numba pastes a function that has these attributes into its caller. Compiling it apart would
    # optimise every kernel beneath it once more. `kernel` watches the file of any `py_func`.
    vars(function).update(py_func=function, targetoptions={"inline": "always"})
    return register_jitable(error_model="numpy")(function)


vars(stage).update(py_func=stage)  # so that `kernel` watches this file, and `integrals`


class Ground(NamedTuple):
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


@overload_method(types.NamedTuple, "integrate", **_PASTE)
def _compile_integrate(
    self: Any, heights: Any, simplices: Any, sizes: Any, order: Any
) -> Callable[..., Any] | None:
    return Ground.integrate if self.instance_class is Ground else None


@overload_method(types.NamedTuple, "log_density", **_PASTE)
def _compile_log_density(self: Any, heights: Any) -> Callable[..., Any] | None:
    return Ground.log_density if self.instance_class is Ground else None
