"""What several solvers need to know of a matrix of rows."""

import numpy as np

from statsmodels_logconcave.base.types import FloatArray

_COPIED_SIZE = 1_000_000


def triangular_root(rows: FloatArray, *, positive: bool = True) -> FloatArray:
    """Return the Cholesky factor R of ``rows.T @ rows = R.T @ R``, without squaring anything.

    It keeps twice the digits of the product itself.

    Without `positive`, the rows of R keep LAPACK's signs. An autoregression's seeded forecasts are
    drawn through such a root, so those of a stored fit depend on them.
    """
    root = np.asarray(np.linalg.qr(rows, mode="r"))
    return root * np.where(np.diag(root) < 0, -1.0, 1.0)[:, None] if positive else root


def column_ranges(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the least and the greatest value of each column."""
    if rows.size <= _COPIED_SIZE:  # NumPy is slow to reduce across short rows
        rows = np.asfortranarray(rows)
    return rows.min(axis=0), rows.max(axis=0)
