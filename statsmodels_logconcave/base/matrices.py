"""Roots of covariance matrices, which keep twice the digits of the matrices themselves."""

import numpy as np

from statsmodels_logconcave.base.types import FloatArray


def triangular_root(rows: FloatArray, *, positive: bool = True) -> FloatArray:
    """Return the Cholesky factor R of ``rows.T @ rows = R.T @ R``, without squaring anything.

    Without `positive`, the rows of R keep LAPACK's signs. An autoregression's seeded forecasts are
    drawn through such a root, so those of a stored fit depend on them.
    """
    root = np.asarray(np.linalg.qr(rows, mode="r"))
    return root * np.where(np.diag(root) < 0, -1.0, 1.0)[:, None] if positive else root
