"""Subgradient steps with momentum on the convex objective σ(y) = ∫ exp(tent) - w·y.

The walk does not settle: where the best tent is flat it keeps crossing folds. That is its use.
It drifts in whatever direction σ falls, so the triangulations that it reaches have the creases
that a better fit needs, and its subgradients average to zero only at the maximum likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.jit import kernel, stage
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.multivariate.schedule import WalkRules
from statsmodels_logconcave.solver.multivariate.tents import (
    TIE_BREAK,
    GeometryError,
    shake,
    triangulate,
)
from statsmodels_logconcave.solver.multivariate.workspace import (
    Workspace,
    integrate_density,
    log_density_at_points,
)

_LEAST_SCALE = 1e-12  # of a point, over the mean weight


class Stride(NamedTuple):
    """How to walk."""

    steps: int
    size: float  # of the first step, for a point that only its weight pulls on
    momentum: float
    clip: float  # nothing pulls a point down by more than this many times that pull
    cooling: float = 1.0  # each step's size over the last one's
    memory: float = 0.0  # the share of the old average in the new one


class Walker(NamedTuple):
    """The state of a walk, with an entry for every point."""

    heights: FloatArray  # where the next step starts
    average: FloatArray  # a moving average of `heights`
    velocity: FloatArray
    scale: FloatArray  # the mass about each point, to which its subgradient is compared
    reach: FloatArray  # scales each point's steps
    visited: FloatArray  # where the last step started, normalised...
    subgradient: FloatArray  # ...and σ's subgradient there


@kernel(compact=True)
def _at_rest(
    heights: FloatArray,
    log_density: FloatArray,
    weights: FloatArray,
    room: FloatArray,
    size: float,
    rules: WalkRules,
) -> Walker:
    """Return a walker that stands at `heights`, and will take steps of about `size`."""
    count, typical, top, mass = len(heights), 0.0, -np.inf, 1e-300
    state = np.empty((7, count))
    for p in range(count):
        typical += weights[p] * log_density[p]
        top = max(top, log_density[p])
    for p in range(count):
        state[3, p] = room[p] * math.exp(log_density[p] - top) if room[p] > 0.0 else 0.0
        mass += state[3, p]
    for p in range(count):
        state[0, p] = state[1, p] = state[5, p] = heights[p]
        state[2, p] = state[6, p] = 0.0
        # A light point among heavy ones must stay out of their way, but light points on their own
        # have to move together. So a point is measured by its weight or by the mass about it.
        about = min(rules.crowding * state[3, p] / mass, 1.0 / count)
        state[3, p] = max(max(weights[p], about), _LEAST_SCALE / count)
        # Heights may move more in the tails, where points lie apart, and where there is no mass.
        depth = max(-rules.tail_depth, min(typical - log_density[p], rules.tail_depth))
        apart = math.exp(rules.tail_rate * depth)
        longest = rules.light_step + rules.light_step_growth * (top - log_density[p])
        light = min(1 / math.sqrt(count * state[3, p]), longest / size)
        state[4, p] = apart * max(light / max(apart, 1.0), 1.0)
    return Walker(state[0], state[1], state[2], state[3], state[4], state[5], state[6])


@kernel
def advance(
    walker: Walker,
    stride: Stride,
    step: int,
    gradient: FloatArray,
    mass: float,
    weights: FloatArray,
) -> None:
    """Take one of Nesterov's steps."""
    heights, average, velocity, scale, reach, visited, subgradient = walker
    shift, size = math.log(mass), stride.size * math.pow(stride.cooling, float(step))
    for p in range(len(weights)):
        visited[p] = heights[p] - shift
        subgradient[p] = gradient[p] / mass - weights[p]
        pull = min(subgradient[p] / scale[p], stride.clip)
        velocity[p] = stride.momentum * velocity[p] + pull
        heights[p] = visited[p] - size * reach[p] * (stride.momentum * velocity[p] + pull)
        average[p] = heights[p] + stride.memory * (average[p] - shift - heights[p])


@stage
def set_out(workspace: Workspace, heights: FloatArray, stride: Stride, rules: WalkRules) -> Walker:
    """Return a walker at `heights`, shaken by much less than a step."""
    shaken = shake(
        workspace, heights, max(TIE_BREAK, min(rules.shake * stride.size, rules.most_shake))
    )
    return _at_rest(
        shaken,
        log_density_at_points(workspace, heights),
        workspace.weights,
        workspace.room,
        stride.size,
        rules,
    )


@stage
def take_step(
    workspace: Workspace, walker: Walker, stride: Stride, step: int
) -> tuple[IntArray, FloatArray]:
    """Move the walker, and return the simplices and sizes of the tent that it left."""
    simplices, _, sizes = triangulate(workspace, walker.heights)
    mass, gradient, _ = integrate_density(workspace, walker.heights, simplices, sizes, 1)
    if not 0.0 < mass < math.inf:
        raise GeometryError
    advance(walker, stride, step, gradient, mass, workspace.weights)
    return simplices, sizes
