"""The distribution of an error that was not among those fitted, for predictions."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri

from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.arrays import draw_rows
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.distributions.univariate.smoothed import SmoothedUnivariateLogConcave
from statsmodels_logconcave.solver.regression.matching import TUNING, cell_means, plan_for

# Residuals are convolved as atoms at these normal scores, which are 0.6% of a deviation apart.
_SCORES = np.linspace(-7.5, 7.5, 2501)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_TAIL_ROWS = 4  # a tail falls at the rate that this many of the extreme residuals suggest


class NewErrors(Protocol):
    """What a prediction needs of it."""

    def quantiles(self, q: FloatArray, bandwidth: float) -> FloatArray:
        """Return quantiles of the error plus a normal one with this standard deviation, or 0."""

    def std(self) -> float:
        """Return the standard deviation."""

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        """Return independent errors."""


@stored_record("law_errors", "law")
class LawErrors(NamedTuple):
    """Errors from a log-concave distribution."""

    law: UnivariateLogConcave

    def quantiles(self, q: FloatArray, bandwidth: float) -> FloatArray:
        law = SmoothedUnivariateLogConcave(self.law, bandwidth) if bandwidth else self.law
        return np.asarray(law.ppf(q))

    def std(self) -> float:
        return self.law.std()

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        return draw_rows(self.law, size, rng)


@stored_record("residual_errors", "shares", "values", "tail_scales", "deviation")
class ResidualErrors(NamedTuple):
    """Errors like the residuals, whatever their shape.

    A new error falls below the i-th of n others with probability i / (n + 1). The quantiles
    interpolate between those points, and go on as exponential tails.
    """

    shares: FloatArray
    values: FloatArray
    tail_scales: tuple[float, float]
    deviation: float

    @classmethod
    def of(cls, errors: FloatArray, weights: FloatArray, nobs: float) -> "ResidualErrors":
        """Summarise errors that are worth `nobs` observations, with weights that sum to 1."""
        count, order = max(round(nobs), 4), np.argsort(errors)
        plan = plan_for(count, TUNING)
        values, rows = cell_means(errors[order], order, weights, plan), min(_TAIL_ROWS, count // 2)
        scales = values[rows] - values[:rows].mean(), values[-rows:].mean() - values[-rows - 1]
        deviation = math.sqrt(weights @ (errors - weights @ errors) ** 2)
        return cls((count * plan.middles + 0.5) / (count + 1), values, scales, deviation)

    def quantiles(self, q: FloatArray, bandwidth: float) -> FloatArray:
        if not bandwidth:
            return self._at(ndtri(q))
        atoms, out = self._at(_SCORES), np.empty(q.size)
        for j, share in enumerate(q):
            side, tail = (1.0, share) if share < 0.5 else (-1.0, 1 - share)  # the nearer end
            # The sum's quantile lies between two sums of the parts' quantiles.
            scores = side * ndtri(np.array([tail / 3, math.sqrt(1.5 * tail)]))
            ends = self._at(scores) + bandwidth * (scores + side * np.array([-1.0, 1.0]))

            def excess(at: float, side: float = side, tail: float = tail) -> float:
                return float(_MASSES @ ndtr(side * (at - atoms) / bandwidth) - tail)

            beyond_atoms = excess(ends[0]) * excess(ends[1]) >= 0
            out[j] = ends.mean() if beyond_atoms else brentq(excess, *ends, xtol=1e-10 * bandwidth)
        return out

    def std(self) -> float:
        return self.deviation

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        return self._at(rng.standard_normal(size))

    def _at(self, scores: FloatArray) -> FloatArray:
        """Return the quantiles at these normal scores, on whose scale they are nearly straight."""
        below = np.maximum(math.log(self.shares[0]) - log_ndtr(scores), 0.0)
        above = np.maximum(math.log1p(-self.shares[-1]) - log_ndtr(-scores), 0.0)
        inside = np.interp(scores, ndtri(self.shares), self.values)
        return np.asarray(inside - self.tail_scales[0] * below + self.tail_scales[1] * above)
