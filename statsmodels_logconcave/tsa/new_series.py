"""A fitted autoregression's model for another series, or for its own series continued."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.sample import align_rows
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.checks import read_endog
from statsmodels_logconcave.tsa.calendar import future_labels, steps_between

if TYPE_CHECKING:
    from statsmodels_logconcave.tsa.model import LogConcaveAR


def applied(model: "LogConcaveAR", endog: Any, exog: Any) -> "LogConcaveAR":
    """Return the model for another series. Dates place that in the trend and the seasons."""
    series, outside, index = _read(model, endog, exog)
    steps = steps_between(model._last_date, index)
    start = model._start + (0 if steps is None else model._length - 1 + steps)
    return _like(model, series, outside, index, start)


def appended(model: "LogConcaveAR", endog: Any, exog: Any) -> "LogConcaveAR":
    """Return the model for its series followed by these values."""
    model._data.arrays()  # says so if they were removed
    series, outside, index = _read(model, endog, exog)
    last, times = model._last_date, model._times
    if steps_between(last, index) not in (None, 1):
        raise ValueError(
            f"The new values begin at {index[0]}, but the series ends at {times[-1]}. Pass the "
            "values that follow it, with NaN for any that are missing."
        )
    if times is not None:
        is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        if index is None or (last is not None and not is_dated) or index[0] in times:
            index = future_labels(last, model._length, series.size)
            times = pd.RangeIndex(model._length) if last is None else times
        times = times.append(index)
    whole = np.r_[model._series, series], np.r_[model._outside, outside]
    return _like(model, *whole, times, model._start)


def _read(model: "LogConcaveAR", endog: Any, exog: Any) -> tuple[FloatArray, FloatArray, Any]:
    """Return a series, its regressors and its index. A table goes through the formula."""
    name, names = model._data.name, model._outside_names
    if model._left_side is not None:
        if isinstance(endog, pd.Series) and isinstance(endog.name, str) and endog.name != name:
            endog = endog.to_frame()
        if isinstance(endog, pd.DataFrame | dict):
            table = pd.DataFrame(endog)
            endog = model._left_side.evaluate(table)
            exog = table if exog is None and names else exog
    series, _, index = read_endog([endog] if np.isscalar(endog) else endog)
    if (exog is None) == bool(names):
        raise ValueError(
            f"The model has the regressors {names}. Pass their new values as exog."
            if names
            else "The model has no regressors besides its lags, so pass no exog."
        )
    outside = np.empty((series.size, 0))
    if names:
        outside = model._data.new_rows(align_rows(exog, "exog", index), names)[0]
    if len(outside) != series.size:
        raise ValueError(
            f"exog has {len(outside)} rows, but endog has {series.size}. Pass one for each."
        )
    return series, outside, index


def _like(
    model: "LogConcaveAR", series: Any, outside: FloatArray, index: Any, start: int
) -> "LogConcaveAR":
    other: Any = object.__new__(type(model))
    other._start, other._left_side, other.formula = start, model._left_side, model.formula
    series = series if index is None else pd.Series(series, index)
    other.__init__(series, exog=outside, **{**model._get_init_kwds(), "missing": "drop"})
    kept = {key: getattr(model._data, key) for key in ("name", "names", "formula", "exog_labels")}
    other._data, other._outside_names = replace(other._data, **kept), model._outside_names
    other.initialize()
    return other
