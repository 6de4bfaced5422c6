"""One Newton step on a fixed mesh, where the objective is smooth and convex."""

import math
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.compiled import kernel, stage
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.arrays import add, dot
from statsmodels_logconcave.solver.multivariate.mesh import folds, inherit
from statsmodels_logconcave.solver.multivariate.quadratic import Programme, constrained_step
from statsmodels_logconcave.solver.multivariate.tents import Tent, stretch
from statsmodels_logconcave.solver.multivariate.workspace import Workspace

_RIDGE = 2e-4  # of a typical diagonal entry of the Hessian


class Effort(NamedTuple):
    """How to take the step. `quadratic.constrained_step` explains the first three."""

    margin: float
    force: float
    accuracy: float
    lightest: float  # weights are raised to this, which bounds how steep the tent gets


@kernel
def _ridge(log_density: FloatArray) -> FloatArray:
    """Return a ridge that lets a knot move in proportion to its depth below the mode."""
    top, ridge = -np.inf, np.empty(len(log_density))
    for p in range(len(ridge)):
        top = max(top, log_density[p])
    for p in range(len(ridge)):
        ridge[p] = _RIDGE / len(ridge) / (1 + 0.1 * (top - log_density[p])) ** 3
    return ridge


@kernel
def _flat_share(heights: FloatArray, members: IntArray, rows: FloatArray) -> float:
    """Return the share of folds that bend far less than a Gaussian's would."""
    count, dim = len(heights), members.shape[1] - 2
    slight, flat = 1e-3 * (300 / count) ** (2 / dim), 0
    for e in range(len(rows)):
        bend = 0.0
        for j in range(dim + 2):
            bend -= rows[e, j] * heights[members[e, j]]
        flat += bend < slight
    return flat / len(rows) if len(rows) else 1.0


@stage
def newton_step(workspace: Workspace, tent: Tent, effort: Effort) -> tuple[Tent, float, int]:
    """Return a tent on the same mesh that is no worse, up to the effort's accuracy.

    Also returns the share of its folds that are flat, and the number of factorisations, which
    is negative if no step was found.
    """
    mesh, heights = tent.mesh, tent.heights
    simplices, sizes = mesh.simplices, mesh.sizes
    inherited = inherit(workspace.weights, effort.lightest, simplices, mesh.home, mesh.coordinates)
    _, moments, hessians = workspace.integrate(heights, simplices, sizes, 2)
    members, rows = folds(
        workspace.axes, workspace.points, simplices, mesh.beside, mesh.frame, sizes
    )
    gradient, ridge = add(moments, -1.0, inherited), _ridge(workspace.log_density(heights))
    programme = Programme(heights, gradient, simplices, hessians, ridge, members, rows)
    step, work = constrained_step(
        workspace.axes, programme, effort.margin, effort.force, effort.accuracy
    )

    length, result = 1.0, tent
    while work > 0:
        moved = add(heights, length, step)
        mass = workspace.integrate(moved, simplices, sizes, 0)[0]
        if mass > 0.0 and length * dot(inherited, step) - math.log(mass) > -effort.accuracy:
            result = stretch(workspace, mesh, moved, mass)
            break
        length /= 2
        if length < 1e-6:
            work = -1
    return result, _flat_share(result.heights, members, rows), work
