"""One round of the outer loop: walk, pitch a tent where the walk ends, take a Newton step."""

import threading
from typing import NamedTuple

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.multivariate.newton import Effort, newton_step
from statsmodels_logconcave.solver.multivariate.schedule import Schedule, StepRules, WalkRules
from statsmodels_logconcave.solver.multivariate.tents import Tent, pitch
from statsmodels_logconcave.solver.multivariate.walk import Stride, set_out, take_step
from statsmodels_logconcave.solver.multivariate.workspace import Workspace

_MOST_POINTS_COMPILED = 5_000


class Round(NamedTuple):
    """What a round produced."""

    pitched: float  # the value of the tent where the walk ended
    tent: Tent  # after the Newton step
    flat_share: float  # of that tent's folds
    work: int  # factorisations; negative if the Newton step failed


def _play(
    workspace: Workspace,
    heights: FloatArray,
    stride: Stride,
    effort: Effort,
    walk_rules: WalkRules,
    step_rules: StepRules,
) -> Round:
    walker = set_out(workspace, heights, stride, walk_rules)
    for step in range(stride.steps):
        take_step(workspace, walker, stride, step)
    pitched = pitch(workspace, walker.average)
    tent, flat_share, work = newton_step(workspace, pitched, effort, step_rules)
    return Round(pitched.value, tent, flat_share, work)


compiled_round = kernel(_play)


def wants_compiled_round(dim: int) -> bool:
    """Return whether small fits on this thread would play each round as one kernel.

    That takes some seconds more to compile, so a first plain fit does without. But threads need
    it: in the plane the separate kernels are so brief that threads would queue for the GIL.
    """
    return dim == 2 and threading.current_thread() is not threading.main_thread()


def play_round(
    workspace: Workspace, heights: FloatArray, stride: Stride, effort: Effort, schedule: Schedule
) -> Round:
    """Play a round from `heights`. No kernel reorders arithmetic, so both ways agree exactly."""
    plain = type(workspace) is Workspace and len(heights) <= _MOST_POINTS_COMPILED
    play = compiled_round if plain and wants_compiled_round(len(workspace.axes)) else _play
    return play(workspace, heights, stride, effort, schedule.walk_rules, schedule.step_rules)
