"""The time axis of a series: its labels, how they carry on, and which row a date stands for."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.base.tsa_model import get_index_loc
from statsmodels.tsa.tsatools import freq_to_period

from statsmodels_logconcave.base.options import check_count
from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.tsa.reading import (
    are_years,
    as_dates,
    as_numbers_of_time,
    check_other_labels,
    checked_dates,
    checked_step,
    is_regular,
    time_level,
)

_NOT_FOUND = (KeyError, TypeError, ValueError, AttributeError, pd.errors.InvalidIndexError)


@stored_record(
    "calendar", "length", "labels", "last_date", "spelling", "last_number", "step", "years"
)
@dataclass(frozen=True)
class Calendar:
    """The times of a series. Those with neither regular dates nor numbers go on as positions."""

    length: int
    labels: Any = None  # the caller's; None if there are none, or they were removed
    last_date: Any = None  # an index of the last date alone, with its frequency
    spelling: str = ""  # the dates' format, if the labels are text
    last_number: Any = None  # an index of the greatest label alone
    step: Any = 1
    years: bool = False

    @classmethod
    def read(cls, index: Any, length: int) -> "Calendar":
        """Check the labels of a series, of which the first `length` are kept."""
        if index is None:
            return cls(length)
        times = time_level(index)
        if (found := as_dates(times)) is not None:
            dates = checked_dates(found.dates)
            # Date objects stand for the same labels as timestamps do.
            keeps_labels = (
                found.spelling or not isinstance(index.dtype, np.dtype) or index.nlevels > 1
            )
            labels = index if keeps_labels and not isinstance(index, pd.DatetimeIndex) else dates
            last = dates[length - 1 : length] if is_regular(dates) else None
            return cls(length, labels[:length], last, found.spelling)
        if (numbers := as_numbers_of_time(times)) is not None:
            step, greatest = (
                checked_step(numbers),
                pd.Index([numbers[:length].max()], name=times.name),
            )
            years = are_years(numbers) and numbers.is_monotonic_increasing
            return cls(length, index[:length], None, "", greatest, step, years)
        check_other_labels(times)
        return cls(length, index[:length])

    @property
    def tells_time(self) -> bool:
        """Whether the labels are regular dates, or years."""
        return self.last_date is not None or self.years

    def without_rows(self) -> "Calendar":
        """Return a copy that keeps only what forecasts need."""
        return replace(self, labels=None)

    def period(self, period: Any) -> int:
        """Return the length of the seasonal cycle: as given, or from the dates' frequency."""
        if period is not None:
            return check_count(period, "period", minimum=2)
        found = round(1 / self.step) if self.years else 0
        if self.last_date is not None and self.last_date.freq.n == 1:
            with contextlib.suppress(ValueError):
                found = freq_to_period(self.last_date.freq)
        if found < 2:
            raise ValueError(
                "seasonal=True needs period, such as 12 for months, since the series has no dates "
                "that tell it."
            )
        return int(found)

    def times(self, first: int, stop: int) -> pd.Index:
        """Return the dates or numbers at these positions, counted back and on from the last."""
        last, offsets = self.last_date, np.arange(first, stop) - self.length + 1
        if isinstance(last, pd.PeriodIndex):
            return pd.period_range(last[0] + int(offsets[0]), periods=offsets.size, name=last.name)
        if last is not None:
            back, on = max(-int(offsets[0]), 0), max(int(offsets[-1]), 0)
            start = pd.date_range(end=last[0], periods=back + 1, freq=last.freq)[0]
            dates = pd.date_range(start, periods=back + on + 1, freq=last.freq, name=last.name)
            return dates[offsets[0] + back : offsets[-1] + back + 1].as_unit(last.unit)
        if self.last_number is None:
            return pd.RangeIndex(first, stop)
        values, name = self.last_number.to_numpy()[0] + offsets * self.step, self.last_number.name
        if values.dtype.kind == "i":
            return pd.RangeIndex(values[0], values[-1] + 1, int(self.step), name=name)
        return pd.Index(values.round(9) if self.years else values, name=name)

    def span(self, first: int, stop: int) -> pd.Index:
        """Return the labels of these positions. A row of the series keeps the caller's."""
        if first >= self.length:
            return self.times(first, stop)
        own = self.labels[first:stop]
        if stop <= self.length:
            return own
        future = self.times(self.length, stop)
        if self.last_date is not None and self.spelling:
            future = future.strftime(self.spelling).astype(np.asarray(own).dtype)
        elif self.last_date is not None and own.dtype.kind == "M" and own.dtype != future.dtype:
            future = future.date if "date32" in str(own.dtype) else future
            future = pd.Index(future, dtype=own.dtype, name=own.name)
        return own.to_flat_index().append(future)

    def position(self, key: Any, name: str, last: bool = False) -> int:
        """Return the position of a number or label; of a whole month, say, the first or `last`."""
        if (
            isinstance(key, int | np.integer)
            and not isinstance(key, bool)
            and not self.is_year(key)
        ):
            if key >= -self.length:
                return int(key) if key >= 0 else int(key) + self.length
            raise ValueError(f"{name}={key} lies before the series, which has {self.length} rows.")
        try:
            found = self._find(key)
            if isinstance(found, slice):
                found = found.stop - 1 if last else found.start
            return int(found)
        except _NOT_FOUND as error:
            raise ValueError(
                f"{name}={key!r} is not a date of the series, nor one that follows at its "
                "frequency. Pass such a date, or a position."
            ) from error

    def is_year(self, number: Any) -> bool:
        """Return whether a whole number is a year, being far beyond the positions of the series."""
        return self.years and number >= np.floor(self.times(0, 1)[0]) > self.length

    def positions(self, index: Any) -> Any:
        """Return the position of each label, or None unless both they and the series tell time.

        One that falls between the series' times has NaN.
        """
        if index is None or not len(index) or not self.tells_time:
            return None
        if isinstance(index, pd.MultiIndex) and as_dates(index) is None:
            index = time_level(index)
        if self.years:
            numbers = as_numbers_of_time(index)
            if numbers is None or not are_years(numbers):
                return None
            steps = (numbers.to_numpy() - self.last_number[0]) / self.step
            return (
                np.where(np.abs(steps - steps.round()) < 0.2, steps.round(), np.nan)
                + self.length
                - 1
            )
        dates = self._as_own_dates(index)
        if dates is None:
            return None
        last, is_periods = self.last_date, isinstance(self.last_date, pd.PeriodIndex)
        between = pd.period_range if is_periods else pd.date_range
        before = between(min(dates.min(), last[0]), last[0], freq=last.freq)
        after = between(last[0], max(dates.max(), last[0]), freq=last.freq)
        first = self.length - len(before) - 1
        places = self.times(first, self.length + len(after)).get_indexer(dates)
        return np.where(places < 0, np.nan, places + first)

    def _as_own_dates(self, index: Any) -> Any:
        """Return dates of the series' kind, or None if these are no dates."""
        last, dates = self.last_date, None
        if self.spelling and not isinstance(last, pd.PeriodIndex) and index.dtype.kind != "M":
            with contextlib.suppress(ValueError):
                dates = pd.to_datetime(
                    index.astype(str), format=self.spelling, utc="%z" in self.spelling
                )
        if dates is None:
            if (found := as_dates(index)) is None:
                return None
            dates = found.dates
        if isinstance(last, pd.PeriodIndex):
            if isinstance(dates, pd.PeriodIndex):
                return dates.asfreq(last.freq)
            return dates.tz_localize(None).to_period(last.freq)
        if isinstance(dates, pd.PeriodIndex):
            starts = dates.to_timestamp().tz_localize(last.tz)
            return pd.DatetimeIndex([last.freq.rollforward(start) for start in starts])
        return dates.tz_localize(last.tz) if dates.tz is None else dates.tz_convert(last.tz)

    def _find(self, key: Any) -> Any:
        if self.years:
            year = float(key)
            if self.step < 1 and isinstance(key, str | int | np.integer):  # all of that year
                ends = (np.array([year, year + 1]) - self.last_number[0]) / self.step
                first, stop = np.ceil(ends - 0.2).astype(int) + self.length - 1
                return slice(max(first, 0), stop) if stop > 0 else None
            if self.labels is not None and year in self.labels:
                return self.labels.get_loc(year)
            found = self.positions(pd.Index([year]))[0]
            return found if found >= (0 if self.labels is None else self.length) else None
        if self.last_date is None or (
            self.spelling and self.labels is not None and key in self.labels
        ):
            return self.labels.get_loc(key)
        if isinstance(key, str) and self.spelling:
            with contextlib.suppress(ValueError):
                key = pd.to_datetime(key, format=self.spelling)
        if isinstance(key, str):
            own = self.times(0, self.length)
            if isinstance(own, pd.DatetimeIndex) and own.tz is not None:
                stamp = pd.Timestamp(key)
                if (stamp := stamp if stamp.tz else stamp.tz_localize(own.tz)) > own[-1]:
                    key = stamp.tz_convert(own.tz)
            return get_index_loc(key, own)[0]
        found = self.positions(
            pd.Index([pd.Timestamp(key) if isinstance(key, np.datetime64) else key])
        )[0]
        return found if found >= 0 else None
