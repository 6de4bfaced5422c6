"""The time axis of a series: its labels, and how they carry on."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.tsatools import freq_to_period

from statsmodels_logconcave.base.options import check_count, warn


def read_time_index(index: Any) -> Any:
    """Return the index, with its frequency if it has one. Warns where rows may be missing."""
    if index is None:
        return None
    if index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        if index.hasnans or not (index.is_monotonic_increasing and index.is_unique):
            raise ValueError(
                "The dates of the series must increase, and none may be repeated or missing. "
                "Sort the rows with sort_index(), and keep one row for each date."
            )
        if isinstance(index, pd.DatetimeIndex) and index.freq is None and len(index) > 2:
            index = pd.DatetimeIndex(index, freq="infer")
        if not is_regular(index):
            warn(
                "The date index is irregular. Its rows are taken as consecutive steps, which "
                "closes any gap, and forecasts get positions for labels. If dates are missing, "
                "insert them with asfreq() and pass missing='drop'.",
                ValueWarning,
            )
    elif index.dtype.kind in "iufm" and len(index) > 2:
        steps = np.diff(index.to_numpy()).astype(float)
        if not (np.abs(steps - steps[0]) <= 0.2 * np.abs(steps[0])).all():
            warn(
                "The index is not evenly spaced, so rows may be missing or out of order. They are "
                "taken as consecutive steps, which closes any gap. Keep missing rows as NaN and "
                "pass missing='drop', or use reset_index(drop=True) if there is no gap.",
                ValueWarning,
            )
    return index


def is_regular(index: Any) -> bool:
    """Return whether an index holds dates that can be carried on."""
    if isinstance(index, pd.PeriodIndex):
        return bool((np.diff(index.asi8) == index.freq.n).all())
    return isinstance(index, pd.DatetimeIndex) and index.freq is not None


def read_period(period: Any, index: Any) -> int:
    """Return the length of the seasonal cycle: as given, or from the dates' frequency."""
    if period is not None:
        return check_count(period, "period", minimum=2)
    try:
        found = freq_to_period(index.freq) if is_regular(index) and index.freq.n == 1 else 0
    except ValueError:
        found = 0
    if found < 2:
        raise ValueError(
            "seasonal=True needs period, such as 12 for months, since the series has no dates "
            "that tell it."
        )
    return int(found)


def steps_between(last: Any, index: Any) -> int | None:
    """Return how many steps after the date in `last` an index starts, if both have dates."""
    if last is None or not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    if type(index) is type(last) and index.freq in (None, last.freq):
        between = pd.period_range if isinstance(last, pd.PeriodIndex) else pd.date_range
        early, late = sorted([last[0], index[0]])
        dates = between(early, late, freq=last.freq)
        if len(dates) and (dates[0], dates[-1]) == (early, late):
            return (len(dates) - 1) * (1 if late == index[0] else -1)
    raise ValueError(
        f"The new dates are not of the kind and frequency ({last.freqstr}) that were fitted. "
        "Convert them, or pass an array."
    )


def future_labels(last: Any, length: int, steps: int) -> pd.Index:
    """Return the labels of the steps after a series of this length.

    `last` is a regular index of its last date, or None, which gives positions.
    """
    if last is None:
        return pd.RangeIndex(length, length + steps)
    if isinstance(last, pd.PeriodIndex):
        return pd.period_range(last[0], periods=steps + 1, name=last.name)[1:]
    dates = pd.date_range(last[0], periods=steps + 1, freq=last.freq, name=last.name)
    return dates[1:].as_unit(last.unit)


def position_of(key: Any, name: str, index: Any, last: Any, length: int) -> int:
    """Return the position that a whole number or a label stands for, also beyond the series."""
    if isinstance(key, int | np.integer) and not isinstance(key, bool):
        if key >= -length:
            return int(key) if key >= 0 else int(key) + length
        raise ValueError(f"{name}={key} lies before the series, which has {length} rows.")
    try:
        if isinstance(last, pd.PeriodIndex):
            key = pd.Period(key, last.freq)
            if key > last[0]:
                return length - 2 + len(pd.period_range(last[0], key))
        elif last is not None:
            key = pd.Timestamp(key)
            key = key.tz_localize(last.tz) if key.tz is None else key.tz_convert(last.tz)
            if key > last[0]:
                return length - 1 + pd.date_range(last[0], key, freq=last.freq).get_loc(key)
        return int(index.get_loc(key))
    except (KeyError, TypeError, ValueError, AttributeError, pd.errors.InvalidIndexError) as error:
        raise ValueError(
            f"{name}={key!r} is not a date of the series, nor one that follows at its frequency. "
            "Pass such a date, or a position."
        ) from error
