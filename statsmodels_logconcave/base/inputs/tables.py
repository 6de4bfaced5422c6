"""The one reader of labelled data: pandas, polars and Arrow tables and columns, and dicts.

Columns that have names are matched by them. Only pandas has labels for its rows, so the rows of
the others are matched by position, and their results are arrays.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def as_pandas(values: Any) -> Any:
    """Turn a polars or Arrow table or column, or a dict of columns, into pandas; leave all else."""
    library = type(values).__module__.partition(".")[0]
    if library == "polars":
        values = values.collect() if hasattr(values, "collect") else values
        if not hasattr(values, "get_columns"):
            return _polars_column(values)
        return pd.DataFrame(
            {column.name: _polars_column(column) for column in values.get_columns()}
        )
    if library == "pyarrow" and hasattr(values, "to_pandas"):
        if hasattr(values, "replace_schema_metadata"):  # which could turn a column into the index
            values = values.replace_schema_metadata()
        return values.to_pandas()
    if isinstance(values, Mapping):
        return _from_columns(values)
    return values


def as_table(values: Any) -> pd.DataFrame | None:
    """Return a DataFrame if the columns have names, as a named Series' one has; else None."""
    values = as_pandas(values)
    if isinstance(values, pd.Series) and values.name is not None:
        return values.to_frame()
    return values if isinstance(values, pd.DataFrame) else None


def as_rows(values: Any) -> pd.DataFrame | None:
    """Return `as_table` of new rows. A Series with text for labels is one row, unless named."""
    has_text_labels = isinstance(values, pd.Series) and values.index.inferred_type == "string"
    if has_text_labels and (not isinstance(values.name, str) or values.dtype == object):
        return values.to_frame().T.infer_objects()
    return as_table(values)


def row_labels(values: Any) -> Any:
    """Return the index of a pandas object, or of a dict of them; else None."""
    if isinstance(values, Mapping) and any(isinstance(one, pd.Series) for one in values.values()):
        values = as_pandas(values)
    return values.index if isinstance(values, pd.Series | pd.DataFrame) else None


def relative_rounding(values: Any, columns: int) -> np.ndarray:
    """Return the precision of each column's dtype if it is coarser than float64's, or else 0."""
    values = as_pandas(values)
    dtypes = (
        list(values.dtypes)
        if isinstance(values, pd.DataFrame)
        else [getattr(values, "dtype", None)] * columns
    )
    plain = [getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes]
    return np.array(
        [np.finfo(one).eps if one in (np.float16, np.float32) else 0.0 for one in plain], float
    )


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    converted = {}
    for label, column in columns.items():
        own = as_pandas(column)
        converted[label] = own.array if own is not column and isinstance(own, pd.Series) else own
    try:
        if all(np.ndim(column) == 0 for column in converted.values()):
            return pd.DataFrame([converted])
        return pd.DataFrame(converted)
    except ValueError as error:
        raise ValueError(
            f"The dict does not make a table: {error}. Give each name a column of the same length."
        ) from error


def _polars_column(column: Any) -> pd.Series:
    """Convert without Arrow, which polars' own method needs."""
    kind, name = column.dtype.base_type().__name__, column.name or None
    if kind == "Enum":
        return pd.Series(
            pd.Categorical(column.to_list(), column.dtype.categories.to_list()), name=name
        )
    if kind in ("Categorical", "String", "Decimal", "Null") or (
        kind == "Boolean" and column.null_count()
    ):
        return pd.Series(column.to_list(), dtype=object, name=name)
    values = column.to_numpy()
    if values.ndim > 1:
        values = column.to_list()
    if kind == "Datetime" and column.dtype.time_zone:
        return (
            pd.Series(values, name=name).dt.tz_localize("UTC").dt.tz_convert(column.dtype.time_zone)
        )
    return pd.Series(values, name=name)


def is_records(data: Any) -> bool:
    """Return whether this is a NumPy array with named fields."""
    return isinstance(data, np.ndarray) and data.dtype.names is not None
