"""New values for a fitted autoregression: future regressors, more of its series, or another."""

import copy
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.inputs.alignment import align_rows
from statsmodels_logconcave.base.inputs.calendar import Calendar, NumberAxis
from statsmodels_logconcave.base.inputs.design_formula import looks_back
from statsmodels_logconcave.base.inputs.sample import complete_rows
from statsmodels_logconcave.base.inputs.tables import as_pandas, as_table, row_labels
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.checks import read_endog

if TYPE_CHECKING:
    from statsmodels_logconcave.tsa.model import LogConcaveAR


def observed_length(series: FloatArray) -> int:
    """Return the number of rows up to the last that has a value."""
    if np.isnan(series).all():
        raise ValueError("Every value of the series is missing. Check the column.")
    return int(np.flatnonzero(~np.isnan(series))[-1]) + 1


def future_regressors(
    model: "LogConcaveAR", calendar: Calendar, exog: Any, steps: int | None
) -> FloatArray:
    """Return the regressors of the steps after the series; by default of all that `exog` has."""
    names = model._outside_names
    if exog is not None and not names:
        raise ValueError("The model has no regressors besides its lags, so pass no exog.")
    if not names or (steps is not None and steps <= 0):
        return np.empty((max(steps or 0, 0), len(names)))
    values = np.empty(0)
    if exog is not None:
        values = _after_the_series(model, _future_rows(model, calendar, exog, steps))
    if steps is not None and len(values) < steps:
        raise ValueError(
            f"A forecast of {steps} steps needs {steps} rows of the regressors {names}, but "
            f"has {len(values)}. Pass them as exog, or to predict as exog_oos."
        )
    return values[:steps]


def applied(model: "LogConcaveAR", endog: Any, exog: Any) -> "LogConcaveAR":
    """Return the model for another series. Dates place that in the trend and the seasons."""
    series, outside, index, formula = _read(model, endog, exog, follows=False)
    own, start = model._calendar, model._start
    places = own.positions(index)
    calendar = Calendar.read(index, observed_length(series), like=own)
    if places is not None and not own.has_spacing_of(places, "t" in model.trend or model.seasonal):
        raise ValueError(
            "The new dates are not of the kind and frequency that were fitted. Convert them, or "
            "pass an array."
        )
    return _like(
        model,
        formula,
        series,
        outside,
        calendar,
        start + (0 if places is None else math.ceil(places[0])),
    )


def appended(model: "LogConcaveAR", endog: Any, exog: Any) -> "LogConcaveAR":
    """Return the model for its series followed by these values."""
    model._data.arrays()  # says so if they were removed
    new, outside, index, formula = _read(model, endog, exog, follows=True)
    series = np.r_[model._series, new]
    if index is not None and np.array_equal(new[: model._length], model._series, equal_nan=True):
        raise ValueError(
            "The new values begin with all those of the series. Pass only those that follow it, "
            "or pass the whole to apply()."
        )
    calendar = model._calendar.extended(index, new.size, observed_length(series))
    return _like(model, formula, series, np.r_[model._outside, outside], calendar, model._start)


def _future_rows(model: "LogConcaveAR", calendar: Calendar, exog: Any, steps: int | None) -> Any:
    """Return the rows of `exog` that follow the series, if its labels or its values tell them."""
    table, index = as_pandas(exog), row_labels(exog)
    if not isinstance(table, pd.Series | pd.DataFrame):
        return exog
    rows = calendar.rows_after(index, steps)
    if rows is not None:
        return table.iloc[rows]
    # A table that is numbered from 0 may hold future rows alone, or the series' rows too.
    if model._outside is None:
        if len(table) > max(model._length, steps or 0):
            raise ValueError(
                "exog has more rows than the series, so it may hold past values too. Pass only "
                "the rows that follow the series."
            )
        return exog
    past = np.arange(model._length)
    if index is not None and index.is_unique and isinstance(calendar.axis, NumberAxis):
        past = index.get_indexer(calendar.labels)
    if past.min() < 0 or past[-1] >= len(table) - 1 or len(table) == steps:
        return exog
    given = model._data.new_rows(table.iloc[past], model._outside_names)[0]
    is_whole = np.isclose(given, model._outside, rtol=1e-6, atol=0) | np.isnan(
        given + model._outside
    )
    return table.iloc[past[-1] + 1 :] if is_whole.all() else exog


def _after_the_series(model: "LogConcaveAR", exog: Any) -> FloatArray:
    """Return the regressors of rows that follow the series, which a formula may look back on."""
    formula, names = model._data.formula, model._outside_names
    if formula is None:
        return model._data.new_rows(exog, names)[0]
    if not formula.looks_back:
        values = model._data.new_rows(exog, names)[0]
        if not np.isnan(values).any() or model._outside is None:
            return values
    elif model._outside is None:
        raise ValueError(
            "The formula uses earlier rows, as shift does, and remove_data() has taken them out. "
            "Fit the model again, or save it with remove_data=False."
        )
    return model._data.new_rows(formula.evaluate(exog, after=model._length), names, False)[0]


def _read(
    model: "LogConcaveAR", endog: Any, exog: Any, follows: bool
) -> tuple[FloatArray, FloatArray, Any, Any]:
    """Return a series, its regressors, its index and its formula, through which a table goes."""
    names, table = model._outside_names, as_table(endog)
    if (
        model._left_side is not None
        and table is not None
        and list(table.columns) != [model._data.name]
    ):
        if follows and looks_back(model._left_side.formula):
            raise ValueError(
                "The left side of the formula uses earlier rows, as diff does. Pass its new values "
                "as an array, or pass the whole table to apply()."
            )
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
        exog = align_rows(exog, "exog", index)
        outside = (
            _after_the_series(model, exog) if follows else model._data.new_rows(exog, names)[0]
        )
    if len(outside) != series.size:
        raise ValueError(
            f"exog has {len(outside)} rows, but endog has {series.size}. Pass one for each."
        )
    formula = model._data.formula
    if formula is not None and names:
        formula = formula.followed_by(exog, model._length if follows else 0)
    return series, outside, index, formula


def _like(
    model: "LogConcaveAR",
    formula: Any,
    series: Any,
    outside: FloatArray,
    calendar: Calendar,
    start: int,
) -> "LogConcaveAR":
    complete_rows({"endog": series, "exog": outside}, "drop")
    other, data = copy.copy(model), model._data
    other._start = start
    other._take_series(series, outside, calendar, data.name, data.names, data.exog_labels)
    other._data = replace(other._data, formula=formula)
    return other
