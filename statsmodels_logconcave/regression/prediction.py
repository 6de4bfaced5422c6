"""Predictions with intervals for the mean and for new observations."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.options import check_flag, check_share
from statsmodels_logconcave.base.storage import Stored, stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.regression.new_errors import LawErrors, NewErrors

# Quantiles are computed at this many bandwidths in each factor of e, and interpolated between.
_NODES_PER_E = 12


class Responses(Protocol):
    """The distributions of some new responses."""

    def quantiles(self, q: FloatArray) -> FloatArray:
        """Return one row for each response, and one column for each probability."""

    def std(self) -> FloatArray:
        """Return each response's standard deviation."""


@stored_record("blurred_responses", "law", "centres", "bandwidths", "scales")
class NormalBlur(NamedTuple):
    """Responses that are a centre, plus a scale times the sum of an error and a normal one."""

    law: NewErrors | UnivariateLogConcave  # the latter in format version 1
    centres: FloatArray
    bandwidths: FloatArray  # of the normal errors, which are those of estimation
    scales: FloatArray | float = 1.0

    def quantiles(self, q: FloatArray) -> FloatArray:
        errors = LawErrors(self.law) if isinstance(self.law, UnivariateLogConcave) else self.law
        out = np.full((self.centres.size, q.size), np.nan)
        out[self.bandwidths == 0] = errors.quantiles(q, 0.0)
        blurred = self.bandwidths > 0
        if blurred.any():
            # The nodes are fixed, so a row's result does not depend on which others come with it.
            unit = self.law.std()
            place = _NODES_PER_E * np.log(self.bandwidths[blurred] / unit)
            t = (place - np.floor(place))[:, None]
            offsets = np.arange(-1, 3)
            nodes, which = np.unique(np.floor(place)[:, None] + offsets, return_inverse=True)
            widths = unit * np.exp(nodes / _NODES_PER_E)
            table = np.array([errors.quantiles(q, h) for h in widths])
            out[blurred] = sum(  # Lagrange's cubic
                table[column] * np.prod([(t - m) / (k - m) for m in offsets if m != k], axis=0)
                for k, column in zip(offsets, which.reshape(-1, 4).T, strict=True)
            )
        return out * np.reshape(self.scales, (-1, 1)) + self.centres[:, None]

    def std(self) -> FloatArray:
        return self.scales * np.hypot(self.law.std(), self.bandwidths)


class LogConcavePredictionResults(Stored):
    """Predictions, with intervals that follow the shape of the fitted error distribution.

    Get one from ``get_prediction``. Intervals for observations and quantiles include the
    uncertainty of the coefficients. A row with a missing regressor gives NaN.
    """

    _stored: ClassVar = {
        "mean": "_mean",
        "se_mean": "_se_mean",
        "responses": "_responses",
        "df": "_df",
        "index": "_index",
    }

    def __init__(
        self,
        mean: FloatArray,
        se_mean: FloatArray,
        responses: Sequence[Responses],
        df: float,
        index: Any,
    ) -> None:
        self._mean, self._se_mean, self._responses = mean, se_mean, responses
        self._df, self._index = df, index

    @property
    def predicted_mean(self) -> Any:
        """The estimated mean of the response, or its median under ``location="median"``."""
        return self._labelled(self._mean.copy(), "predicted_mean")

    @property
    def se_mean(self) -> Any:
        """The standard error of that estimate."""
        return self._labelled(self._se_mean.copy(), "mean_se")

    @property
    def var_pred_mean(self) -> Any:
        """The square of `se_mean`."""
        return self._labelled(self._se_mean**2, "var_pred_mean")

    @property
    def row_labels(self) -> Any:
        """The rows' labels, or None if the data had none."""
        return self._index

    @property
    def se_obs(self) -> Any:
        """The standard deviation of a new observation around that estimate."""
        return self._labelled(np.concatenate([part.std() for part in self._responses]), "obs_se")

    def quantile(self, q: ArrayLike) -> Any:
        """Return quantiles of a new observation: one column for each of `q`, if that is a list.

        Parameters
        ----------
        q : array_like
            Probabilities, from 0 to 1.

        Returns
        -------
        ndarray, Series or DataFrame
            One row for each prediction.
        """
        levels = as_numbers(q, "q")
        if levels.ndim > 1 or not ((levels > 0) & (levels < 1)).all():
            raise ValueError(f"q must be probabilities strictly between 0 and 1, not {q!r}.")
        values = self._quantiles(levels.reshape(-1))
        return self._labelled(values if levels.ndim else values[:, 0], levels.tolist())

    def conf_int(self, obs: bool = False, alpha: float = 0.05) -> Any:
        """Return 1 - `alpha` intervals for the mean or, with `obs`, for a new observation.

        The latter leave ``alpha / 2`` on each side, so they are skewed where the errors are.

        Parameters
        ----------
        obs : bool, optional
            Bound a new observation, and not the mean.
        alpha : float, optional
            One minus the confidence level.

        Returns
        -------
        ndarray of shape (n, 2)
            The lower and upper limits.
        """
        return self._labelled(self._limits(check_flag(obs, "obs"), alpha), ["lower", "upper"])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the mean, its standard error and both intervals, in the columns of OLS.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> data = sm.datasets.statecrime.load().data
        >>> model = lc.LogConcaveRegression.from_formula("violent ~ poverty", data)
        >>> res = model.fit(method="score")
        >>> res.get_prediction({"poverty": [10, 20]}).summary_frame().shape
        (2, 6)
        """
        values = [self._mean, self._se_mean, self._limits(False, alpha), self._limits(True, alpha)]
        limits = [f"{of}_ci_{end}" for of in ("mean", "obs") for end in ("lower", "upper")]
        return pd.DataFrame(np.column_stack(values), self._index, ["mean", "mean_se", *limits])

    def _quantiles(self, q: FloatArray) -> FloatArray:
        return np.concatenate([part.quantiles(q) for part in self._responses])

    def _limits(self, obs: bool, alpha: float) -> FloatArray:
        tail = check_share(alpha, "alpha") / 2
        if obs:
            return self._quantiles(np.array([tail, 1 - tail]))
        margin = stats.t.isf(tail, self._df) * self._se_mean
        return np.column_stack([self._mean - margin, self._mean + margin])

    def _labelled(self, values: FloatArray, names: Any) -> Any:
        if self._index is None:
            return values
        if values.ndim == 1:
            return pd.Series(values, index=self._index, name=names)
        return pd.DataFrame(values, index=self._index, columns=names)
