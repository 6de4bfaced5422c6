"""Run an autoregression forwards: through the sample for a bootstrap, or beyond it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.regression.design import Design, Rows


@kernel
def _recurse(
    series: FloatArray, places: IntArray, lags: IntArray, slopes: FloatArray, shocks: FloatArray
) -> None:
    for row in range(places.size):
        value = shocks[row]
        for j in range(lags.size):
            value += slopes[j] * series[places[row] - lags[j]]
        series[places[row]] = value


class Recursion:
    """The autoregression as a bootstrap sees it.

    Values that the likelihood is conditional on, at the start and after each gap, stay as they
    were observed. A response is the series without its missing values.
    """

    def __init__(
        self,
        series: FloatArray,
        places: IntArray,
        lags: IntArray,
        columns: slice,
        exog: FloatArray,
        params: FloatArray,
        constant: FloatArray | None,
    ) -> None:
        self._series, self._known = series, ~np.isnan(series)
        self._places, self._lags, self._columns = np.array(places), np.array(lags), columns
        self._exog, self._constant, self._slopes = exog, constant, params[columns].copy()
        self._drift = np.delete(exog, columns, axis=1) @ np.delete(params, columns)
        self.response = series[self._known]
        ranks = np.cumsum(self._known) - 1
        self._own, self._lagged = ranks[places], ranks[places[:, None] - lags]

    def simulate(self, errors: FloatArray) -> FloatArray:
        series = self._series.copy()
        _recurse(series, self._places, self._lags, self._slopes, self._drift + errors)
        return series[self._known]

    def rows(self, response: FloatArray) -> Rows:
        exog = self._exog.copy()
        exog[:, self._columns] = response[self._lagged]
        return Rows(response[self._own], exog, Design(exog, np.ones(len(exog)), self._constant))


class Origin(NamedTuple):
    """Where forecasts start from."""

    history: FloatArray  # the last values, as many as the longest lag
    exog: FloatArray  # a row of the design for each step, with 0 in the columns of the lags
    lags: IntArray
    columns: slice  # those of the lags

    def paths(self, params: FloatArray, shocks: Iterable[FloatArray]) -> Iterator[FloatArray]:
        """Yield the paths' values step by step. `params` has one column, or one for each path."""
        past: list[FloatArray] = list(self.history)
        for row, shock in zip(self.exog, shocks, strict=False):
            with np.errstate(over="ignore", invalid="ignore"):  # an explosive path may overflow
                value = row @ params + shock
                for slope, lag in zip(params[self.columns], self.lags, strict=True):
                    value += slope * past[-lag]
            past = [*past[1:], value]
            yield value

    def mean_rows(self, params: FloatArray, location: float) -> FloatArray:
        """Return the rows of the design, with forecasts for the lags that are not observed."""
        shocks = np.full((len(self.exog), 1), location)
        series = np.concatenate([self.history, *self.paths(params[:, None], shocks)])
        rows = self.exog.copy()
        rows[:, self.columns] = series[
            self.history.size + np.arange(len(rows))[:, None] - self.lags
        ]
        return rows

    def propagate(self, params: FloatArray, impulses: FloatArray) -> FloatArray:
        """Return what each column of `impulses`, one row a step, adds to the forecasts."""
        still = self._replace(history=np.zeros(self.history.size), exog=np.zeros(self.exog.shape))
        return np.array(list(still.paths(params[:, None], impulses)))
