"""The results of a regression with log-concave errors."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.inputs.engines import SPEC_ATTRIBUTE
from statsmodels_logconcave.base.options import as_generator, check_count, check_share
from statsmodels_logconcave.base.types import FloatArray, IntArray, Seed
from statsmodels_logconcave.graphics.canvas import thinned
from statsmodels_logconcave.graphics.overlay import draw_one_fit
from statsmodels_logconcave.graphics.regression import plot_fit
from statsmodels_logconcave.inference.coefficients.replicates import FixedDesign
from statsmodels_logconcave.regression.base_results import LinearResults
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.results.prediction import LogConcavePredictionResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LogConcaveRegressionResults(LinearResults):
    """A fitted regression with log-concave errors.

    Attributes
    ----------
    error_dist : UnivariateLogConcave
        The log-concave fit to the residuals, over their scales if the model has any. With an
        intercept, their mean or median is zero.
    cov_deficit : float
        Â, the residuals' variance minus that of `error_dist`.
    nobs : int
        The number of rows with positive weight, each counted `freq_weights` times.
    df_model, df_resid : int
        The number of slopes, and `nobs` minus that minus 1 for the errors' location.
    converged : bool
        Whether the search ended at an optimum.
    iterations : int
        The rounds of the best ascent, or how often the loss was learnt.
    cov_type : str
    cov_kwds : dict
        How the standard errors are made.
    model : LogConcaveRegression

    Examples
    --------
    >>> import statsmodels_logconcave as lc
    >>> import statsmodels.api as sm
    >>> data = sm.datasets.engel.load().data
    >>> res = lc.LogConcaveRegression.from_formula("foodexp ~ income", data).fit("score")
    >>> res.predict({"income": [500, 1000]}).shape
    (2,)
    """

    _title = "Log-Concave Regression Results"
    _spread_remedy = (
        "Model the spread with scale_formula= or exog_scale=, transform the response, or use OLS "
        "with robust standard errors."
    )

    @property
    def scale_params(self) -> Any:
        """The coefficients of the log of the errors' scale; none if it is not modelled."""
        return self._by_scale_name(
            np.empty(0) if self._scale is None else self._scale.params.copy()
        )

    @property
    def scale_bse(self) -> Any:
        """The standard errors of `scale_params`."""
        root = None if self._scale is None else self._uncertainty.scale_root
        return self._by_scale_name(np.empty(0) if root is None else np.linalg.norm(root, axis=0))

    def predict(self, exog: Any = None, transform: bool = True) -> Any:
        """Return the mean of the response, or its median under ``location="median"``.

        Without an intercept this includes the error distribution's mean, which `fittedvalues` does
        not.

        Parameters
        ----------
        exog : array_like, DataFrame or dict, optional
            New rows, by default those that were fitted. Labelled columns are matched by name.
        transform : bool, optional
            False takes `exog` as the design matrix, also if the model has a formula.

        Returns
        -------
        ndarray or Series
            One value for each row.

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> data = sm.datasets.statecrime.load().data
        >>> model = lc.LogConcaveRegression.from_formula("violent ~ poverty", data)
        >>> res = model.fit(method="score")
        >>> res.predict({"poverty": [10, 20]}).shape
        (2,)
        """
        rows, index = self._design_rows(exog, transform)
        return self._mean(rows) if index is None else pd.Series(self._mean(rows), index=index)

    def get_prediction(
        self, exog: Any = None, transform: bool = True, *, exog_scale: Any = None
    ) -> LogConcavePredictionResults:
        """Return what `predict` does, with intervals and conditional quantiles.

        Parameters
        ----------
        exog, transform
            As for `predict`.
        exog_scale : array_like, DataFrame or dict, optional
            The regressors of the errors' scale, if `exog` does not hold them.

        Returns
        -------
        LogConcavePredictionResults

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> import statsmodels_logconcave as lc
        >>> data = sm.datasets.engel.load_pandas().data
        >>> model = lc.LogConcaveRegression.from_formula("np.log(foodexp) ~ np.log(income)", data)
        >>> frame = model.fit().get_prediction({"income": [1000]}).summary_frame(alpha=0.1)
        >>> frame[["obs_ci_lower", "mean", "obs_ci_upper"]].round(1)
           obs_ci_lower  mean  obs_ci_upper
        0           6.2   6.5           6.7
        """
        rows, index = self._design_rows(exog, transform)
        return self._prediction(rows, self._new_scales(exog_scale, exog, rows, transform), index)

    def simulate(
        self,
        exog: Any = None,
        transform: bool = True,
        *,
        exog_scale: Any = None,
        repetitions: int | None = None,
        rng: Seed = None,
    ) -> Any:
        """Draw responses from the fitted model, taking its estimates as the truth.

        Parameters
        ----------
        exog, transform, exog_scale
            As for `get_prediction`.
        repetitions : int, optional
            Return this many columns of draws.
        rng : int or numpy.random.Generator, optional
            Source of randomness. The same integer always gives the same draws.

        Returns
        -------
        ndarray, Series or DataFrame
            One row for each row of `exog`, and one column for each repetition.
        """
        rows, index = self._design_rows(exog, transform)
        count = 1 if repetitions is None else check_count(repetitions, "repetitions")
        errors = self._draw_errors(len(rows), count, as_generator(rng))
        errors *= self._new_scales(exog_scale, exog, rows, transform)[:, None]
        draws = (rows @ self._params)[:, None] + errors
        if repetitions is None:
            return draws[:, 0] if index is None else pd.Series(draws[:, 0], index=index)
        return draws if index is None else pd.DataFrame(draws, index=index)

    def t_test_pairwise(
        self, term_name: str, method: str = "hs", alpha: float = 0.05, factor_labels: Any = None
    ) -> Any:
        """Compare all pairs of levels of a categorical term, as OLS does.

        Parameters
        ----------
        term_name : str
            The categorical term, as the formula writes it.
        method : str or list of str, optional
            The correction for many tests, as in statsmodels' ``multipletests``.
        alpha : float, optional
            The level of the tests.
        factor_labels : list of str, optional
            Names for the levels.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
            With the table as `result_frame`.
        """
        if self._data.formula is None:
            raise ValueError("t_test_pairwise needs a model from a formula. Use t_test instead.")
        setattr(self.model.data, SPEC_ATTRIBUTE, self._data.formula.spec)
        return super().t_test_pairwise(term_name, method, alpha, factor_labels)

    def plot(
        self,
        kind: str = "fit",
        *,
        x: Any = None,
        alpha: float = 0.05,
        ax: Any = None,
        label: Any = None,
        color: Any = None,
    ) -> "Figure":
        """Draw the fit.

        Parameters
        ----------
        kind : {"fit", "diagnostics", "loss", "influence"}, optional
            The data with the fitted mean and the prediction band; `plot_diagnostics`; the loss
            that the coefficients minimise; or the plot of `get_influence`.
        x : str or int, optional
            For "fit", what to put on the horizontal axis: a variable of the formula, or the name
            or number of a regressor. By default the only variable, or else the fitted values.
        alpha : float, optional
            The share of new observations that the band leaves out.
        ax : matplotlib Axes, optional
            Where to draw; one for each panel.
        label, color : optional
            The name and the colour of this fit among others on the same axes.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if kind != "fit":
            draw = partial(self._shared_plot, kind, "fit", ax)
            return draw_one_fit(draw, ax, self._data.name, label, color)
        data, alpha = self._data, check_share(alpha, "alpha")
        endog, exog = data.arrays()
        name, values, is_curve = _horizontal_axis(data, x, self._mean(exog), self.location)
        shown = np.flatnonzero(data.row_weights() > 0)
        shown = shown[thinned(shown.size)]
        shown = shown[np.argsort(values[shown], kind="stable")]
        frame = self._prediction(exog[shown], self._scales()[shown], None).summary_frame(alpha)
        names = name, data.name, self.location
        draw = partial(plot_fit, values[shown], endog[shown], frame, alpha, is_curve, names, ax)
        return draw_one_fit(draw, ax, data.name, label, color)

    def _design_rows(self, exog: Any, transform: bool) -> tuple[FloatArray, Any]:
        if exog is None:
            return self._data.arrays()[1], self._data.index
        return self._data.new_rows(exog, self._data.names, transform)

    def _new_scales(
        self, exog_scale: Any, exog: Any, rows: FloatArray, transform: bool
    ) -> FloatArray:
        if self._scale is None or self._data.scale is None:
            if exog_scale is not None:
                raise ValueError(
                    "The model has no regressors for its scale, so pass no exog_scale."
                )
            return np.ones(len(rows))
        if exog is None and exog_scale is None:
            return self._scales()
        return self._scale.at(self._data.scale.new_rows(exog_scale, exog, rows, transform))

    def _prediction(
        self, exog: FloatArray, scales: FloatArray, index: Any
    ) -> LogConcavePredictionResults:
        mean, se_mean, responses = self._one_step(exog, scales)
        return LogConcavePredictionResults(mean, se_mean, [responses], self._test_df(), index)

    def _by_scale_name(self, values: FloatArray) -> Any:
        scale = self._data.scale
        return pd.Series(values, scale.names if scale else []) if self._data.is_labelled else values

    def _mechanism(self) -> FixedDesign:
        observed = self._data.observations()
        return FixedDesign(observed, observed.exog @ self._params, self._observed(self._scales()))

    def _places(self) -> IntArray:
        data = self._data
        if data.freq_weights is not None and (data.freq_weights > 1).any():
            raise ValueError(
                "Rows with freq_weights have no order in time. Repeat the rows instead."
            )
        return np.arange(data.given_rows)[data.kept][data.row_weights() > 0]


def _horizontal_axis(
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
