"""New values for a fitted autoregression: future regressors, more of its series, or another."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.inputs.alignment import align_rows
from statsmodels_logconcave.base.inputs.design_formula import looks_back
from statsmodels_logconcave.base.inputs.tables import as_table, row_labels
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.checks import read_endog

if TYPE_CHECKING:
    from statsmodels_logconcave.tsa.model import LogConcaveAR


def future_regressors(model: "LogConcaveAR", exog: Any, steps: int | None) -> FloatArray:
    """Return the regressors of the steps after the series; by default of all that `exog` has."""
    names = model._outside_names
    if exog is not None and not names:
        raise ValueError("The model has no regressors besides its lags, so pass no exog.")
    if not names or (steps is not None and steps <= 0):
        return np.empty((max(steps or 0, 0), len(names)))
    values = np.empty(0)
    if exog is not None:
        values = _after_the_series(model, _future_rows(model, exog, steps))
    if steps is not None and len(values) < steps:
        raise ValueError(
            f"A forecast of {steps} steps needs {steps} rows of the regressors {names}, but "
            f"has {len(values)}. Pass them as exog, or to predict as exog_oos."
        )
    return values[:steps]


def applied(model: "LogConcaveAR", endog: Any, exog: Any) -> "LogConcaveAR":
    """Return the model for another series. Dates place that in the trend and the seasons."""
    series, outside, index, formula = _read(model, endog, exog, follows=False)
    places = _places(model, index)
    return _like(
        model, formula, series, outside, index, model._start + (0 if places is None else places[0])
    )


def appended(model: "LogConcaveAR", endog: Any, exog: Any) -> "LogConcaveAR":
    """Return the model for its series followed by these values."""
    model._data.arrays()  # says so if they were removed
    series, outside, index, formula = _read(model, endog, exog, follows=True)
    calendar, places = model._calendar, _places(model, index)
    if places is not None and not np.array_equal(places, calendar.length + np.arange(series.size)):
        raise ValueError(
            f"The new values run from {index[0]} to {index[-1]}, but the series ends at "
            f"{calendar.labels[-1]}. Pass all the values that follow it, in order, with NaN for "
            "any that are missing."
        )
    labels = calendar.labels
    if labels is not None:
        is_new = index is not None and index.dtype == labels.dtype and not index.isin(labels).any()
        labels = labels.append(index) if is_new else calendar.span(0, calendar.length + series.size)
    return _like(
        model,
        formula,
        np.r_[model._series, series],
        np.r_[model._outside, outside],
        labels,
        model._start,
    )


def _places(model: "LogConcaveAR", index: Any) -> Any:
    places = model._calendar.positions(index)
    if places is not None and (np.isnan(places).any() or (np.diff(places) == 0).any()):
        raise ValueError(
            "The new dates are not of the kind and frequency that were fitted. Convert them, or "
            "pass an array."
        )
    return None if places is None else places.astype(int)


def _future_rows(model: "LogConcaveAR", exog: Any, steps: int | None) -> Any:
    """Return the rows of `exog` that follow the series, if its labels or its values tell them."""
    calendar, index = model._calendar, row_labels(exog)
    if index is None:
        return exog
    places = calendar.positions(index)
    if places is None:
        if calendar.last_number is None or index.dtype.kind not in "iuf" or not index.is_unique:
            return exog
        following = calendar.times(calendar.length, calendar.length + len(index))
        rows = index.get_indexer(following)
        rows = rows[: np.argmax(np.r_[rows, -1] < 0)]
        # A table of future rows alone may be numbered from 0, and run past the series' length.
        if not rows.size or (index[0] == 0 and not _starts_as_fitted(model, exog)):
            return exog
        return exog.iloc[rows]
    wanted = calendar.length + np.arange(steps or max(np.sum(places >= calendar.length), 1))
    counts = pd.Series(places).value_counts().reindex(wanted, fill_value=0).to_numpy()
    if (counts != 1).any():
        bad = int(np.argmax(counts != 1))
        date = calendar.times(wanted[bad], wanted[bad] + 1)[0]
        raise ValueError(
            f"The forecast needs one row of exog for {date}, but there are {counts[bad]}. Pass the "
            "regressors of the dates after the series, or an array to match rows by position."
        )
    rows = np.flatnonzero(np.isin(places, wanted))
    return exog.iloc[rows[np.argsort(places[rows])]]


def _starts_as_fitted(model: "LogConcaveAR", exog: Any) -> bool:
    if model._outside is None:
        raise ValueError(
            "exog has more rows than the series, so it may hold past values too. Pass only the "
            "rows that follow the series."
        )
    given = model._data.new_rows(exog.iloc[: model._length], model._outside_names)[0]
    return given.shape == model._outside.shape and np.allclose(
        given, model._outside, equal_nan=True
    )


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
    model: "LogConcaveAR", formula: Any, series: Any, outside: FloatArray, index: Any, start: int
) -> "LogConcaveAR":
    other: Any = object.__new__(type(model))
    other._start, other._left_side, other.formula = start, model._left_side, model.formula
    series = series if index is None else pd.Series(series, index)
    other.__init__(series, exog=outside, **{**model._get_init_kwds(), "missing": "drop"})
    kept = {key: getattr(model._data, key) for key in ("name", "names", "exog_labels")} | {
        "formula": formula
    }
    other._data, other._outside_names = replace(other._data, **kept), model._outside_names
    other.initialize()
    return other
