"""Match arguments that have one value for each row to the rows of the data."""

from typing import Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.inputs.tables import as_pandas, as_table, is_records, row_labels


def align_rows(values: Any, name: str, index: Any) -> Any:
    """Put a pandas object in the order of `index`, if both have labels and equally many."""
    if index is None or row_labels(values) is None:
        return values
    values = as_pandas(values)
    if len(values) != len(index) or values.index.equals(index):
        return values
    if index.is_unique and values.index.is_unique and index.isin(values.index).all():
        return values.reindex(index)
    raise ValueError(
        f"The index of {name} does not match that of the data. "
        f"Align them, or pass {name} as an array to match rows by position."
    )


def select_rows(data: Any, subset: Any, **extras: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Apply `subset` to the data and to per-row `extras`, which may be given as column names.

    The extras come back as arrays in the order of the selected rows. None stays None.
    """
    given, data = data, pd.DataFrame(data) if is_records(data) else as_table(data)
    if data is None:
        raise TypeError(
            "data must be a pandas, polars or Arrow table, or a dict of columns, not "
            f"{type(given).__name__}."
        )
    rows: Any = slice(None)
    if subset is not None:
        try:
            rows = pd.Series(np.arange(len(data)), index=data.index).loc[subset].to_numpy()
        except (KeyError, IndexError, AttributeError, pd.errors.IndexingError) as error:
            raise ValueError(
                "subset must hold row labels of data, or one True or False for each row."
            ) from error
    selected = data.iloc[rows]

    aligned = {}
    for name, values in extras.items():
        if isinstance(values, str):
            if values not in data:
                raise ValueError(f"{name}={values!r} is not a column of data. Check the name.")
            values = data[values]
        if values is not None:
            whole = np.ndim(values) > 0 and len(values) == len(data)
            values = as_numbers(align_rows(values, name, (data if whole else selected).index), name)
            values = values[rows] if whole else values
        aligned[name] = values
    return selected, aligned
