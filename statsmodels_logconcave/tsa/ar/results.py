"""The results of an autoregression with log-concave innovations."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from statsmodels_logconcave.tsa.ar.process import Recursion
from statsmodels_logconcave.tsa.ar.summary import root_tables
from statsmodels_logconcave.tsa.base_model import process_of
from statsmodels_logconcave.tsa.base_results import TimeSeriesResults

if TYPE_CHECKING:
    from statsmodels_logconcave.tsa.ar.model import LogConcaveAR


class LogConcaveARResults(TimeSeriesResults):
    """A fitted autoregression with log-concave innovations.

    It has the attributes of `LogConcaveRegressionResults`. `error_dist` is the innovations'
    distribution, and `nobs`, `resid` and `fittedvalues` cover the times that have all their lags.
    """

    _title = "Log-Concave Autoregression Results"
    model: "LogConcaveAR"

    @property
    def ar_lags(self) -> list[int]:
        """The lags in the model."""
        return list(self.model.ar_lags)

    @property
    def roots(self) -> Any:
        """The roots of 1 - a1 z - ... - ap z^p, by increasing modulus."""
        return process_of(self.model).roots(self._params)

    @property
    def is_stationary(self) -> bool:
        """Whether all `roots` lie outside the unit circle."""
        return bool((np.abs(self.roots) > 1 + 1e-12).all())

    @property
    def sigma2(self) -> float:
        """The mean squared residual, as for AutoReg."""
        return self._squares()[0]

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, with the parameters counted as for `aic`."""
        return self._criterion(2 * math.log(math.log(self.nobs)))

    def _process_warnings(self) -> list[str]:
        if self.is_stationary:
            return []
        return [
            f"The fit is not stationary: a root has modulus {np.abs(self.roots).min():.4g}, and "
            "all must exceed 1. Forecasts do not settle, and tests of the coefficients are "
            "unreliable. Difference the series, or add a trend."
        ]

    def _mechanism(self) -> Recursion:
        return Recursion(process_of(self.model), self._series, self._params, self._data.constant)

    def _summary_parts(self) -> tuple[list[tuple[str, Any]], list[Any], list[str]]:
        _, tables, notes = super()._summary_parts()
        return [("Stationary", self.is_stationary)], tables + root_tables(self.roots), notes

    def _usual_lags(self) -> int:
        return max(min(self.nobs // 5, max(10, 2 * len(self.ar_lags))), 1)
