"""What to put on the horizontal axis of a regression's plot."""

from typing import Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.data import RegressionData


def choose_abscissa(
    data: RegressionData, x: Any, mean: FloatArray, location: str
) -> tuple[Any, FloatArray, bool]:
    """Return the name and values of `x`, and whether they determine the fitted `mean`."""
    columns = dict(zip(data.names, data.arrays()[1].T, strict=True))
    variables: dict[Any, Any] = {name: one for name, one in columns.items() if np.ptp(one) > 0}
    if data.formula is not None and data.formula.variables.shape[1]:
        variables = dict(data.formula.variables.iloc[data.kept].items())
    if data.scale is not None and data.scale.sources is None:
        variables |= data.scale.variables(data.kept)
    numeric = {
        name: pd.Series(column).to_numpy(float)
        for name, column in variables.items()
        if column.dtype.kind in "iuf"
    }
    if x is None:
        if len(variables) == len(numeric) == 1:
            return *next(iter(numeric.items())), True
        return f"Fitted {location}", mean, data.scale is None
    choices = {**columns, **numeric}
    if isinstance(x, int) and x not in choices and 0 <= x < len(data.names):
        x = data.names[x]
    if not isinstance(x, str | int) or x not in choices:
        raise ValueError(f"x={x!r} is not a numeric variable. Choose one of {list(choices)}.")
    return x, choices[x], len(variables) == 1
