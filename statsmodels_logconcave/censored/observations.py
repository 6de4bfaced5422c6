"""Censored observations, checked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_logconcave.base.inputs.alignment import align_rows
from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.inputs.sample import (
    Sample,
    check_spread,
    complete_rows,
    read_sample,
)
from statsmodels_logconcave.base.inputs.tables import as_table, row_labels
from statsmodels_logconcave.base.matrices import group_equal_rows
from statsmodels_logconcave.base.options import warn
from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.bounds import Bounds
from statsmodels_logconcave.distributions.transformed import MonotoneMap
from statsmodels_logconcave.distributions.transformed.choice import check_domain, domain_of


@stored_record("censored_observations", "sample")
@dataclass(frozen=True)
class Observations:
    """Intervals. The two columns of `sample.values` are their ends, and may be infinite."""

    sample: Sample

    def distinct(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the ends of the distinct intervals that have weight, and the weight of each."""
        weights = self.sample.row_weights
        weights = np.ones(len(self.sample.values)) if weights is None else weights
        intervals = self.sample.values[weights > 0]
        equal = group_equal_rows(intervals)
        lower, upper = intervals[equal.firsts].T.copy()
        return lower, upper, equal.totals(weights[weights > 0])

    def counts(self) -> dict[str, int]:
        """Return the number of observations of each kind."""
        lower, upper = self.sample.values.T
        weights, counts = self.sample.row_weights, self.sample.freq_weights
        counts = np.ones(lower.size) if counts is None else counts
        counts = counts if weights is None else counts * (weights > 0)
        kinds = {
            "Exact": lower == upper,
            "Right-censored": np.isinf(upper),
            "Left-censored": np.isinf(lower) & np.isfinite(upper),
            "Interval-censored": np.isfinite(lower) & np.isfinite(upper) & (lower < upper),
        }
        return {kind: int(counts @ rows) for kind, rows in kinds.items()}

    def within(self, bounds: Bounds | None) -> "Observations":
        """Return the intervals cut back to the bounds, and refuse one that lies beyond them."""
        if bounds is None:
            return self
        lower, upper, _ = self.distinct()
        outside = np.flatnonzero((upper < bounds[0]) | (lower > bounds[1]))
        if outside.size:
            raise ValueError(
                f"The interval [{lower[outside[0]]:g}, {upper[outside[0]]:g}] lies outside "
                f"bounds=({bounds[0]:g}, {bounds[1]:g}). Correct or drop that row, or widen them."
            )
        return Observations(replace(self.sample, values=np.clip(self.sample.values, *bounds)))

    def informative_range(self) -> Bounds:
        """Return the lowest detection limit and the end of follow-up; infinite if there is none.

        Beyond them the data give the share of values, and nothing of their shape.
        """
        lower, upper, _ = self.distinct()
        below = lower[(upper == upper.min()) & (lower < upper)]
        is_limit = np.isinf(below).any() or (below.size and (lower == upper).any())
        ends_censored = np.isinf(upper[lower == lower.max()]).any()
        return upper.min() if is_limit else -np.inf, lower.max() if ends_censored else np.inf

    def resampled(self, generator: np.random.Generator) -> "Observations":
        """Draw as many observations again, with replacement."""
        lower, upper, weights = self.distinct()
        counts = generator.multinomial(self.sample.nobs, weights / weights.sum())
        return Observations(Sample(np.column_stack([lower, upper]), None, counts.astype(float)))

    def mapped(self, transform: MonotoneMap, name: str, cure: bool) -> tuple["Observations", float]:
        """Return the intervals after a map, and the log-Jacobian of the exact observations.

        An interval that reaches an end of the map's domain becomes open there.
        """
        lower, upper, weights = self.distinct()
        exact, (low, high) = lower == upper, domain_of(transform)
        ends = np.r_[lower[exact | (lower != low)], upper[exact | (upper != high) | cure]]
        check_domain((transform,), ends, [name])
        after = Observations(replace(self.sample, values=transform(self.sample.values)))
        after.check_determined(cure)
        logs = transform.log_derivative(lower[exact])
        return after, float(self.sample.nobs * (weights[exact] @ logs) / weights.sum())

    def check_determined(self, cure: bool) -> None:
        """Refuse intervals that all share a point: a spike there explains them all."""
        lower, upper, _ = self.distinct()
        if np.isinf(upper).all() or np.isinf(lower).all():
            side = "right" if np.isinf(upper).all() else "left"
            raise ValueError(
                f"Every observation is {side}-censored, so the estimate is undetermined. "
                "At least two events must be seen, exactly or within separate intervals."
            )
        subject = "interval"
        if cure:  # the cured explain the right-censored observations, whatever the density
            subject = "interval that is not right-censored"
            lower, upper = lower[np.isfinite(upper)], upper[np.isfinite(upper)]
        if lower.max() <= upper.min():
            raise ValueError(
                f"Every {subject} holds or touches the point {upper.min():g}, so the estimate is "
                "undetermined. At least two observations must lie apart, such as two distinct "
                "exact values."
            )


