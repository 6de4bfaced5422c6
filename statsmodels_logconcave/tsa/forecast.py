"""Forecasts of several steps, with intervals by simulation."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_logconcave.base.options import warn
from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.covariance import Uncertainty
from statsmodels_logconcave.regression.new_errors import NewErrors
from statsmodels_logconcave.regression.prediction import LogConcavePredictionResults
from statsmodels_logconcave.tsa.recursion import Origin


@stored_record("simulated_responses", "draws")
class Simulated(NamedTuple):
    """Responses given by draws, one row for each response."""

    draws: FloatArray

    def quantiles(self, q: FloatArray) -> FloatArray:
        if (np.minimum(q, 1 - q) * self.draws.shape[1] < 1 - 1e-9).any():
            raise ValueError(
                f"{self.draws.shape[1]} simulated paths are too few for so small a tail "
                "probability. Raise reps."
            )
        return np.quantile(self.draws, q, axis=1, method="weibull").T

    def std(self) -> FloatArray:
        return self.draws.std(axis=1, ddof=1)


def simulate_ahead(
    origin: Origin,
    params: FloatArray,
    means: FloatArray,
    law: NewErrors,
    uncertainty: Uncertainty,
    reps: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Return draws of the future values, one row a step. Each path has coefficients of its own.

    `means` is the mean row of the fitted design.
    """
    errors = uncertainty.root.T @ rng.standard_normal((len(uncertainty.root), reps))
    level = means @ errors[:-1] + errors[-1]
    blur = math.sqrt(uncertainty.fitted_variance)
    shocks: Iterator[FloatArray] = (
        law.draw(reps, rng) + blur * rng.standard_normal(reps) + errors[-1]
        for _ in itertools.count()
    )
    # The error in the innovations' mean builds up along a path. The last innovation is free of
    # it, as in a one-step prediction: its law is that of the residuals, wherever their mean is.
    draws = np.array(list(origin.paths(params[:, None] + errors[:-1], shocks))) - level
    if not (np.abs(draws) < 1e150).all():
        raise ValueError(
            "Some simulated paths explode beyond the range of floating point, because the "
            "coefficients may not be stationary. Forecast fewer steps, or difference the series."
        )
    return draws


class LogConcaveForecastResults(LogConcavePredictionResults):
    """Predictions of a time series. Get one from ``get_forecast`` or ``get_prediction``.

    In `summary_frame`, as for OLS, the ``obs_ci`` columns bound the series itself, and the
    ``mean_ci`` columns only its expected value.
    """

    @property
    def se_mean(self) -> Any:
        """The standard error of the expected value alone. AutoReg's `se_mean` is our `se_obs`."""
        warn(
            "se_mean is the standard error of the estimated expected value, which is far smaller "
            "than AutoReg's se_mean, the standard deviation of the forecast's error. For that use "
            "se_obs. For the former without this warning, use summary_frame()['mean_se'].",
            ValueWarning,
        )
        return super().se_mean

    @property
    def var_pred_mean(self) -> Any:
        """The variance of the forecast's error, as for AutoReg: the square of `se_obs`."""
        return self._labelled(np.asarray(self.se_obs) ** 2, "var_pred_mean")

    def conf_int(self, alpha: float = 0.05, *, obs: bool = True) -> Any:  # type: ignore[override]
        """Return 1 - `alpha` intervals for the series' values, or with ``obs=False`` their mean.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level.
        obs : bool, optional
            Bound the series' values, as by default, or else their expected value.

        Returns
        -------
        ndarray of shape (n, 2), or DataFrame
            The lower and upper limits; a DataFrame for pandas input.
        """
        return super().conf_int(obs, alpha)
