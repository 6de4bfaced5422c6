"""The results of a regression with log-concave errors."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.options import as_generator, check_choice, check_count, check_share
from statsmodels_logconcave.base.types import FloatArray, Seed
from statsmodels_logconcave.graphics.regression import plot_fit, thinned
from statsmodels_logconcave.regression.abscissa import choose_abscissa
from statsmodels_logconcave.regression.base_results import LinearResults
from statsmodels_logconcave.regression.prediction import LogConcavePredictionResults
from statsmodels_logconcave.regression.schemes import FixedDesign

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LogConcaveRegressionResults(LinearResults):
    """A fitted regression with log-concave errors.

    Attributes
    ----------
    error_dist : UnivariateLogConcave
        The fitted error law. Its mean is zero if the model has an intercept.
    cov_deficit : float
        Â, the residuals' variance minus that of `error_dist`.
    nobs : int
        The number of rows with positive weight, each counted `freq_weights` times.
    df_model, df_resid : int
        The number of slopes, and `nobs` minus that minus 1 for the errors' location.
    converged : bool
        Whether every ascent ended at a maximum.
    iterations : int
        The rounds of the best ascent.
    cov_type : str
    cov_kwds : dict
        How the standard errors are made.
    model : LogConcaveRegression
    """

    _title = "Log-Concave Regression Results"

    def predict(self, exog: Any = None, transform: bool = True) -> Any:
        """Return the mean of the response.

        Without an intercept this includes the error law's mean, which `fittedvalues` does not.

        Parameters
        ----------
        exog : array_like, DataFrame or dict, optional
            New rows, by default those that were fitted. Labelled columns are matched by name.
        transform : bool, optional
            False takes `exog` as the design matrix, also if the model has a formula.
        """
        rows, index = self._design_rows(exog, transform)
        return self._mean(rows) if index is None else pd.Series(self._mean(rows), index=index)

    def get_prediction(
        self, exog: Any = None, transform: bool = True
    ) -> LogConcavePredictionResults:
        """Return what `predict` does, with intervals and conditional quantiles.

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
        return self._prediction(*self._design_rows(exog, transform))

    def simulate(
        self,
        exog: Any = None,
        transform: bool = True,
        *,
        repetitions: int | None = None,
        rng: Seed = None,
    ) -> Any:
        """Draw responses from the fitted model, taking its estimates as the truth.

        Parameters
        ----------
        exog, transform
            As for `predict`.
        repetitions : int, optional
            Return this many columns of draws.
        rng : int or numpy.random.Generator, optional
            Source of randomness. The same integer always gives the same draws.
        """
        rows, index = self._design_rows(exog, transform)
        count = 1 if repetitions is None else check_count(repetitions, "repetitions")
        errors = self.error_dist.rvs((len(rows), count), rng=as_generator(rng))
        draws = (rows @ self._params)[:, None] + errors
        if repetitions is None:
            return draws[:, 0] if index is None else pd.Series(draws[:, 0], index=index)
        return draws if index is None else pd.DataFrame(draws, index=index)

    def t_test_pairwise(
        self, term_name: str, method: str = "hs", alpha: float = 0.05, factor_labels: Any = None
    ) -> Any:
        """Compare all pairs of levels of a categorical term, as OLS does."""
        self._attach_spec()
        return super().t_test_pairwise(term_name, method, alpha, factor_labels)

    def plot(
        self, kind: str = "fit", *, x: Any = None, alpha: float = 0.05, ax: Any = None
    ) -> "Figure":
        """Draw the fit.

        Parameters
        ----------
        kind : {"fit", "diagnostics"}, optional
            The data with the fitted mean and the prediction band, or `plot_diagnostics`.
        x : str or int, optional
            For "fit", what to put on the horizontal axis: a variable of the formula, or the name
            or number of a regressor. By default the only variable, or else the fitted values.
        alpha : float, optional
            The share of new observations that the band leaves out.
        ax : matplotlib Axes, optional
            Where to draw; one for each panel.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if check_choice(kind, "kind", ("fit", "diagnostics")) == "diagnostics":
            return self.plot_diagnostics(ax=ax)
        data, alpha = self._data, check_share(alpha, "alpha")
        endog, exog = data.arrays()
        name, values, is_curve = choose_abscissa(data, x, self._mean(exog))
        shown = thinned(np.flatnonzero(data.row_weights() > 0))
        shown = shown[np.argsort(values[shown], kind="stable")]
        frame = self._prediction(exog[shown], None).summary_frame(alpha)
        return plot_fit(values[shown], endog[shown], frame, alpha, is_curve, (name, data.name), ax)

    def _design_rows(self, exog: Any, transform: bool) -> tuple[FloatArray, Any]:
        if exog is None:
            return self._data.arrays()[1], self._data.index
        return self._data.new_rows(exog, self._data.names, transform)

    def _mechanism(self) -> FixedDesign:
        observed = self._data.observations()
        return FixedDesign(observed, observed.exog @ self._params)
