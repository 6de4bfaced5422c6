"""The outer loop: how far to walk, how accurately to step, and when to stop.

One number steers each round: the *level*, a guess at the mean log-likelihood still to be gained.
The walk's steps and the Newton step's accuracy are proportional to it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.arrays import dot
from statsmodels_logconcave.solver.multivariate.guess import NARROWEST, first_guess
from statsmodels_logconcave.solver.multivariate.hull import NONE
from statsmodels_logconcave.solver.multivariate.newton import Effort
from statsmodels_logconcave.solver.multivariate.rounds import play_round
from statsmodels_logconcave.solver.multivariate.schedule import PLANE, SPACE
from statsmodels_logconcave.solver.multivariate.tents import GeometryError, Tent, pitch, shake
from statsmodels_logconcave.solver.multivariate.walk import Stride
from statsmodels_logconcave.solver.multivariate.workspace import Workspace

FINEST_TOL = 1e-10  # in mean log-likelihood; below this, rounding drowns the walk
COARSEST_TOL = 5e-3  # above this, the walk's steps would wreck the tent


def dome(workspace: Workspace, size: float) -> FloatArray:
    """Return a strictly concave bulge, high enough to make knots of points that walk by `size`."""
    count, dim = workspace.points.shape
    return (
        -0.01
        * size
        * count ** (2 / dim)
        * np.einsum("ij,ij->i", workspace.points, workspace.points)
    )


class Search:
    """The best tent so far, and the moves that improve it. Tolerances are per observation."""

    best: Tent

    def __init__(self, workspace: Workspace, maxiter: int, report: Callable[[float], None]) -> None:
        self.workspace, self.rounds = workspace, 0
        self._maxiter, self._report = maxiter, report
        self._count, self._dim = workspace.points.shape
        self._schedule = PLANE if self._dim == 2 else SPACE
        self._scale = self._count / 500
        self.guess = first_guess(workspace)
        if self.guess.heavy_tailed:
            # A far point then holds up the mass of hundreds, and clipping its pull misleads.
            self._schedule = replace(self._schedule, clip=10 * self._schedule.clip, flat_share=0.0)
        self._value, self._flat_share = -math.inf, 0.0

    @property
    def exhausted(self) -> bool:
        """Whether the rounds are used up."""
        return self.rounds >= self._maxiter

    def report(self) -> None:
        """Tell the caller the best value."""
        self._report(self._value)

    def run(self, starts: list[FloatArray], tol: float) -> bool:
        """Fit from the best of `starts` and a first guess, and return whether it converged."""
        # A handful of points is solved almost exactly, since that costs next to nothing.
        tol = max(min(tol, COARSEST_TOL) * min(1.0, self._count / 64) ** 4, FINEST_TOL)
        try:
            return self._open(starts, tol) and self._probe(tol) and self._weights_held(tol)
        except GeometryError:
            if self._value == -math.inf:
                raise
            return False

    def _open(self, starts: list[FloatArray], tol: float) -> bool:
        plan = self._schedule
        level = plan.first_level * self._scale ** (-0.45 if self._dim == 2 else 0.0)
        for start in starts:
            self.keep(pitch(self.workspace, shake(self.workspace, start, 1e-10)))
        if starts:
            value = dot(self.workspace.weights, self.workspace.log_density(self.best.heights))
            if value > self.guess.gaussian_value:
                level = max(min(level, 0.3 / self._count), tol)
                stride = Stride(3, plan.size * level, plan.momentum, plan.clip)
                return self.climb(self.best.heights, stride, level, tol)
        steps = round(plan.opening_steps * self._scale**0.15)
        size = plan.opening_size * self._scale ** (-0.3 if self._dim == 2 else -0.9 / self._dim)
        cooling = 0.06 ** (1 / steps)
        stride = Stride(steps, size, plan.opening_momentum, plan.clip, cooling, plan.opening_memory)
        return self.climb(self.guess.heights, stride, level, tol)

    def _probe(self, tol: float) -> bool:
        """Look for creases that a fit with large flat cells lacks, and end on an accurate step.

        No mesh of a flat cell allows every concave change, so Newton steps can stall on one.
        A long walk finds the changes that would gain.
        """
        plan, attempt = self._schedule, 0
        if self._flat_share < plan.flat_share and self._sparseness(self.best) < 4:
            return True
        size = plan.probe_size * tol * self._scale**0.2
        while attempt < len(plan.probe_steps):
            before = self._value
            steps = round(plan.probe_steps[attempt] * min(self._scale**0.35, 3.0))
            heights = self.best.heights + dome(self.workspace, size)
            if not self.climb(
                heights, Stride(steps, size, 0.97, max(plan.clip, 20.0)), 1.5 * tol, 0.75 * tol
            ):
                return False
            attempt = 0 if self._value - before > 0.75 * tol else attempt + 1
        if not self.exhausted:
            effort = self._effort(tol, tol)._replace(accuracy=max(1e-4 * tol, 1e-12))
            self._play(self.best.heights, Stride(0, 0.0, 0.0, 0.0), effort)
        return True

    def climb(self, heights: FloatArray, stride: Stride, level: float, tol: float) -> bool:
        """Play rounds, the first with `stride`, and return whether the gains fell within `tol`."""
        plan = self._schedule
        value, gain, steps, failures = -math.inf, math.inf, plan.steps, 0
        friction = (1 - plan.momentum) * min(self._scale**-0.2, 1.0)
        while not self.exhausted and failures < 6:
            level = max(level, 0.5 * tol)
            pitched, tent, solved = self._play(heights, stride, self._effort(level, tol))
            if not solved:  # a larger margin makes an easier programme
                failures, level = failures + 1, 10 * level
            elif value == -math.inf:
                gain = abs(tent.value - pitched)
            else:
                earlier, gain = gain, abs(tent.value - value)
                rate = min(gain / max(earlier, 1e-300), plan.slowest_rate)
                remaining = (gain + 0.08 * earlier) / (1 - rate)
                if remaining < plan.stop * tol and plan.accuracy * level < 0.3 * tol:
                    return True
                steps += 0.18
                if 0.6 * earlier < gain < 2e-3:  # a slow finish calls for longer, freer walks
                    steps, friction = plan.growth * steps + 0.4, max(friction / 2, 0.03)
                # On many points, the second round's gain says more about the opening walk.
                rise = 0.3 if self.rounds == 2 and self._scale > 4 else 2.0
                level = max(plan.fall * level, min(rise * level, tent.value - value, 0.03), tol / 2)
            value = max(value, tent.value)

            # Flat cells have few knots. They need longer walks, and a bulge to give them more.
            sparseness = self._sparseness(tent)
            length = min(round(steps * self._scale**0.08 * sparseness**0.3), 60)
            stride = Stride(max(length, 1), plan.size * level, 1 - friction, plan.clip)
            heights = tent.heights
            if sparseness > 3:
                heights = heights + dome(self.workspace, 0.07 * stride.size)
        return False

    def _sparseness(self, tent: Tent) -> float:
        """Return the number of points to each knot."""
        return self._count / int(np.count_nonzero(tent.mesh.home == NONE))

    def _effort(self, level: float, tol: float) -> Effort:
        plan = self._schedule
        inward = max(self._scale / 4, 1.0)  # a large programme crawls if it starts near its bounds
        return Effort(
            margin=plan.margin * inward**0.4 * level,
            force=plan.force * self._scale**0.2 / inward**0.3 / self._count,
            accuracy=plan.accuracy * level,
            lightest=self._lightest(tol),
        )

    def _lightest(self, tol: float) -> float:
        """Return a weight that tinier ones can be raised to. The loss goes as its square root."""
        return min((0.05 * tol) ** 2, 1e-8) * min(self.guess.narrowest, 1.0) / self._count

    def _weights_held(self, tol: float) -> bool:
        """Return False if the raised weights shaped the fit, as when the rest are nearly flat."""
        raised = np.maximum(self._lightest(tol) - self.workspace.weights, 0.0)
        return (
            self.guess.narrowest > NARROWEST and dot(raised, self._value - self.best.heights) < tol
        )

    def _play(
        self, heights: FloatArray, stride: Stride, effort: Effort
    ) -> tuple[float, Tent, bool]:
        pitched, tent, flat_share, work = play_round(self.workspace, heights, stride, effort)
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
) -> tuple[Tent, bool, int]:
    """Return the best tent, whether it converged to `tol` per observation, and the rounds."""
    search = Search(workspace, maxiter, report)
    converged = search.run([] if start is None else [start], tol)
    return search.best, converged, search.rounds
