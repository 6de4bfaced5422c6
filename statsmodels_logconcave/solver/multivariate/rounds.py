"""One round of the outer loop: walk, take the tent where the walk ends, take a Newton step."""

import threading
from typing import NamedTuple

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.multivariate.newton import NewtonSettings, newton_step
from statsmodels_logconcave.solver.multivariate.schedule import Schedule, StepRules, WalkRules
from statsmodels_logconcave.solver.multivariate.tents import Tent, concave_envelope
from statsmodels_logconcave.solver.multivariate.walk import StepSettings, start_walk, take_step
from statsmodels_logconcave.solver.multivariate.workspace import Workspace

_MOST_POINTS_COMPILED = 5_000


class Round(NamedTuple):
    """What a round produced."""

    after_walk: float  # the value of the tent where the walk ended
    tent: Tent  # after the Newton step
    flat_share: float  # of that tent's folds
    work: int  # factorisations; negative if the Newton step failed


def _round(
    workspace: Workspace,
    heights: FloatArray,
    settings: StepSettings,
    effort: NewtonSettings,
    walk_rules: WalkRules,
    step_rules: StepRules,
) -> Round:
    walker = start_walk(workspace, heights, settings, walk_rules)
    for step in range(settings.steps):
        take_step(workspace, walker, settings, step)
    envelope = concave_envelope(workspace, walker.heights)
    tent, flat_share, work = newton_step(workspace, envelope, effort, step_rules)
    return Round(envelope.value, tent, flat_share, work)


compiled_round = kernel(_round)


def wants_compiled_round(dim: int) -> bool:
    """Return whether small fits on this thread would run each round as one kernel.

    That takes some seconds more to compile, so a first plain fit does without. But threads need
    it: in the plane the separate kernels are so brief that threads would queue for the GIL.
    """
    return dim == 2 and threading.current_thread() is not threading.main_thread()


def run_round(
    workspace: Workspace,
    heights: FloatArray,
    settings: StepSettings,
    effort: NewtonSettings,
    schedule: Schedule,
) -> Round:
    """Run a round from `heights`. No kernel reorders arithmetic, so both ways agree exactly."""
    plain = type(workspace) is Workspace and len(heights) <= _MOST_POINTS_COMPILED
    run = compiled_round if plain and wants_compiled_round(len(workspace.axes)) else _round
    return run(workspace, heights, settings, effort, schedule.walk_rules, schedule.step_rules)
