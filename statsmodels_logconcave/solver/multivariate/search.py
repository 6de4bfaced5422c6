"""The outer loop: Newton steps on triangulations that a subgradient walk chooses."""

import math
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.multivariate.newton import newton_step
from statsmodels_logconcave.solver.multivariate.tents import Pitcher, Tent

S = {
    2: SimpleNamespace(
        L0=6.6,
        rho=0.3,
        kap=0.7,
        Lmin=0.3,
        loose=0.1,
        k=1.5,
        kg=0.4,
        a=0.9,
        b1=0.16,
        c=2.4,
        mu0=2.7,
        keep=0.3,
        clip=8,
        pw=0.12,
        w=4,
        a0=0.7,
        a1=0.045,
        wb=0.19,
        wavg=0.5,
        wpw=0.3,
        qs=0.44,
        stop=0.3,
        ke=8,
        ae=1.0,
        npow=0.5,
    ),
    3: SimpleNamespace(
        L0=0.3,
        rho=0.45,
        kap=0.9,
        Lmin=0.3,
        loose=0.06,
        k=3,
        kg=0.3,
        a=1.7,
        b1=0.05,
        c=0.8,
        mu0=2.2,
        keep=0.5,
        clip=3.3,
        pw=0.2,
        w=26,
        a0=0.42,
        a1=0.015,
        wb=0.22,
        wavg=0.45,
        wpw=0.22,
        qs=0.39,
        stop=0.3,
        ke=8,
        ae=1.0,
        npow=0.5,
    ),
}


def cold_start(pitcher: Pitcher) -> FloatArray:
    points, weights = pitcher.points, pitcher.weights
    count, dim = points.shape
    s = S[min(dim, 3)]
    centred = points - weights @ points
    spread = (centred.T * weights) @ centred + 1e-12 * np.eye(dim)
    radius = np.sqrt(np.einsum("ij,ij->i", centred @ np.linalg.inv(spread), centred))
    heights = -s.qs * np.where(radius < 4, radius**2, 8 * radius - 16) + 1e-7 * pitcher.jitter
    scale = np.maximum(weights, 1 / count)
    velocity, average = np.zeros(count), heights
    steps = round(s.w)
    for i in range(steps):
        mass, gradient, _, _ = pitcher.gradient(heights)
        heights = heights - math.log(mass)
        pull = np.minimum((gradient / mass - weights) / scale, s.clip)
        velocity += s.wb * (pull - velocity)
        size = (500 / count) ** (1 / dim) * s.a0 * (s.a1 / s.a0) ** (i / steps)
        reach = np.exp(s.wpw * np.clip(weights @ heights - heights, -4, 4))
        heights = heights - size * reach * (velocity + s.wb * (pull - velocity))
        average = average + s.wavg * (heights - average)
    return average


def maximise(
    pitcher: Pitcher,
    start: FloatArray | None,
    tol: float,
    maxiter: int,
    on_round: Callable[[float], None],
) -> tuple[Tent, bool, int]:
    count, dim = pitcher.points.shape
    s = S[min(dim, 3)]
    nobs = pitcher.problem.nobs
    weights = np.maximum(pitcher.weights, min((0.05 * tol / nobs) ** 2, 1e-8) / count)
    scale = np.maximum(weights, 1 / count)
    level = s.L0 * (count / 500) ** s.npow / count
    floor = s.Lmin * tol / nobs
    if start is None:
        start = cold_start(pitcher)
    else:
        level = 0.3 / count
    level = max(level, floor)
    best = tent = pitcher.pitch(start + 1e-9 * pitcher.jitter)
    offset, velocity = np.zeros(count), np.zeros(count)
    calm = 0
    for round_ in range(maxiter):
        before = best.value
        tent = newton_step(pitcher, tent, weights, s.c * level, s.mu0, s.loose * level)
        if tent.value > best.value:
            best = tent
        on_round(best.value)
        gain = best.value - before
        calm = calm + 1 if gain < s.stop * tol / nobs and level <= 2 * floor and round_ else 0
        if calm >= 2:
            return best, True, round_ + 1
        if round_:
            level = max(level * s.rho, floor, min(level, s.kap * gain))
        heights = tent.heights
        offset = s.keep * offset + 0.01 * pitcher.rng.random(count)
        velocity *= s.keep
        reach = np.exp(s.pw * np.clip(tent.value - heights, -4, 4))
        size = s.a * level * (s.ae if calm else 1)
        for _ in range(round(s.k + s.kg * round_ + (s.ke if calm else 0))):
            mass, gradient, _, _ = pitcher.gradient(heights + size * offset)
            pull = np.minimum((gradient / mass - weights) / scale, s.clip)
            velocity = (1 - s.b1) * velocity + pull
            offset -= reach * ((1 - s.b1) * velocity + pull)
        tent = pitcher.pitch(heights + size * offset)
    return best, False, maxiter
