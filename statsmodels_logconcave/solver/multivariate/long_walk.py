"""The steps of the proof's walk. They are so short that in the plane flips can update a tent."""

import math

import numpy as np

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.flips import FlipMesh, flip_to_tent, new_flip_mesh
from statsmodels_logconcave.solver.multivariate.integrals import TAYLOR, exp_divided_difference
from statsmodels_logconcave.solver.multivariate.tents import GeometryError, triangulate
from statsmodels_logconcave.solver.multivariate.walk import StepSettings, Walker, advance, take_step
from statsmodels_logconcave.solver.multivariate.workspace import Workspace

_MOST_FAILURES = 5  # of the flips, after which every tent is built anew
_SERIES_SPAN = 8.0  # of a triangle's heights; steeper ones go to the general routine


@kernel
def plane_gradient(heights: FloatArray, simplices: IntArray, sizes: FloatArray) -> FloatArray:
    """Return the gradient of ∫ exp h over triangles, to seven digits.

    That is enough to steer a walk. The bound itself uses `integrals.integrate`.
    """
    gradient, density = np.empty(len(heights)), np.empty(len(heights))
    nodes, work = np.empty(4), np.empty(8)
    for p in range(len(heights)):
        gradient[p], density[p] = 0.0, math.exp(heights[p])
    for t in range(len(simplices)):
        a, b, c = simplices[t, 0], simplices[t, 1], simplices[t, 2]
        to_b, to_c = heights[b] - heights[a], heights[c] - heights[a]
        span = max(abs(to_b), abs(to_c))
        if span < _SERIES_SPAN:
            # Horner's rule on the series about corner a, for its divided differences at once.
            single = edge = whole = at_b = at_c = 0.0
            for term in range(int(11.0 + 4.0 * span), -1, -1):
                at_b, at_c = at_b * to_b + whole, at_c * to_c + whole
                whole, edge, single = whole * to_c + edge, edge * to_b + single, TAYLOR[term]
            scale = sizes[t] * density[a]
            gradient[a] += scale * (whole - at_b - at_c)
            gradient[b] += scale * at_b
            gradient[c] += scale * at_c
            continue
        scale = sizes[t] * max(density[a], max(density[b], density[c]))
        for p in (a, b, c):
            nodes[0], nodes[1], nodes[2], nodes[3] = heights[a], heights[b], heights[c], heights[p]
            gradient[p] += scale * exp_divided_difference(nodes, 4, work)
    return gradient


class LongWalk:
    """Takes a walker's steps."""

    def __init__(self, workspace: Workspace, walker: Walker) -> None:
        self._workspace, self._walker = workspace, walker
        self._flip_mesh: FlipMesh | None = None
        self._tries_left = _MOST_FAILURES if len(workspace.axes) == 2 else 0

    def step(self, settings: StepSettings, number: int) -> tuple[IntArray, FloatArray]:
        """Move the walker, and return the simplices and sizes of the tent that it left."""
        workspace, walker = self._workspace, self._walker
        if not self._tries_left:
            return take_step(workspace, walker, settings, number)
        simplices, sizes = self._triangulate(walker.heights)
        gradient = plane_gradient(walker.heights, simplices, sizes)
        if not 0.0 < (mass := gradient.sum()) < math.inf:
            raise GeometryError
        advance(walker, settings, number, gradient, mass, workspace.weights)
        return simplices, sizes

    def _triangulate(self, heights: FloatArray) -> tuple[IntArray, FloatArray]:
        if self._flip_mesh is not None:
            simplices, sizes, volume = flip_to_tent(self._flip_mesh, heights)
            if volume:
                return simplices, sizes
            self._tries_left -= 1
        simplices, beside, sizes = triangulate(self._workspace, heights)
        self._flip_mesh = new_flip_mesh(self._workspace.points, simplices, beside)
        return simplices, sizes
