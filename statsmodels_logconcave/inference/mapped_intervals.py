"""Confidence intervals in the data's units, for a fit that is log-concave after a given map."""

from collections.abc import Callable

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.transformed import MonotoneMap, in_data_units
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.inference.intervals import Intervals


class MappedIntervals:
    """As `Intervals`. `dist` is on the mapped scale, and `counts` in the data's units."""

    def __init__(
        self,
        dist: UnivariateLogConcave,
        nobs: int,
        counts: Callable[[], tuple[FloatArray, FloatArray]],
        transform: MonotoneMap,
    ) -> None:
        # Only the band uses the counts, and it is the same on any scale.
        self._plain, self._map = Intervals(dist, nobs, counts), transform

    def mode(self, alpha: float) -> tuple[float, float]:
        """Return the span of the points whose density may be as high as any other's surely is."""
        dist = self._plain.dist
        low, high = dist.support()
        beyond = (high - low) * np.geomspace(1e-9, 10, 200)
        inside = np.r_[dist.knots, np.linspace(low, high, 1000), dist.ppf(np.linspace(0, 1, 1000))]
        x = np.unique(self._map.inverse(np.r_[inside, low - beyond, high + beyond]))
        x = np.union1d(x[np.isfinite(self._map(x))], in_data_units(dist, (self._map,)).mode())
        lower, upper = self.pdf(x, alpha).T
        possible = np.flatnonzero(upper >= lower.max())
        return float(x[max(possible[0] - 1, 0)]), float(x[min(possible[-1] + 1, x.size - 1)])

    def pdf(self, x: FloatArray, alpha: float) -> FloatArray:
        """Return pointwise intervals for the density: those of the mapped one, times the slope."""
        y, out = self._map(x), np.zeros((x.size, 2))
        known = np.isfinite(y)
        # Rounding in the map must not push an end of the data outside the support.
        dist = self._plain.dist
        inside = in_data_units(dist, (self._map,)).pdf(x) > 0
        y = np.where(inside, np.clip(y, *dist.support()), y)
        slopes = np.exp(self._map.log_derivative(x[known]))
        out[known] = self._plain.pdf(y[known], alpha) * slopes[:, None]
        return out

    def cdf(self, x: FloatArray, alpha: float) -> FloatArray:
        """Return pointwise intervals for the CDF."""
        return self._plain.cdf(self._map(x), alpha)

    def cdf_band(self, x: FloatArray, alpha: float) -> FloatArray:
        """Return Kolmogorov's band around the empirical CDF."""
        return self._plain.cdf_band(x, alpha)

    def ppf(self, q: FloatArray, alpha: float) -> FloatArray:
        """Return pointwise intervals for quantiles."""
        return self._map.inverse(self._plain.ppf(q, alpha))
