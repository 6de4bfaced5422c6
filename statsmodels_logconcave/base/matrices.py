"""Roots of covariance matrices, which keep twice the digits of the matrices themselves."""

import numpy as np

from statsmodels_logconcave.base.types import FloatArray


def triangular_root(rows: FloatArray) -> FloatArray:
    """Return the Cholesky factor R of ``rows.T @ rows = R.T @ R``, without squaring anything."""
    root = np.asarray(np.linalg.qr(rows, mode="r"))
    return root * np.where(np.diag(root) < 0, -1.0, 1.0)[:, None]