def read_intervals(
    lower: Any, upper: Any, weights: Any, freq_weights: Any, missing: str
) -> Observations:
    """Check the arguments of `CensoredLogConcaveDensity`."""
    index, labels, (low, high) = _two_columns(lower=lower, upper=upper)
    _check_blank_ends(low, high, missing)
    # Infinite ends are welcome here, so the shared checks get to see only what is missing.
    gaps = np.where(np.isnan(low) | np.isnan(high), np.nan, 0.0)
    rows = gaps if index is None else pd.Series(gaps, index=index)
    sample = read_sample(rows, weights, freq_weights, missing, name="lower or upper")
    values = np.column_stack([low, high])

    for wrong, problem in (
        (low > high, "is reversed: lower is above upper. Swap the ends, or check the columns"),
        ((low == high) & np.isinf(low), "has both ends infinite. Give the last time it was seen"),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            place = f"position {row}" if index is None else f"label {index[row]}"
            raise ValueError(f"The interval [{low[row]:g}, {high[row]:g}] at {place} {problem}.")
    kept = values if sample.kept is None else values[sample.kept]
    observations = Observations(replace(sample, values=kept, labels=labels))
    observations.check_determined(cure=False)
    ends = np.concatenate(observations.distinct()[:2])
    check_spread(Sample(ends[np.isfinite(ends)]), "the intervals")
    return observations


def _check_blank_ends(lower: FloatArray, upper: FloatArray, missing: str) -> None:
    """A row with one blank end is most likely censored, and to drop such rows biases the fit."""
    for name, own, other, end, meaning in (
        ("upper", upper, lower, "np.inf", "the event had not happened yet"),
        ("lower", lower, upper, "-np.inf", "the value is below a limit"),
    ):
        count = np.count_nonzero(np.isnan(own) & ~np.isnan(other))
        if not count:
            continue
        message = (
            f"{name} has missing values (NaN) in {count} of the rows whose other end is known. If "
            f"a blank means that {meaning}, write {end} there, as in {name}.fillna({end}). "
            "Leaving out censored rows biases the estimate."
        )
        if missing != "drop":
            raise ValueError(message)
        if count > 1:  # one stray blank does no harm
            warn(f"{message} missing='drop' has left them out.", ValueWarning)


def read_events(time: Any, event: Any, missing: str) -> tuple[Any, Any]:
    """Turn times and event indicators into the lower and upper ends of intervals."""
    index, labels, (times, events) = _two_columns(time=time, event=event)
    complete_rows({"time": times, "event": events}, missing, index)
    odd = events[~np.isin(events, (0, 1)) & ~np.isnan(events)]
    if odd.size:
        raise ValueError(
            f"event must be 1 for an event and 0 for a censored time, but holds {odd[0]:g}. "
            "Recode it, for example as status == 2."
        )
    upper = np.where(events == 0, np.inf, np.where(events == 1, times, np.nan))
    times = np.where(np.isnan(events), np.nan, times)
    upper = np.where(np.isnan(times), np.nan, upper)
    name = None if labels is None else labels[0]
    if index is None:
        return (times, upper) if name is None else ({name: times}, {name: upper})
    return pd.Series(times, index=index, name=name), pd.Series(upper, index=index, name=name)


def _two_columns(**columns: Any) -> tuple[Any, Any, list[FloatArray]]:
    """Return the row labels, the variable's label and the values of two matching arguments."""
    index = next((i for i in map(row_labels, columns.values()) if i is not None), None)
    arrays = []
    for name, column in columns.items():
        values = as_numbers(align_rows(column, name, index), name)
        if values.ndim == 0 or values.size != len(values) or values.size == 0:
            raise ValueError(f"{name} has shape {values.shape}. Pass one value for each row.")
        arrays.append(values.reshape(-1))
    if arrays[0].size != arrays[1].size:
        raise ValueError(
            f"{' and '.join(columns)} have different lengths, {arrays[0].size} and "
            f"{arrays[1].size}. Pass one value of each for every observation."
        )
    tables = map(as_table, columns.values())
    first, second = (None if table is None else table.columns[0] for table in tables)
    named = first is not None and ("time" in columns or first == second)
    return index, (first,) if named else None, arrays
