"""The outer loop: how far to walk, how accurately to step, and when to stop.

One number steers each round: the *level*, a guess at the mean log-likelihood still to be gained.
The walk's steps and the Newton step's accuracy are proportional to it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.arrays import dot
from statsmodels_logconcave.solver.multivariate.guess import NARROWEST, first_guess
from statsmodels_logconcave.solver.multivariate.hull import NONE
from statsmodels_logconcave.solver.multivariate.newton import Effort
from statsmodels_logconcave.solver.multivariate.rounds import play_round
from statsmodels_logconcave.solver.multivariate.schedule import REFERENCE_POINTS, Schedule
from statsmodels_logconcave.solver.multivariate.tents import (
    TIE_BREAK,
    GeometryError,
    Tent,
    pitch,
    shake,
)
from statsmodels_logconcave.solver.multivariate.walk import Stride
from statsmodels_logconcave.solver.multivariate.workspace import Workspace, log_density_at_points

FINEST_TOL = 1e-10  # in mean log-likelihood; below this, rounding drowns the walk
COARSEST_TOL = 5e-3  # above this, the walk's steps would wreck the tent
_FINEST_ACCURACY = 1e-12  # of a Newton step

STAND_STILL = Stride(0, 0.0, 0.0, 0.0)


class Fit(NamedTuple):
    """A finished tent over the `chosen` points of a problem."""

    chosen: IntArray
    workspace: Workspace
    tent: Tent
    heights: FloatArray  # at all the problem's points
    converged: bool
    rounds: int
    gap: float | None = None  # in total log-likelihood, if one was proved


class Search:
    """The best tent so far, and the moves that improve it. Tolerances are per observation."""

    best: Tent

    def __init__(
        self,
        workspace: Workspace,
        maxiter: int,
        report: Callable[[float], None],
        schedule: Schedule,
    ) -> None:
        self.workspace, self.schedule, self.rounds = workspace, schedule, 0
        self._maxiter, self._report = maxiter, report
        self._count, self._dim = workspace.points.shape
        self._scale = self._count / REFERENCE_POINTS
        self.guess = first_guess(workspace, schedule.guess_rules)
        if self.guess.heavy_tailed:
            # A far point then holds up the mass of hundreds, and clipping its pull misleads.
            clip = schedule.heavy_clip * schedule.clip
            self.schedule = replace(schedule, clip=clip, flat_share=0.0)
        self._value, self._flat_share, self._reopenings = -math.inf, 0.0, 0

    @property
    def exhausted(self) -> bool:
        """Whether the rounds are used up."""
        return self.rounds >= self._maxiter

    def report(self) -> None:
        """Tell the caller the best value."""
        self._report(self._value)

    def run(self, starts: list[FloatArray], tol: float) -> bool:
        """Fit from the best of `starts` and a first guess, and return whether it converged."""
        plan = self.schedule
        shrink = min(1.0, self._count / plan.few_points) ** plan.few_points_power
        tol = max(min(tol, COARSEST_TOL) * shrink, FINEST_TOL)
        try:
            return self._open(starts, tol) and self._probe(tol) and self._weights_held(tol)
        except GeometryError:
            if self._value == -math.inf:
                raise
            return False

    def _open(self, starts: list[FloatArray], tol: float) -> bool:
        plan = self.schedule
        level = plan.first_level * self._scale**plan.first_level_power
        for start in starts:
            self.keep(pitch(self.workspace, shake(self.workspace, start, TIE_BREAK)))
        if starts:
            value = dot(
                self.workspace.weights, log_density_at_points(self.workspace, self.best.heights)
            )
            if value > self.guess.gaussian_value:
                level = max(min(level, plan.warm_level / self._count), tol)
                stride = Stride(plan.warm_steps, plan.size * level, plan.momentum, plan.clip)
                return self.climb(self.best.heights, stride, level, tol)
        self._reopenings = plan.most_reopenings if self._dim >= plan.reopen_dim else 0
        try:
            return self.climb(self.guess.heights, self._opening(1.0, 1.0), level, tol)
        finally:
            self._reopenings = 0

    def _opening(self, length: float, heat: float) -> Stride:
        plan = self.schedule
        steps = round(length * plan.opening_steps * self._scale**plan.opening_steps_power)
        size = heat * plan.opening_size * self._scale ** (plan.opening_size_power / self._dim)
        cooling = plan.opening_cooling ** (1 / steps)
        return Stride(steps, size, plan.opening_momentum, plan.clip, cooling, plan.opening_memory)

    def _probe(self, tol: float) -> bool:
        """Look for creases that a fit with large flat cells lacks, and end on an accurate step.

        No mesh of a flat cell allows every concave change, so Newton steps can stall on one.
        A long walk finds the changes that would gain.
        """
        plan, attempt = self.schedule, 0
        # Under a loose tolerance, it is the noise of the walks that leaves few knots.
        is_fine = tol * self._count <= plan.probe_loosest_tol
        sparse = is_fine and self._sparseness(self.best) >= plan.probe_sparseness
        if self._flat_share < plan.flat_share and not sparse:
            return True
        size = plan.probe_size * min(tol, plan.probe_loosest_tol / self._count)
        size *= self._scale**plan.probe_size_power
        stretch = min(self._scale**plan.probe_steps_power, plan.probe_most_stretch)
        while attempt < len(plan.probe_steps):
            before = self._value
            steps = round(plan.probe_steps[attempt] * stretch)
            stride = Stride(steps, size, plan.probe_momentum, max(plan.clip, plan.probe_clip))
            heights = self.best.heights + self.dome(size)
            if not self.climb(heights, stride, plan.probe_level * tol, plan.probe_tol * tol):
                return False
            attempt = 0 if self._value - before > plan.probe_tol * tol else attempt + 1
        if not self.exhausted:
            accuracy = max(plan.last_accuracy * tol, _FINEST_ACCURACY)
            effort = self._effort(tol, tol)._replace(accuracy=accuracy)
            self._play(self.best.heights, STAND_STILL, effort)
        return True

    def climb(self, heights: FloatArray, stride: Stride, level: float, tol: float) -> bool:
        """Play rounds, the first with `stride`, and return whether the gains fell within `tol`."""
        plan = self.schedule
        value, gain, steps, failures = -math.inf, math.inf, plan.steps, 0
        friction = (1 - plan.momentum) * min(self._scale**plan.friction_power, 1.0)
        while not self.exhausted and failures < plan.most_failures:
            level = max(level, plan.lowest_level * tol)
            pitched, tent, solved = self._play(heights, stride, self._effort(level, tol))
            if not solved:  # a larger margin makes an easier programme
                failures, level = failures + 1, plan.failure_rise * level
            elif value == -math.inf:
                gain = abs(tent.value - pitched)
            else:
                earlier, gain = gain, abs(tent.value - value)
                if self._has_settled(earlier, gain, level, tol):
                    return True
                is_cool = value - pitched < plan.reopen_loss * gain
                is_curved = self._flat_share < plan.reopen_flat_share
                if self._reopenings and is_cool and is_curved and gain > plan.reopen_gain * tol:
                    self._reopenings -= 1
                    stride = self._opening(plan.reopen_steps, plan.reopen_size)
                    return self.climb(
                        tent.heights, stride, min(level, plan.reopen_level * tol), tol
                    )
                steps += plan.added_steps
                if plan.slow_rate * earlier < gain < plan.slow_gain:
                    steps = plan.slow_growth * steps + plan.slow_added_steps
                    friction = max(plan.slow_friction * friction, plan.least_friction)
                level = self._next_level(level, tent.value - value, tol)
            value = max(value, tent.value)
            heights, stride = self._next_walk(tent, steps, friction, level)
        return False

    def dome(self, size: float) -> FloatArray:
        """Return a strictly concave bulge, enough to make knots of points that walk by `size`."""
        points = self.workspace.points
        curvature = self.schedule.dome * size * self._count ** (2 / self._dim)
        return -curvature * np.einsum("ij,ij->i", points, points)

    def _has_settled(self, earlier: float, gain: float, level: float, tol: float) -> bool:
        """Return whether the last two gains forecast that little is left to gain."""
        plan = self.schedule
        rate = min(gain / max(earlier, 1e-300), plan.slowest_rate)
        remaining = (gain + plan.earlier_share * earlier) / (1 - rate)
        return remaining < plan.stop * tol and plan.accuracy * level < plan.stop_accuracy * tol

    def _next_level(self, level: float, gain: float, tol: float) -> float:
        plan = self.schedule
        # On many points, the second round's gain says more about the opening walk.
        second = self.rounds == 2 and self._count > plan.many_points
        highest = min((plan.second_rise if second else plan.rise) * level, plan.highest_level)
        return max(plan.fall * level, min(gain, highest), plan.lowest_level * tol)

    def _next_walk(
        self, tent: Tent, steps: float, friction: float, level: float
    ) -> tuple[FloatArray, Stride]:
        """Return where the walk from a tent starts, and its stride."""
        # Flat cells have few knots. They need longer walks, and a bulge to give them more.
        plan, sparseness = self.schedule, self._sparseness(tent)
        steps = steps * self._scale**plan.steps_power * sparseness**plan.steps_sparseness_power
        length = max(min(round(steps), plan.most_steps), 1)
        stride = Stride(length, plan.size * level, 1 - friction, plan.clip)
        if sparseness > plan.dome_sparseness:
            return tent.heights + self.dome(plan.later_dome * stride.size), stride
        return tent.heights, stride

    def _sparseness(self, tent: Tent) -> float:
        """Return the number of points to each knot."""
        return self._count / int(np.count_nonzero(tent.mesh.home == NONE))

    def _effort(self, level: float, tol: float) -> Effort:
        plan = self.schedule
        # A large programme crawls if it starts near its bounds.
        inward = max(self._count / plan.many_points, 1.0)
        force = plan.force * self._scale**plan.force_power / inward**plan.force_inward_power
        return Effort(
            margin=plan.margin * inward**plan.margin_inward_power * level,
            force=force / self._count,
            accuracy=plan.accuracy * level,
            lightest=self._lightest(tol),
        )

    def _lightest(self, tol: float) -> float:
        """Return a weight that tinier ones can be raised to. The loss goes as its square root."""
        floor = (self.schedule.floor_loss * tol) ** 2
        return floor * min(self.guess.narrowest, 1.0) / self._count

    def _weights_held(self, tol: float) -> bool:
        """Return False if the raised weights shaped the fit, as when the rest are nearly flat."""
        raised = np.maximum(self._lightest(tol) - self.workspace.weights, 0.0)
        return (
            self.guess.narrowest > NARROWEST and dot(raised, self._value - self.best.heights) < tol
        )

    def _play(
        self, heights: FloatArray, stride: Stride, effort: Effort
    ) -> tuple[float, Tent, bool]:
        pitched, tent, flat_share, work = play_round(
            self.workspace, heights, stride, effort, self.schedule
        )
        self.rounds += 1
        self._flat_share = flat_share
        self.keep(tent)
        self.report()
        return pitched, tent, work > 0

    def keep(self, tent: Tent) -> None:
        """Make `tent` the best, if it is."""
        if tent.value > self._value:
            self.best, self._value = tent, tent.value


def maximise(
    workspace: Workspace,
    start: FloatArray | None,
    tol: float,
    maxiter: int,
    report: Callable[[float], None],
    schedule: Schedule,
) -> tuple[Tent, bool, int]:
    """Return the best tent, whether it converged to `tol` per observation, and the rounds."""
    search = Search(workspace, maxiter, report, schedule)
    converged = search.run([] if start is None else [start], tol)
    return search.best, converged, search.rounds
