"""Columns that are collinear to the precision of a coarse dtype, such as float32."""

import numpy as np

from statsmodels_logconcave.base.types import FloatArray


def refuse_rounded_collinearity(
    values: FloatArray, rounding: FloatArray, names: list[str], name: str
) -> None:
    """Refuse a column that the others determine but for its own, or their, relative `rounding`.

    A fit would describe that rounding error. Rows with a missing value are left out.
    """
    if values.ndim < 2 or not rounding.any():
        return
    values = values[np.isfinite(values).all(axis=1)]
    varies = np.flatnonzero(np.ptp(values, axis=0) > 0) if len(values) else np.empty(0, int)
    if varies.size < 2 or len(values) <= varies.size + 1:
        return
    values, rounding = values[:, varies], rounding[varies]
    is_exact = (values == values.round()).all(axis=0) & (np.abs(values).max(axis=0) * rounding < 1)
    spreads = values.std(axis=0)
    noise = np.where(is_exact, 0.0, rounding) * np.sqrt((values**2).mean(axis=0)) / spreads
    root = np.linalg.qr((values - values.mean(axis=0)) / spreads, mode="r") / np.sqrt(len(values))
    _, sizes, combinations = np.linalg.svd(root)
    for size, combination in zip(sizes, np.abs(combinations), strict=True):
        if size < min(np.linalg.norm(combination * noise), 0.01):
            involved = ", ".join(
                repr(names[j]) for j in varies[combination > 0.01 * combination.max()]
            )
            raise ValueError(
                f"The columns {involved} of {name} are collinear to the precision of their dtype, "
                "so a fit would describe only their rounding errors. Drop one of them."
            )
