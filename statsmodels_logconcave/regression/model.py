"""Linear regression with a log-concave error law."""

from typing import Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.columns import caller_namespace, select_rows
from statsmodels_logconcave.base.design_formula import read_formula
from statsmodels_logconcave.base.sample import complete_rows, read_sample, read_weights
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.base_model import LinearModel
from statsmodels_logconcave.regression.checks import read_endog, read_exog
from statsmodels_logconcave.regression.covariance import check_cov_options
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.results import LogConcaveRegressionResults


class LogConcaveRegression(LinearModel):
    """Linear regression whose errors have an unknown log-concave density.

    The coefficients and the density are estimated together, by maximum likelihood (Dümbgen,
    Samworth and Schuhmacher 2011). The errors are assumed independent, and of one law whatever
    the regressors. Where that law is skewed or bounded, the estimates are much more precise than
    those of least squares.

    Parameters
    ----------
    endog : array_like of shape (n,)
        The response.
    exog : array_like of shape (n, k)
        The regressors. As for OLS, no intercept is added: use ``statsmodels.api.add_constant``.
        With an intercept, also an implicit one, the errors have mean zero. Without one the error
        law keeps a location of its own.
    weights : array_like of shape (n,), optional
        Relative weights of the rows in the log-likelihood, such as sampling weights. They are
        not inverse variances, as those of WLS are.
    freq_weights : array_like of shape (n,), optional
        Counts. The result is that of repeating the rows.
    missing : {"raise", "drop"}, optional
        What to do with rows that have a NaN.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_logconcave as lc
    >>> rng = np.random.default_rng(0)
    >>> data = {"x": rng.normal(size=300)}
    >>> data["y"] = 2 * data["x"] + rng.exponential(size=300)
    >>> res = lc.LogConcaveRegression.from_formula("y ~ x", data).fit()
    >>> print(f"{res.params['x']:.1f} with standard error {res.bse['x']:.2f}")
    2.0 with standard error 0.01
    """

    def __init__(
        self,
        endog: Any,
        exog: Any,
        weights: Any = None,
        freq_weights: Any = None,
        missing: str = "raise",
    ) -> None:
        y, name, index = read_endog(endog)
        if exog is None:
            raise ValueError("exog is None. Pass the regressors, or use LogConcaveDensity.")
        values, labels = read_exog(exog, y.size, index)
        if values.shape[1] == 0:
            raise ValueError("There are no regressors. Pass some, or use LogConcaveDensity.")
        if index is None and isinstance(exog, pd.Series | pd.DataFrame):
            index = exog.index
        columns = {
            "endog": y,
            "exog": values,
            "weights": read_weights(weights, "weights", y.size, index),
            "freq_weights": read_weights(freq_weights, "freq_weights", y.size, index),
        }
        kept = complete_rows(columns, missing, index)
        if kept is not None:
            y[~kept], values = np.nan, values[kept]
        response = y if index is None else pd.Series(y, index=index, name=name)
        sample = read_sample(response, columns["weights"], columns["freq_weights"], missing)
        names = _default_names(values) if labels is None else [str(label) for label in labels]
        super().__init__(RegressionData.checked(sample, values, names, labels))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        weights: Any = None,
        freq_weights: Any = None,
        missing: str = "drop",
        eval_env: int = 0,
    ) -> "LogConcaveRegression":
        """Create the model from a formula, which means what it does for OLS.

        Parameters
        ----------
        formula : str
            Such as ``"np.log(y) ~ x + C(g)"``.
        data : DataFrame or dict of columns
            Where the variables are.
        subset : array_like, optional
            The rows to use, as labels or as one boolean for each row.
        weights, freq_weights : array_like or str, optional
            As for the constructor, or the name of a column of `data`.
        missing : {"drop", "raise"}, optional
            What to do with rows in which a variable of the formula is missing.
        eval_env : int, optional
            How many frames above the caller to look for other names; -1 looks nowhere.
        """
        frame, extras = select_rows(data, subset, weights=weights, freq_weights=freq_weights)
        endog, exog, design = read_formula(formula, frame, caller_namespace(eval_env), missing)
        model = cls(endog, exog, **extras, missing=missing)
        model._set_formula(formula, design)
        return model

    def fit(
        self,
        *,
        cov_type: str = "bootstrap",
        cov_kwds: dict[str, Any] | None = None,
        start_params: Any = None,
        starts: int | None = None,
        tol: float | None = None,
        maxiter: int | None = None,
    ) -> LogConcaveRegressionResults:
        """Estimate the coefficients and the error law. Standard errors wait until they are needed.

        Parameters
        ----------
        cov_type : {"bootstrap", "pairs", "fisher"}, optional
            "bootstrap" draws new errors from the fitted law. "pairs" resamples rows, which allows
            for a spread that depends on the regressors, though not for the bias that this causes
            under skewed errors. "fisher" is instant but inaccurate: too small in small samples,
            and too large where the law has a sharp edge.
        cov_kwds : dict, optional
            For either bootstrap: `reps` (200, or 10 for each coefficient if that is more), `rng`
            (0), `n_jobs` and `progress`.
        start_params : array_like, optional
            One more start for the search.
        starts : int, optional
            The number of random starts, which are always the same ones. By default from 240 in
            small samples to 4 in large ones. Least squares and median regression are always tried.
        tol : float, optional
            The loss in `llf` that you accept. Every ascent ends exactly, so it changes nothing.
        maxiter : int, optional
            The most rounds of one ascent.

        Returns
        -------
        LogConcaveRegressionResults
        """
        options = check_cov_options(cov_type, cov_kwds, len(self._data.names))
        estimator, estimate = self._estimate(start_params, starts, tol, maxiter)
        return LogConcaveRegressionResults(self, estimator, estimate, cov_type, options)


def _default_names(exog: FloatArray) -> list[str]:
    """Name unlabelled columns as statsmodels does."""
    names = [f"x{j + 1}" for j in range(exog.shape[1])]
    level = np.flatnonzero(np.ptp(exog, axis=0) == 0)
    if level.size:
        names.insert(level[0], "const")
    return names[: exog.shape[1]]
