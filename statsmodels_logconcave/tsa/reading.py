"""The one reader of time: what a series' labels say about the order and spacing of its rows."""

import re
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_logconcave.base.options import warn
from statsmodels_logconcave.tsa.text_dates import Reading, readings

_FIRST_YEAR, _LAST_YEAR = 1000, 3000
_TIME_NAME = re.compile(r"(?i)year|yr|date|time|period")
_NEWEST_FIRST = "The rows are newest first. Put them in time order, for example with [::-1]."
_STACKED = (
    "some are repeated. If the rows stack several subjects, fit each on its own. Otherwise keep "
    "one row for each time."
)


def as_dates(index: Any, quiet: bool = False) -> Reading | None:
    """Return the labels as dates, if they are any kind of date. The spelling is "" unless text."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return Reading(index, "")
    if isinstance(index, pd.MultiIndex):
        return _year_and_season(index)
    if isinstance(index, pd.CategoricalIndex):
        return as_dates(pd.Index(np.asarray(index), name=index.name), quiet)
    if not len(index):
        return None
    if index.dtype.kind == "M" or index.inferred_type in ("date", "datetime", "datetime64"):
        return Reading(pd.DatetimeIndex(index.astype(object), name=index.name), "")
    if index.inferred_type == "period":
        return Reading(pd.PeriodIndex(index), "")
    is_packed = index.dtype.kind in "iu" and not index.hasnans and 150_000 < index.min() < 1e8
    is_text = index.inferred_type == "string" and not index.hasnans
    found = (
        readings(index) if is_text or (is_packed and not isinstance(index, pd.RangeIndex)) else []
    )
    if len(found) < 2:
        return found[0] if found else None
    found.sort(
        key=lambda one: (not is_regular(_with_frequency(one.dates)), not _is_ordered(one.dates))
    )
    if not quiet and _is_ordered(found[1].dates):
        differ = int(np.argmax(found[0].dates != found[1].dates))
        warn(
            f"The dates are ambiguous: {index[differ]!r} could have the day or the month first. It "
            f"is read as {found[0].dates[differ]:%d %B %Y}. To be sure, convert the index with "
            "pandas.to_datetime(..., dayfirst=...).",
            ValueWarning,
        )
    return found[0]


def as_numbers_of_time(index: Any) -> Any:
    """Return the labels as a plain index of numbers or durations, or None if they are neither."""
    if index.dtype.kind not in "iufm" and index.inferred_type not in ("integer", "floating"):
        return None
    if index.hasnans:
        return None
    return (
        index
        if isinstance(index.dtype, np.dtype) and index.dtype != object
        else pd.Index(index.tolist(), name=index.name)
    )


def are_years(numbers: Any) -> bool:
    """Return whether an index of numbers may be years."""
    return numbers.dtype.kind != "m" and _FIRST_YEAR <= numbers.min() <= numbers.max() <= _LAST_YEAR


def is_regular(index: Any) -> bool:
    """Return whether an index holds dates that can be carried on."""
    if isinstance(index, pd.PeriodIndex):
        return bool((np.diff(index.asi8) == index.freq.n).all())
    return isinstance(index, pd.DatetimeIndex) and index.freq is not None and index.freq.n > 0


def time_level(index: Any) -> Any:
    """Return the index, or of several levels the one that varies. Warns if more than one does."""
    if not isinstance(index, pd.MultiIndex) or _year_and_season(index) is not None:
        return index
    levels = [index.get_level_values(j) for j in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1]
    unique = [level for level in varying if level.is_unique or len(varying) == 1]
    if unique:
        return next((level for level in unique if as_dates(level, quiet=True)), unique[0])
    warn(
        "The index has several levels, as that of stacked subjects does, but the rows are taken "
        "as one series in time order. Fit each subject on its own, or use reset_index(drop=True) "
        "if they are one series.",
        ValueWarning,
    )
    return pd.RangeIndex(len(index))


def checked_dates(dates: Any) -> Any:
    """Return increasing dates, with their frequency if they have one. Warns of gaps."""
    _refuse_disorder(dates, "dates")
    dates = _with_frequency(dates)
    if not is_regular(dates):
        warn(
            "The date index is irregular. Its rows are taken as consecutive steps, which "
            "closes any gap, and forecasts get positions for labels. If dates are missing, "
            "insert them with asfreq() and pass missing='drop'.",
            ValueWarning,
        )
    return dates


def checked_step(numbers: Any) -> Any:
    """Return the step by which numbered rows carry on. Warns of gaps and disorder."""
    # A range that runs down may come from turning newest-first rows round.
    if are_years(numbers) and not isinstance(numbers, pd.RangeIndex):
        _refuse_disorder(numbers, "years")
    values = numbers.to_numpy()
    steps = np.diff(values.astype(np.int64) if values.dtype.kind == "u" else values)
    if not steps.size:
        return 1
    step = np.sort(np.abs(steps))[steps.size // 2]
    if numbers.is_monotonic_decreasing and numbers.is_unique:
        warn(
            "The index runs downwards, so the rows may be newest first. They are taken as oldest "
            "first. Turn them round with [::-1], or use reset_index(drop=True) if they are right.",
            ValueWarning,
        )
    elif not step or (np.abs(steps - step) > 0.2 * step).any():
        warn(
            "The index is not evenly spaced, so rows may be missing, out of order or of several "
            "subjects. They are taken as consecutive steps, which closes any gap. Keep missing "
            "rows as NaN and pass missing='drop', or use reset_index(drop=True) if there is no "
            "gap.",
            ValueWarning,
        )
    elif values.dtype.kind == "f":  # such as months, written as years with a few decimals
        return float(steps.mean())
    return step or 1


def check_other_labels(index: Any) -> None:
    """Warn if labels that tell no time are repeated."""
    if not index.is_unique:
        warn(
            "The index repeats labels, as that of stacked subjects does, but the rows are taken as "
            "one series. Fit each subject on its own, or use reset_index(drop=True).",
            ValueWarning,
        )


def check_time_columns(frame: pd.DataFrame) -> None:
    """Warn if the table has columns of times, and its rows are not in the order of any."""
    out_of_order = []
    for label, column in frame.items():
        values = pd.Index(column.dropna())
        numbers = as_numbers_of_time(values) if len(values) else None
        is_named = bool(_TIME_NAME.search(str(label)))
        if numbers is not None and is_named and are_years(numbers):
            in_order = numbers.is_monotonic_increasing
        elif (numbers is None or is_named) and (found := as_dates(values, quiet=True)):
            in_order = _is_ordered(found.dates)
        else:
            continue
        if in_order:
            return
        out_of_order.append(label)
    if out_of_order:
        warn(
            f"The times in column {out_of_order[0]!r} do not increase, so the rows may be newest "
            "first or of several subjects. They are taken as one series, oldest first. Sort them "
            "by that column, and fit each subject on its own.",
            ValueWarning,
        )


def _refuse_disorder(times: Any, what: str) -> None:
    if _is_ordered(times):
        return
    if times.hasnans:
        cause = "some are missing. Fill them in, or drop those rows."
    elif not times.is_unique:
        cause = _STACKED
    elif times.is_monotonic_decreasing:
        cause = f"they fall. {_NEWEST_FIRST}"
    else:
        cause = "they are out of order. Sort the rows by time; text sorts by the alphabet."
    raise ValueError(f"The {what} of the series must increase, but {cause}")


def _is_ordered(times: Any) -> bool:
    return not times.hasnans and times.is_monotonic_increasing and times.is_unique


def _with_frequency(dates: Any) -> Any:
    if isinstance(dates, pd.DatetimeIndex) and dates.freq is None and len(dates) > 2:
        return pd.DatetimeIndex(dates, freq="infer")
    return dates


def _year_and_season(index: pd.MultiIndex) -> Reading | None:
    """Read (year, quarter) or (year, month)."""
    levels = [as_numbers_of_time(index.get_level_values(j)) for j in range(index.nlevels)]
    if len(levels) != 2 or any(level is None for level in levels) or not are_years(levels[0]):
        return None
    years, seasons = (level.to_numpy().astype(np.int64) for level in levels)
    count = seasons.max()
    if seasons.min() != 1 or count not in (4, 12):
        return None
    ordinals = (years - 1970) * count + seasons - 1
    return Reading(pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if count == 4 else "M"), "")
