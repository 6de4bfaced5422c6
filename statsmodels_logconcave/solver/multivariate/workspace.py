"""What the stages of a round share: the points, the state of the hull, and the integral."""

from functools import singledispatch
from typing import NamedTuple

from statsmodels_logconcave.base.jit import stage
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.integrals import integrate

FACETS, FLATNESS, DRAWS = range(3)  # the entries of Workspace.counters


class Workspace(NamedTuple):
    """The points under the tents, and what `hull.upper_hull` needs to do it."""

    axes: tuple[int, ...]  # one entry for each dimension
    points: FloatArray
    weights: FloatArray
    cell_volumes: FloatArray  # proportional to the volume about each point; 0 if no point is light
    order: IntArray
    was_knot: IntArray
    keys: IntArray
    seed_corners: IntArray
    seed_frame: FloatArray
    flatnesses: FloatArray  # values of `flatness` to try in turn
    counters: (
        IntArray  # the facets to allocate, which of `flatnesses` is in use, the random draws made
    )
    volume: FloatArray  # d! times the volume of the hull, in one entry; 0 until it is known


@stage
@singledispatch
def integrate_density(
    workspace: Workspace, heights: FloatArray, simplices: IntArray, sizes: FloatArray, order: int
) -> tuple[float, FloatArray, FloatArray]:
    """Return `integrals.integrate`. A subclass of `Workspace` may register another measure."""
    return integrate(heights, simplices, sizes, order)


@stage
@singledispatch
def log_density_at_points(workspace: Workspace, heights: FloatArray) -> FloatArray:
    """Return the log-density at the points. Against Lebesgue measure it is the heights."""
    return heights
