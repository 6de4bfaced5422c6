"""One Newton step on a fixed mesh, where the objective is smooth and convex."""

import math
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.jit import kernel, stage
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.arrays import add, dot
from statsmodels_logconcave.solver.multivariate.mesh import folds, inherit
from statsmodels_logconcave.solver.multivariate.quadratic import (
    QuadraticProgramme,
    constrained_step,
)
from statsmodels_logconcave.solver.multivariate.schedule import StepRules
from statsmodels_logconcave.solver.multivariate.tents import Tent, tent_on_mesh
from statsmodels_logconcave.solver.multivariate.workspace import (
    Workspace,
    integrate_density,
    log_density_at_points,
)

_SHORTEST = 1e-6  # a step that must be cut to less than this share has failed


class NewtonSettings(NamedTuple):
    """How to take the step. `quadratic.constrained_step` explains the first three."""

    margin: float
    force: float
    accuracy: float
    lightest: float  # weights are raised to this, which bounds how steep the tent gets


@kernel
def _ridge(log_density: FloatArray, size: float, fading: float) -> FloatArray:
    """Return a ridge that lets a knot move in proportion to its depth below the mode."""
    top, ridge = -np.inf, np.empty(len(log_density))
    for p in range(len(ridge)):
        top = max(top, log_density[p])
    for p in range(len(ridge)):
        ridge[p] = size / len(ridge) / (1 + fading * (top - log_density[p])) ** 3
    return ridge


@kernel
def _flat_share(
    heights: FloatArray, members: IntArray, rows: FloatArray, bend_limit: float
) -> float:
    """Return the share of folds that bend far less than a Gaussian's would."""
    count, dim = len(heights), members.shape[1] - 2
    slight, flat = bend_limit * (300 / count) ** (2 / dim), 0
    for e in range(len(rows)):
        bend = 0.0
        for j in range(dim + 2):
            bend -= rows[e, j] * heights[members[e, j]]
        flat += bend < slight
    return flat / len(rows) if len(rows) else 1.0


@stage
def newton_step(
    workspace: Workspace, tent: Tent, effort: NewtonSettings, rules: StepRules
) -> tuple[Tent, float, int]:
    """Return a tent on the same mesh that is no worse, up to the effort's accuracy.

    Also returns the share of its folds that are flat, and the number of factorisations, which
    is negative if no step was found.
    """
    mesh, heights = tent.mesh, tent.heights
    simplices, sizes = mesh.simplices, mesh.sizes
    inherited = inherit(workspace.weights, effort.lightest, simplices, mesh.home, mesh.coordinates)
    _, moments, hessians = integrate_density(workspace, heights, simplices, sizes, 2)
    members, rows = folds(
        workspace.axes, workspace.points, simplices, mesh.beside, mesh.frame, sizes
    )
    gradient = add(moments, -1.0, inherited)
    ridge = _ridge(log_density_at_points(workspace, heights), rules.ridge, rules.ridge_fading)
    programme = QuadraticProgramme(heights, gradient, simplices, hessians, ridge, members, rows)
    step, work = constrained_step(
        workspace.axes, programme, effort.margin, effort.force, effort.accuracy, rules
    )

    length, result = 1.0, tent
    while work > 0:
        moved = add(heights, length, step)
        mass = integrate_density(workspace, moved, simplices, sizes, 0)[0]
        if mass > 0.0 and length * dot(inherited, step) - math.log(mass) > -effort.accuracy:
            result = tent_on_mesh(workspace, mesh, moved, mass)
            break
        length /= 2
        if length < _SHORTEST:
            work = -1
    return result, _flat_share(result.heights, members, rows, rules.flat_bend), work
