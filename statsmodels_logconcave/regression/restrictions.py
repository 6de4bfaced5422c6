"""Wald tests of linear hypotheses about coefficients, in any units."""

from typing import Any

import numpy as np
import patsy
from statsmodels.stats.contrast import ContrastResults
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_logconcave.base.numbers import as_numbers
from statsmodels_logconcave.base.options import warn
from statsmodels_logconcave.base.types import FloatArray


class Restrictions:
    """Hypotheses R b = q, as statsmodels lets one write them.

    statsmodels' own test inverts R V R', which loses rank when the coefficients' scales differ by
    1e8. This works on a root of V, and on studentised hypotheses.

    Parameters
    ----------
    hypotheses : str, array_like or tuple
    names : list of str
    params : ndarray of shape (k,)
    root : ndarray of shape (m, k)
        ``root.T @ root`` is the covariance V.
    cov : array_like, optional
        Replaces V.
    """

    def __init__(
        self, hypotheses: Any, names: list[str], params: FloatArray, root: FloatArray, cov: Any
    ) -> None:
        try:
            constraint = patsy.DesignInfo(names).linear_constraint(hypotheses)
        except (patsy.PatsyError, ValueError) as error:
            raise ValueError(
                f"The hypothesis cannot be read: {getattr(error, 'message', error)}. Write it with "
                f"the names {names}, or as a matrix with one column for each."
            ) from error
        if cov is not None:
            root = _root_of(as_numbers(cov, "cov_p"), params.size)
        self._effects = constraint.coefs @ params
        errors = root @ constraint.coefs.T
        self._spreads = np.linalg.norm(errors, axis=0)
        if not (self._spreads > 0).all():
            raise ValueError("A hypothesis involves no coefficient. Remove its row of zeros.")
        self._errors = errors / self._spreads
        self._t = (self._effects - constraint.constants.reshape(-1)) / self._spreads

    def t_test(self, df: float, use_t: bool) -> ContrastResults:
        """Test each hypothesis."""
        shared = {"effect": self._effects, "sd": self._spreads, "df_denom": df}
        if use_t:
            return ContrastResults(t=self._t, **shared)
        return ContrastResults(statistic=self._t, distribution="norm", **shared)

    def wald_test(self, df: float, use_f: bool, scalar: bool) -> ContrastResults:
        """Test them all."""
        _, values, directions = np.linalg.svd(self._errors, full_matrices=False)
        rank = int((values > 1e-13 * values[0]).sum())
        if rank < self._t.size:
            warn(f"Only {rank} of the {self._t.size} hypotheses are independent.", ValueWarning)
        chi2: Any = float(((directions[:rank] @ self._t / values[:rank]) ** 2).sum())
        if not scalar:
            chi2 = np.array([[chi2]])
        if use_f:
            return ContrastResults(F=chi2 / rank, df_denom=df, df_num=rank)
        return ContrastResults(
            chi2=chi2, statistic=chi2, df_denom=rank, distribution="chi2", distargs=(rank,)
        )


def _root_of(cov: FloatArray, size: int) -> FloatArray:
    if cov.shape != (size, size) or not np.isfinite(cov).all() or (cov.diagonal() <= 0).any():
        raise ValueError(f"cov_p must be a {size} by {size} covariance matrix.")
    spreads = np.sqrt(cov.diagonal())
    values, vectors = np.linalg.eigh(cov / np.outer(spreads, spreads))
    return (vectors * np.sqrt(np.maximum(values, 0.0))).T * spreads
