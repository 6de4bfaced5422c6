"""Columns that the formula engines would turn into a design that nobody meant."""

import re
from typing import Any

import numpy as np
import pandas as pd
import patsy
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_logconcave.base.inputs.column_formula import names_column
from statsmodels_logconcave.base.inputs.engines import uses_formulaic
from statsmodels_logconcave.base.options import warn
from statsmodels_logconcave.base.types import BoolArray

_TIMES = {
    **dict.fromkeys(("datetime64", "datetime", "date", "period", "time"), "dates or times"),
    **dict.fromkeys(("timedelta64", "timedelta"), "durations"),
}
_ROWS_PER_DATE = 4  # with fewer, dates cannot be meant as categories


def check_dates(right: str, frame: pd.DataFrame, names: dict[str, Any]) -> None:
    """Refuse a term that holds dates or durations, or warn if they may be meant as categories."""
    dated = [label for label in frame if _kind_of_time(frame[label])]
    try:
        terms = patsy.ModelDesc.from_formula(right).rhs_termlist if dated else []
    except patsy.PatsyError:
        return  # the engine says what is wrong
    helpers = {"Q": frame.__getitem__, "I": lambda values: values}
    for code in sorted({factor.code for term in terms for factor in term.factors}):
        if not any(names_column(code, label) for label in dated):
            continue
        try:
            values = patsy.EvalEnvironment([frame, helpers, names]).eval(code)
        except Exception:  # such as C(), which only the engine knows
            continue
        if kind := _kind_of_time(values):
            remedy = (
                "Convert it to numbers, as with .dt.days of a difference of dates, or write "
                f"C({code}) for categories."
            )
            are_many = _ROWS_PER_DATE * pd.Series(values).nunique() > len(frame)
            if kind == "durations" or are_many or uses_formulaic():  # which needs C()
                raise TypeError(f"The regressor {code} holds {kind}, not real numbers. {remedy}")
            warn(
                f"The regressor {code} holds {kind}, which are taken as categories. {remedy}",
                ValueWarning,
            )


def without_empty_categories(
    right: str, frame: pd.DataFrame, complete: BoolArray
) -> pd.DataFrame | None:
    """Return the table without the categories that no `complete` row has, if there are any."""
    changed = {}
    for label, column in frame.items():
        is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
        if not names_column(right, label) or (complete.all() and not is_categorical):
            continue
        in_c = len(re.findall(rf"C\(\s*{re.escape(str(label))}\s*[,)]", right))
        only_in_c = in_c == len(re.findall(rf"(?<!\w){re.escape(str(label))}(?!\w)", right)) > 0
        if not (is_categorical or only_in_c or pd.api.types.infer_dtype(column) == "string"):
            continue
        if re.search(rf"(?<!\w){re.escape(str(label))}\s*[.\[<>]", right):
            continue  # a term computes with it, perhaps with its codes
        levels = column.astype("category")
        used = levels.cat.categories.isin(np.asarray(column[complete]))
        if used.any() and not used.all():
            changed[label] = levels.cat.set_categories(levels.cat.categories[used])
    if not changed:
        return None
    frame = frame.copy()
    for label, column in changed.items():
        frame[label] = column
    return frame


def _kind_of_time(values: Any) -> str | None:
    if np.ndim(values) != 1:
        return None
    values = pd.Series(values)
    by_dtype = {"M": "dates or times", "m": "durations"}.get(values.dtype.kind)
    return by_dtype or _TIMES.get(pd.api.types.infer_dtype(values))
