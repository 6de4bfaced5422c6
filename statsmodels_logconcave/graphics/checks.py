"""Panels that check a fit in one dimension: against the data, and as an optimum."""

import textwrap
from typing import Any

import numpy as np

from statsmodels_logconcave.base.lattice import detect_step
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.graphics.canvas import DATA, FIT, SMOOTHED, add_legend, literal, thinned
from statsmodels_logconcave.solver.univariate.certificate import h_process

CHANCE = 1.3
"""Over sqrt(n), what the gap between the two CDFs of log-concave data seldom exceeds.

benchmarks/verdict_evidence.py measures how seldom.
"""


def cdf_gaps(dist: Any, x: FloatArray, w: FloatArray, is_rounded: bool | None = None) -> FloatArray:
    """Return the empirical CDF of distinct values, less the fit's, beyond what rounding explains.

    A value stands for its whole cell, so the empirical CDF may be anywhere in its jump there.
    """
    above = np.cumsum(w) / w.sum()
    fitted, below = dist.cdf(x), above - w / w.sum()
    if detect_step(x) > 0 if is_rounded is None else is_rounded:
        return np.asarray(np.clip(fitted, below, above) - fitted)
    return np.asarray((below + above) / 2 - fitted)


def draw_misfit(
    axis: Any,
    dist: Any,
    x: FloatArray,
    w: FloatArray,
    nobs: float,
    is_rounded: bool,
    objection: str | None,
) -> None:
    """Draw `cdf_gaps` over the band that log-concave data stay in, under the summary's verdict."""
    gaps, limit = cdf_gaps(dist, x, w, is_rounded), CHANCE / np.sqrt(nobs)
    label = "Data, beyond their rounding" if is_rounded else "Data"
    shown = np.union1d(thinned(x.size), np.abs(gaps).argmax())
    x, gaps, beyond = x[shown], gaps[shown], np.abs(gaps[shown]) > limit
    axis.axhspan(-limit, limit, color=FIT, alpha=0.12, lw=0, label="Range of chance")
    axis.axhline(0.0, color=DATA, lw=0.8)
    axis.plot(x, gaps, color=FIT, lw=1.3, label=label)
    if beyond.any():
        axis.plot(x[beyond], gaps[beyond], ".", color=SMOOTHED, ms=5, label="Beyond it")
    reach = 1.15 * max(limit, np.abs(gaps).max())
    verdict = "The data stay in the band" if objection is None else f"No, {objection}"
    axis.set(ylabel="Empirical − fitted CDF", ylim=(-reach, reach))
    axis.set_title(textwrap.fill(f"Does the model fit? {verdict}", 56), fontsize="medium")


def draw_quantiles(axis: Any, dist: Any, x: FloatArray, w: FloatArray, name: str) -> None:
    """Draw distinct values against the fit's quantiles, which shows a tail that is too long."""
    shown = thinned(x.size)
    expected = dist.ppf(((np.cumsum(w) - w / 2) / w.sum())[shown])
    axis.plot(expected[[0, -1]], expected[[0, -1]], color=FIT, lw=1.3, label="Perfect fit")
    axis.plot(expected, x[shown], "o", color=DATA, ms=3, mew=0, label="Data")
    axis.set(xlabel="Quantile of the fit", ylabel=literal(name))
    add_legend(axis)


def draw_optimality(axis: Any, plain: UnivariateLogConcave, x: FloatArray, w: FloatArray) -> None:
    """Draw the process H, which is at most 0 for the maximum, however badly that fits."""
    knots = plain.knots
    at = np.unique(np.r_[np.linspace(x[0], x[-1], 1000), x[thinned(x.size)], knots])
    process = h_process(at, x, w, knots, plain.logpdf_at_knots)
    axis.axhline(0.0, color=DATA, lw=0.8)
    axis.plot(at, process, color=FIT, lw=1.3, label="H(t), at most 0 for the maximum")
    axis.plot(knots, process[np.searchsorted(at, knots)], "o", color=FIT, ms=4.5, label="Knots")
    axis.set_ylabel("H(t) = ∫ (fitted − empirical CDF)")
    axis.set_title("Check of the optimiser, not of the model", fontsize="medium")
