"""Autoregression with a log-concave innovation distribution."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_logconcave.base.inputs.alignment import GivenRows
from statsmodels_logconcave.base.inputs.calendar import Calendar
from statsmodels_logconcave.base.inputs.column_formula import ColumnFormula
from statsmodels_logconcave.base.inputs.date_spacing import DatedSeasons
from statsmodels_logconcave.base.inputs.dates import check_time_columns
from statsmodels_logconcave.base.inputs.design_formula import read_formula
from statsmodels_logconcave.base.inputs.formula_checks import split_sides
from statsmodels_logconcave.base.inputs.namespace import caller_namespace
from statsmodels_logconcave.base.inputs.sample import Sample, complete_rows
from statsmodels_logconcave.base.inputs.tables import row_labels
from statsmodels_logconcave.base.options import check_choice, check_count, check_flag, warn
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.base_model import LinearModel
from statsmodels_logconcave.regression.checks import read_endog, read_exog
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.tsa.new_series import observed_length
from statsmodels_logconcave.tsa.results import LogConcaveARResults

_TRENDS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}
_TREND_NAMES = ("const", "trend", "trend_squared")


class LogConcaveAR(LinearModel):
    """Autoregression whose innovations have an unknown log-concave density.

    It is the regression of a series on its lags, conditional on the first values as ``AutoReg``
    is. The innovations are assumed independent and of one distribution. The model is in the
    rejoinder of Cule, Samworth and Stewart (2010).

    Parameters
    ----------
    endog : array_like of shape (n,)
        The series, at evenly spaced times. Its index may hold dates of any kind, also as text,
        or years. They are checked, and forecasts carry them on.
    lags : int or list of int, optional
        The order, or the lags to include.
    trend : {"c", "n", "t", "ct", "ctt"}, optional
        A constant, nothing, a time trend, both, or both and a squared trend. Without a constant
        the innovations' distribution keeps a location of its own.
    exog : array_like of shape (n, k), optional
        Further regressors.
    seasonal : bool, optional
        Add a dummy for each season, named as ``AutoReg`` names them.
    period : int, optional
        The number of seasons. By default it follows from the dates' frequency.
    hold_back : int, optional
        How many first values to leave out of the likelihood; by default the longest lag. Give
        the same number to models whose likelihoods you compare.
    missing : {"raise", "drop"}, optional
        "drop" leaves out each time whose value, lags or regressors are missing. It never closes
        a gap. The series ends at its last observed value.

    Attributes
    ----------
    endog, exog : ndarray
        The two sides of the regression on the lags.
    ar_lags : list of int
    trend : str
    seasonal : bool
    period : int or None
    hold_back : int

    See Also
    --------
    LogConcaveRegression : The estimators and their options.
    statsmodels.tsa.ar_model.AutoReg : The same model, by least squares.

    Notes
    -----
    The series must be stationary about its trend, with independent innovations of one distribution.
    A fit that is not stationary warns; near a unit root the intervals are unreliable. Check the
    lags with ``test_serial_correlation()``. If the spread changes over time, the standard errors of
    "score" still hold, but forecast intervals do not.

    References
    ----------
    Cule, Samworth and Stewart (2010), Journal of the Royal Statistical Society B 72, 545-607,
    in the authors' rejoinder.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> import statsmodels_logconcave as lc
    >>> sunspots = sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"]
    >>> res = lc.LogConcaveAR(sunspots, lags=2).fit(method="score")
    >>> list(res.params.index), res.nobs
    (['const', 'SUNACTIVITY.L1', 'SUNACTIVITY.L2'], 307)
    """

    _stored: ClassVar = {
        "series": "_series",
        "outside": "_outside",
        "calendar": "_calendar",
        "history": "_history",
        "outside_names": "_outside_names",
        "places": "_places",
        "start": "_start",
        "left_side": "_left_side",
        "dated_seasons": "_dated_seasons",
    }
    seasonal = False
    period: int | None = None
    _start = 0  # the time of the first value, for the trend and the seasons
    _left_side: ColumnFormula | None = None
    _dated_seasons: DatedSeasons | None = None

    def __init__(
        self,
        endog: Any,
        lags: Any = 1,
        trend: str = "c",
        exog: Any = None,
        *,
        seasonal: bool = False,
        period: int | None = None,
        hold_back: int | None = None,
        missing: str = "raise",
    ) -> None:
        series, name, index = read_endog(endog)
        self.ar_lags = _read_lags(lags, series.size)
        self.trend = check_choice(trend, "trend", tuple(_TRENDS))
        longest = max(self.ar_lags, default=0)
        self.hold_back = check_count(
            longest if hold_back is None else hold_back, "hold_back", longest
        )
        outside, labels = np.empty((series.size, 0)), None
        if exog is not None:
            outside, labels = read_exog(exog, series.size, index)
            if index is None:
                index = row_labels(exog)
        complete_rows({"endog": series, "exog": outside}, missing, index)
        calendar = Calendar.read(index, observed_length(series))
        self.seasonal = check_flag(seasonal, "seasonal")
        if seasonal or period is not None:
            self.period = calendar.period(period)
        if self.seasonal and (self.period or 0) >= series.size:
            raise ValueError(
                f"Too few rows: the series has {series.size}, for {self.period} seasons."
            )
        if self.seasonal:
            self._dated_seasons = calendar.dated_seasons(self.period or 0)
        self._outside_names = [
            f"x{j + 1}" if labels is None else str(labels[j]) for j in range(outside.shape[1])
        ]
        names = [_TREND_NAMES[power] for power in _TRENDS[trend]]
        names += [f"s({season + 1},{self.period})" for season in self._seasons]
        names += [f"{name}.L{lag}" for lag in self.ar_lags] + self._outside_names
        if not names:
            raise ValueError("There are no regressors. Give lags, a trend or exog.")
        self._take_series(series, outside, calendar, name, names, labels)

    def _take_series(
        self,
        series: FloatArray,
        outside: FloatArray,
        calendar: Calendar,
        name: str,
        names: list[str],
        labels: Any,
    ) -> None:
        """Set up the regression of this series on its lags."""
        self._calendar = calendar
        self._series: FloatArray = series[: self._length]
        self._outside: FloatArray = outside[: self._length]
        self._history = self._series[max(self._length - max(self.ar_lags, default=0), 0) :].copy()
        design = self._full_design()
        usable = ~(np.isnan(design).any(axis=1) | np.isnan(self._series))
        self._places = np.flatnonzero(usable[self.hold_back :]) + self.hold_back
        if self._places.size <= len(names):
            raise ValueError(
                f"Too few rows: {self._places.size} of the series' {series.size} times have all "
                f"their lags, for {len(names)} coefficients. Use a longer series or fewer lags."
            )
        unbroken = self._places[-1] - self._places[0] == self._places.size - 1
        chosen = slice(self._places[0], self._places[-1] + 1) if unbroken else self._places
        rows = None if calendar.labels is None else calendar.labels[chosen]
        sample = Sample(self._series[self._places], labels=(name,), index=rows)
        data = RegressionData.checked(sample, design[self._places], names, labels)
        kept = np.isin(np.arange(series.size), self._places)
        super().__init__(replace(data, given=GivenRows.of_fit(None, rows, data.nobs, kept)))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        lags: Any = 1,
        trend: str | None = None,
        seasonal: bool = False,
        period: int | None = None,
        hold_back: int | None = None,
        missing: str = "drop",
        eval_env: int = 0,
    ) -> "LogConcaveAR":
        """Create the model from a formula for the series and its further regressors.

        Parameters
        ----------
        formula : str
            Such as ``"np.log(y) ~ x + C(quarter)"``, or ``"y ~ 1"``. The lags are those of the
            left side, and are not written.
        data : DataFrame or dict of columns
            Where the variables are, in time order.
        subset : array_like, optional
            The rows to use, as labels or as one boolean for each row.
        lags, seasonal, period, hold_back, missing
            As for the constructor.
        trend : str, optional
            Takes the place of the formula's intercept. By default "c" if it has one, else "n".
        eval_env : int, optional
            How many frames above the caller to look for other names; -1 looks nowhere.

        Returns
        -------
        LogConcaveAR
        """
        given = GivenRows.of_table(data, subset)
        frame, namespace = given.frame, caller_namespace(eval_env)
        endog, exog, design = read_formula(formula, frame, namespace, missing, is_series=True)
        if trend is None:
            trend = "c" if "Intercept" in exog else "n"
        exog = exog.drop(columns="Intercept", errors="ignore")
        model = cls(
            endog,
            lags,
            trend,
            exog,
            seasonal=seasonal,
            period=period,
            hold_back=hold_back,
            missing=missing,
        )
        calendar = model._calendar
        if calendar.axis is None and np.unique(np.diff(given.positions)).size > 1:
            warn("subset leaves gaps, and the rows are taken as consecutive steps.", ValueWarning)
        if not calendar.tells_time:
            check_time_columns(frame)
        model._set_formula(formula, design, given.keep(model._places))
        model._left_side = ColumnFormula(split_sides(formula)[0] or "", frame, namespace)
        return model

    def fit(
        self,
        method: str | None = None,
        *,
        location: str = "mean",
        assume: str | None = None,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        start_params: Any = None,
        starts: int | None = None,
        tol: float | None = None,
        maxiter: int | None = None,
    ) -> LogConcaveARResults:
        """Estimate the coefficients and the innovations' distribution.

        The default bootstrap of "mle" generates the series anew from its first values.

        Parameters
        ----------
        method : {"mle", "score"}, optional
            Maximum likelihood, the default, or score matching, which suits most real series better.
        location, assume, cov_type, cov_kwds, start_params, starts, tol, maxiter : optional
            As for `LogConcaveRegression.fit`.

        Returns
        -------
        LogConcaveARResults

        Warns
        -----
        EstimationWarning
            If the fitted process is not stationary.

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> flow = sm.datasets.nile.load().data["volume"]
        >>> res = lc.LogConcaveAR(flow, lags=1).fit(method="score")
        >>> res.is_stationary
        True
        """
        search = start_params, starts, tol, maxiter
        fit = self._fit(method, location, assume, cov_type, cov_kwds, *search)
        return LogConcaveARResults(self, fit)

    def _get_init_kwds(self) -> dict[str, Any]:
        """Return the arguments that create this model again, besides the series and its `exog`."""
        left_out = self._length - self.hold_back - self.nobs
        missing = "drop" if left_out else "raise"
        lags, trend = list(self.ar_lags), self.trend
        seasons = {"seasonal": True, "period": self.period} if self.seasonal else {}
        return {
            "lags": lags,
            "trend": trend,
            **seasons,
            "hold_back": self.hold_back,
            "missing": missing,
        }

    def _terms(self) -> list[tuple[str, slice]]:
        terms = [(name, slice(j, j + 1)) for j, name in enumerate(self._data.names)]
        trends, lags = len(_TRENDS[self.trend]), self._lag_columns
        seasons = [("seasonal", slice(trends, lags.start))] if self.seasonal else []
        outside = terms[lags.stop :]
        if self._data.formula is not None:
            own = self._data.formula.terms()
            shift = len(terms) - max((columns.stop for _, columns in own), default=0)
            outside = [
                (name, slice(columns.start + shift, columns.stop + shift))
                for name, columns in own
                if columns.start + shift >= lags.stop  # the trend stands for the intercept
            ]
        return terms[:trends] + seasons + terms[lags] + outside

    @property
    def _length(self) -> int:
        return self._calendar.length

    @property
    def _seasons(self) -> range:
        """The seasons that have a dummy. A constant stands for the first."""
        return range(int("c" in self.trend), self.period or 0) if self.seasonal else range(0)

    @property
    def _lag_columns(self) -> slice:
        first = len(_TRENDS[self.trend]) + len(self._seasons)
        return slice(first, first + len(self.ar_lags))

    def _rows_without_lags(self, first: int, outside: FloatArray, calendar: Calendar) -> FloatArray:
        """Return the design from position `first` on, with 0 in the columns of the lags."""
        times: Any = self._start + first + np.arange(len(outside))[:, None]
        trends = (times + 1.0) ** np.array(_TRENDS[self.trend], float)
        if (
            self._dated_seasons
            and calendar.tells_time
            and (dates := calendar.dates(first, first + len(outside)))
        ):
            times = self._dated_seasons.count_to(dates)[:, None]
        seasons = times % (self.period or 1) == np.array(self._seasons)
        return np.column_stack(
            [trends, seasons, np.zeros((len(outside), len(self.ar_lags))), outside]
        )

    def _full_design(self) -> FloatArray:
        """Return the design at every time, with NaN where a lag or a regressor is not known."""
        design = self._rows_without_lags(0, self._outside, self._calendar)
        for column, lag in enumerate(self.ar_lags, start=self._lag_columns.start):
            design[:lag, column], design[lag:, column] = np.nan, self._series[:-lag]
        return design

    def _without_rows(self) -> "LogConcaveAR":
        model = super()._without_rows()
        model._series = model._outside = model._places = None  # type: ignore[assignment]
        model._calendar = self._calendar.without_rows()
        return model


def _read_lags(lags: Any, length: int) -> list[int]:
    if np.ndim(lags) == 0:
        longest = 0 if lags is None else check_count(lags, "lags", minimum=0)
        chosen = list(range(1, min(longest, length) + 1))
    else:
        chosen = sorted(check_count(lag, "Each of lags") for lag in lags)
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"lags={lags!r} names a lag twice. List each once.")
    if chosen and chosen[-1] >= length:
        raise ValueError(
            f"Too few rows: the series has {length}, which lags={lags!r} would use up. "
            "Use a longer series or fewer lags."
        )
    return chosen
