"""The results of an autoregression with log-concave innovations."""

import copy
import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_logconcave.base.inputs.calendar import Calendar
from statsmodels_logconcave.base.inputs.tables import row_labels
from statsmodels_logconcave.base.options import (
    as_generator,
    check_count,
    check_flag,
    warn,
)
from statsmodels_logconcave.base.types import FloatArray, IntArray, Seed
from statsmodels_logconcave.distributions.build import with_tails
from statsmodels_logconcave.graphics.forecast import Past, plot_fan
from statsmodels_logconcave.regression.base_results import LinearResults
from statsmodels_logconcave.regression.prediction import Responses
from statsmodels_logconcave.regression.serial import ljung_box
from statsmodels_logconcave.tsa.diagnostics import summary_parts
from statsmodels_logconcave.tsa.forecast import LogConcaveForecastResults, Simulated, simulate_ahead
from statsmodels_logconcave.tsa.new_series import appended, applied, future_regressors
from statsmodels_logconcave.tsa.recursion import Origin, Recursion
from statsmodels_logconcave.tsa.volatility import (
    NOTE_LEVEL,
    WARNING_LEVEL,
    arch_test,
    clustering_message,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from statsmodels_logconcave.tsa.model import LogConcaveAR

_APPLIED = (
    "The coefficients, their standard errors and the innovations' distribution were estimated on "
    "other data. The residuals, their tests and the log-likelihood are those of this series."
)


class LogConcaveARResults(LinearResults):
    """A fitted autoregression with log-concave innovations.

    It has the attributes of `LogConcaveRegressionResults`. `error_dist` is the innovations'
    distribution, and `nobs`, `resid` and `fittedvalues` cover the times that have all their lags.
    """

    _title = "Log-Concave Autoregression Results"
    _stored: ClassVar = {"ljung_box": "_ljung_box", "arch": "_arch"}
    _arch: tuple[int, float, float] | None = None  # lags, statistic and p-value
    model: "LogConcaveAR"

    def initialize(self, model: Any, params: Any, **kwargs: Any) -> None:
        """Take this model and these coefficients, and work out anew all that follows from them.

        Parameters
        ----------
        model : model
            The model that the results are to describe.
        params : array_like
            The coefficients.
        **kwargs
            Ignored, as in statsmodels.
        """
        super().initialize(model, params)
        self._test_residuals()
        if not self.is_stationary:
            message = (
                f"The fit is not stationary: a root has modulus {np.abs(self.roots).min():.4g}, "
                "and all must exceed 1. Forecasts do not settle, and tests of the coefficients "
                "are unreliable. Difference the series, or add a trend."
            )
            self._notes.append(message)
            warn(message, EstimationWarning)

    @property
    def ar_lags(self) -> list[int]:
        """The lags in the model."""
        return list(self.model.ar_lags)

    @property
    def roots(self) -> Any:
        """The roots of 1 - a1 z - ... - ap z^p, by increasing modulus."""
        polynomial = np.r_[1.0, np.zeros(max(self.ar_lags, default=0))]
        polynomial[self.ar_lags] = -self._params[self.model._lag_columns]
        inverses = np.roots(polynomial)
        roots = 1 / inverses[inverses != 0]
        return roots[np.argsort(np.abs(roots), kind="stable")]

    @property
    def is_stationary(self) -> bool:
        """Whether all `roots` lie outside the unit circle."""
        return bool((np.abs(self.roots) > 1 + 1e-12).all())

    @property
    def sigma2(self) -> float:
        """The mean squared residual, as for AutoReg."""
        return self._squares()[0]

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, with the parameters counted as for `aic`."""
        return self._criterion(2 * math.log(math.log(self.nobs)))

    def test_heteroskedasticity(self, lags: int | None = None) -> pd.DataFrame:
        """Test the residuals for volatility clustering (Engle's ARCH test, made robust).

        The squared residuals are bounded, and the model's regressors are allowed for, so the test
        holds its level under skewed and heavy-tailed innovations.

        Parameters
        ----------
        lags : int, optional
            The longest lag. By default 10, or fewer in a short series.

        Returns
        -------
        DataFrame
            The statistic and p-value of the test up to each lag, in the columns of AutoReg.
        """
        lags = max(min(self.nobs // 10, 10), 1) if lags is None else check_count(lags, "lags")
        if lags >= self.nobs:
            raise ValueError(f"lags must be below the number of residuals, {self.nobs}.")
        index = pd.RangeIndex(1, lags + 1, name="Lag")
        tests = arch_test(self._residuals(), self._data.arrays()[1], self._places(), lags)
        return pd.DataFrame(tests, index, ["ARCH-LM", "P-value"]).assign(DF=index)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> "LogConcaveARResults":
        """Return this fit for another series, to predict or forecast that.

        Parameters
        ----------
        endog : array_like or DataFrame
            The series. Its dates, if both series have any, place it in the trend and the seasons.
            For a model from a formula, a table or a named Series goes through that formula.
        exog : array_like, DataFrame or dict, optional
            Its regressors, if the model has any.
        refit : bool, optional
            Estimate the model anew. By default the coefficients, their standard errors and the
            innovations' distribution are kept.
        fit_kwargs : dict, optional
            With `refit`, arguments of ``fit`` that replace those of this fit.

        Returns
        -------
        LogConcaveARResults
        """
        return self._for_model(applied(self.model, endog, exog), refit, fit_kwargs)

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> "LogConcaveARResults":
        """Return this fit for the series continued by new values.

        Parameters
        ----------
        endog : array_like or DataFrame
            The values that follow the last one.
        exog, refit, fit_kwargs
            As for `apply`.

        Returns
        -------
        LogConcaveARResults
        """
        return self._for_model(appended(self.model, endog, exog), refit, fit_kwargs)

    def predict(
        self, start: Any = None, end: Any = None, dynamic: Any = False, *, exog_oos: Any = None
    ) -> Any:
        """Return one-step predictions within the series, and forecasts beyond it.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last time, as positions, dates or years. By default the whole series,
            with NaN where lags are lacking.
        dynamic : bool, int, str or date, optional
            Use forecasts in place of the observed lags: from `start`, from that many steps after
            it, or from that date.
        exog_oos : array_like, DataFrame or dict, optional
            The regressors for the steps beyond the series.

        Returns
        -------
        ndarray or Series
        """
        rows, origin, skipped, index = self._span(start, end, dynamic, exog_oos)
        if origin is not None:
            rows = np.r_[rows, origin.mean_rows(self._params, self._location)[skipped:]]
        return self._mean(rows) if index is None else pd.Series(self._mean(rows), index=index)

    def forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """Return the expected values after the end of the series.

        Parameters
        ----------
        steps : int, str or date, optional
            How many steps, or the last date.
        exog : array_like, DataFrame or dict, optional
            The regressors for those steps, if the model has any. Rows that carry dates are
            matched by them.

        Returns
        -------
        ndarray or Series

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> flow = sm.datasets.nile.load().data["volume"]
        >>> res = lc.LogConcaveAR(flow, lags=1).fit(method="score")
        >>> res.forecast(3).index.tolist()
        [100, 101, 102]
        """
        return self.predict(self.model._length, self._last_step(steps, exog), exog_oos=exog)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        *,
        exog_oos: Any = None,
        reps: int = 10_000,
        rng: Seed = 0,
    ) -> LogConcaveForecastResults:
        """Return what `predict` does, with intervals and quantiles as from `get_forecast`.

        Parameters
        ----------
        start, end, dynamic, exog_oos : optional
            As for `predict`.
        reps, rng : optional
            As for `get_forecast`.

        Returns
        -------
        LogConcaveForecastResults
        """
        reps, generator = check_count(reps, "reps", minimum=2), as_generator(rng)
        rows, origin, skipped, index = self._span(start, end, dynamic, exog_oos)
        if self._arch is not None and self._arch[2] < WARNING_LEVEL:
            warn(clustering_message(self._arch[2]), EstimationWarning)
        mean, se_mean, law = self._one_step(rows)
        responses: list[Responses] = [law]
        if origin is not None:
            ahead, uncertainty = origin.mean_rows(self._params, self._location), self._uncertainty
            impulses = ahead @ uncertainty.root[:, :-1].T + uncertainty.root[:, -1]
            errors = origin.propagate(self._params, impulses)
            if skipped == 0:
                responses.append(self._one_step(ahead[:1])[2])
            if len(ahead) > 1:
                fit = self._params, self._mean_row(), self._new_errors(), uncertainty
                draws = simulate_ahead(origin, *fit, reps, generator)
                responses.append(Simulated(draws[max(skipped, 1) :]))
            mean = np.r_[mean, self._mean(ahead)[skipped:]]
            se_mean = np.r_[se_mean, np.linalg.norm(errors, axis=1)[skipped:]]
        return LogConcaveForecastResults(mean, se_mean, responses, self._prediction_df(), index)

    def get_forecast(
        self, steps: Any = 1, exog: Any = None, *, reps: int = 10_000, rng: Seed = 0
    ) -> LogConcaveForecastResults:
        """Return what `forecast` does, with intervals and quantiles.

        The first step is computed. Later ones come from simulated paths, each with coefficients
        drawn from their sampling distribution.

        Parameters
        ----------
        steps, exog
            As for `forecast`.
        reps : int, optional
            The number of paths.
        rng : int or numpy.random.Generator, optional
            Source of randomness. The default makes the figures the same on every call.

        Returns
        -------
        LogConcaveForecastResults

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> flow = sm.datasets.nile.load().data["volume"]
        >>> res = lc.LogConcaveAR(flow, lags=1).fit(method="score")
        >>> res.get_forecast(3).conf_int(alpha=0.1).shape
        (3, 2)
        """
        first, last = self.model._length, self._last_step(steps, exog)
        return self.get_prediction(first, last, exog_oos=exog, reps=reps, rng=rng)

    def simulate(
        self, steps: Any, exog: Any = None, *, repetitions: int | None = None, rng: Seed = None
    ) -> Any:
        """Draw a continuation of the series, taking the estimates as the truth.

        Parameters
        ----------
        steps, exog
            As for `forecast`.
        repetitions : int, optional
            Return this many paths, one in each column.
        rng : int or numpy.random.Generator, optional
            Source of randomness. The same integer always gives the same draws.

        Returns
        -------
        ndarray, Series or DataFrame
            One row for each step, and one column for each repetition.
        """
        _, origin, _, index = self._span(
            self.model._length, self._last_step(steps, exog), False, exog
        )
        assert origin is not None
        count = 1 if repetitions is None else check_count(repetitions, "repetitions")
        shocks = self._draw_errors(len(origin.exog), count, as_generator(rng))
        paths = np.array(list(origin.paths(self._params[:, None], shocks)))
        if repetitions is None:
            return paths[:, 0] if index is None else pd.Series(paths[:, 0], index=index)
        return paths if index is None else pd.DataFrame(paths, index=index)

    def plot(
        self,
        kind: str = "forecast",
        *,
        steps: Any = None,
        exog: Any = None,
        history: int | None = None,
        levels: tuple[float, ...] = (0.5, 0.8, 0.95),
        ax: Any = None,
    ) -> "Figure":
        """Draw the fit.

        Parameters
        ----------
        kind : {"forecast", "diagnostics", "loss", "influence"}, optional
            The end of the series with a fan of forecast intervals, or a plot of the regression's.
        steps, exog
            As for `forecast`. By default 12 steps, or as many as `exog` has rows. A model that
            needs `exog` and gets none shows its one-step predictions within the series.
        history : int, optional
            How many observed values to show. By default five times the steps, and at least 50.
        levels : tuple of float, optional
            The intervals' probabilities.
        ax : matplotlib Axes, optional
            Where to draw; one for each panel.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if kind != "forecast":
            return self._shared_plot(kind, "forecast", ax)
        model = self.model
        if steps is None and exog is not None:
            steps = len(future_regressors(model, self._calendar(exog), exog, None))
        ahead = steps is not None or not model._outside_names
        count = (
            self._last_step(12 if steps is None else steps, exog) + 1 - model._length
            if ahead
            else 0
        )
        shown = max(50, 5 * count) if history is None else check_count(history, "history")
        first = max(model._length - shown, 0)
        prediction = self.get_forecast(count, exog) if ahead else self.get_prediction(first)
        observed = model._history if model._series is None else model._series[first:]
        first, calendar = model._length - observed.size, self._calendar(exog)
        times = calendar.times(first, model._length + count) if calendar.tells_time else None
        past = Past(self._data.name, observed, model._length, times)
        return plot_fan(past, prediction, ahead, levels, ax)

    @property
    def _spread_remedy(self) -> str:  # type: ignore[override]
        if self._spread_cautions():
            return "Volatility clustering can cause that."
        return "If the series is positive and its spread grows with its level, fit its logs."

    def _spread_cautions(self) -> list[str]:
        if self._arch is None or self._arch[2] >= NOTE_LEVEL:
            return []
        errors = "The coefficients' standard errors allow for it."
        if self.method != "score" or self.cov_type == "fisher":
            errors = "For standard errors that allow for it, use the defaults of method='score'."
        return [f"{clustering_message(self._arch[2])} {errors}"]

    def _mechanism(self) -> Recursion:
        model = self.model
        lags, exog = np.array(self.ar_lags, np.int64), self._data.arrays()[1]
        return Recursion(
            model._series,
            model._places,
            lags,
            model._lag_columns,
            exog,
            self._params,
            self._data.constant,
        )

    def _summary_parts(self) -> tuple[list[tuple[str, Any]], list[Any], list[str]]:
        return summary_parts(self)

    def _correlogram(self) -> FloatArray:
        return self._autocorrelations(max(min(self.nobs // 4, 24), 1))

    def _places(self) -> IntArray:
        return self.model._places

    def _usual_lags(self) -> int:
        return max(min(self.nobs // 5, max(10, 2 * len(self.ar_lags))), 1)

    def _test_residuals(self) -> None:
        lags = self._usual_lags()
        self._ljung_box = (lags, *ljung_box(self._autocorrelations(lags), self.nobs)[-1].tolist())
        tests = self.test_heteroskedasticity()
        self._arch = len(tests), float(tests.iloc[-1, 0]), float(tests.iloc[-1, 1])

    def _for_model(
        self, model: "LogConcaveAR", refit: Any, fit_kwargs: Any
    ) -> "LogConcaveARResults":
        if check_flag(refit, "refit"):
            own: dict[str, Any] = {"method": self.method, "location": self.location}
            if not {"method", "cov_type", "cov_kwds"} & set(fit_kwargs or {}):
                kept = {key: value for key, value in self.cov_kwds.items() if key != "groups"}
                own |= {"cov_type": self.cov_type, "cov_kwds": kept}
            return model.fit(**{**own, **(fit_kwargs or {})})
        if fit_kwargs:
            raise ValueError("fit_kwargs has no effect without refit=True. Pass both, or neither.")
        _ = self._uncertainty
        other = copy.copy(self)
        other._known_new_errors, other._centre = self._new_errors(), self._mean_row()
        other._take_model(model)
        other._test_residuals()
        tailed = with_tails(self.error_dist, self._data.effective_nobs)
        other._llf = float(np.sum(tailed.logpdf(other._residuals())))
        other._notes = [note for note in self._notes if note != _APPLIED] + [_APPLIED]
        return other

    def _calendar(self, exog: Any) -> Calendar:
        return self.model._calendar.expecting(row_labels(exog))

    def _last_step(self, steps: Any, exog: Any) -> int:
        if isinstance(steps, int | float | np.number):
            return self.model._length + check_count(steps, "steps") - 1
        last = self._calendar(exog).position(steps, "steps", last=True)
        if last < self.model._length:
            raise ValueError(f"steps={steps!r} lies within the series. Pass a later date.")
        return last

    def _span(
        self, start: Any, end: Any, dynamic: Any, exog: Any
    ) -> tuple[FloatArray, Origin | None, int, Any]:
        """Split the times from `start` to `end` into one-step predictions and forecasts.

        Returns the design of the former, the origin of the latter, how many forecasts come before
        `start`, and the labels of all.
        """
        model, calendar, length = self.model, self._calendar(exog), self.model._length
        first = 0 if start is None else calendar.position(start, "start")
        stop = (
            max(length, first + 1) if end is None else calendar.position(end, "end", last=True) + 1
        )
        if stop <= first:
            raise ValueError(f"end={end!r} lies before start={start!r}.")
        switch = length
        if isinstance(dynamic, bool | np.bool_):
            switch = first if dynamic else length
        elif isinstance(dynamic, int | np.integer) and not calendar.is_time(dynamic):
            switch = first + check_count(dynamic, "dynamic", minimum=0)
        elif dynamic is not None:
            switch = calendar.position(dynamic, "dynamic")
        switch = min(max(switch, model.hold_back), length)

        rows = np.empty((0, self._params.size))
        if min(first, switch) < length:
            self._data.arrays()
            rows = model._full_design()[first : min(switch, stop)]
        index = calendar.span(first, stop) if self._data.is_labelled else None
        origin = self._origin(switch, stop, exog, calendar) if stop > switch else None
        return rows, origin, max(first - switch, 0), index

    def _origin(self, first: int, stop: int, exog: Any, calendar: Calendar) -> Origin:
        """Return what is needed to forecast the positions from `first` to before `stop`."""
        model, lags = self.model, np.array(self.ar_lags, np.int64)
        history, outside = (
            model._history,
            future_regressors(model, calendar, exog, stop - model._length),
        )
        if first < model._length:
            history = model._series[first - history.size : first]
            outside = np.r_[model._outside[first:stop], outside]
        needed = [step - lag for lag in lags for step in range(min(lag, stop - first))]
        if np.isnan(history[needed]).any() or np.isnan(outside).any():
            raise ValueError(
                "The forecast needs a past value or a regressor that is missing. Fill it in, or "
                "start the forecast at another time."
            )
        return Origin(
            history, model._rows_without_lags(first, outside, calendar), lags, model._lag_columns
        )
