"""The autoregression, beside AutoReg and beside the regression on its lags."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning
from statsmodels.tsa.ar_model import AutoReg

import statsmodels_logconcave as lc

N = 120
MONTHS = pd.date_range("2000-01-01", periods=N, freq="MS", name="month")
QUICK = {"starts": 2, "cov_kwds": {"reps": 30}}


def series(seed=0, index=MONTHS, n=N):
    errors = np.random.default_rng(seed).exponential(size=n + 50)
    return pd.Series(signal.lfilter([1], [1, -0.6], errors)[50:], index, name="sales")


X = pd.DataFrame({"price": np.random.default_rng(1).normal(size=N)}, MONTHS)
FUTURE = pd.DataFrame({"price": np.linspace(0, 1, 6)})


@pytest.fixture(scope="module")
def res():
    return lc.LogConcaveAR(series()).fit()


@pytest.mark.parametrize(
    ("lags", "trend", "exog"),
    [(1, "c", None), (3, "ct", X), ([1, 4], "ct", X), (2, "t", None), (1, "n", X), (0, "c", X)],
)
def test_design_and_predictions_are_those_of_autoreg(lags, trend, exog):
    fit = lc.LogConcaveAR(series(), lags, trend, exog).fit(**QUICK)
    peer = AutoReg(series(), lags, trend, exog=exog).fit()
    assert list(fit.params.index) == list(peer.params.index)
    assert fit.nobs == peer.nobs and fit.resid.index.equals(peer.resid.index)

    # AutoReg predicts from our coefficients. A constant stands in for the law's own location.
    params, model = fit.params.to_numpy(), peer.model
    if "c" not in trend:
        params = np.r_[fit.error_dist.mean(), params]
        model = AutoReg(series(), lags, {"n": "c", "t": "ct"}[trend], exog=exog)
        model.fit()
    future = None if exog is None else FUTURE
    for span in [(), (100, N + 5), (N + 2, N + 5), ("2009-01-01", "2010-06-01", True), (90, 99, 3)]:
        ours = fit.predict(*span, exog_oos=future)
        theirs = model.predict(params, *span, exog_oos=future)
        assert_allclose(ours, theirs)
        assert ours.index.equals(theirs.index)
        frame = fit.get_prediction(*span, exog_oos=future, reps=200).summary_frame().dropna()
        assert_allclose(frame["mean"], ours.dropna())
        assert (frame.obs_ci_lower < frame["mean"]).all()
    assert_allclose(fit.forecast(6, future), model.predict(params, N, N + 5, exog_oos=future))


def test_it_is_the_regression_on_the_lags(res):
    y = series().to_numpy()
    plain = lc.LogConcaveRegression(y[1:], np.c_[np.ones(N - 1), y[:-1]]).fit()
    assert_allclose([*res.params, res.llf], [*plain.params, plain.llf])
    assert_allclose(res.bse, plain.bse, rtol=0.3)
    unlabelled = lc.LogConcaveAR(y.tolist()).fit()
    assert unlabelled.model.exog_names == ["const", "y.L1"]
    assert type(unlabelled.forecast(2)) is type(unlabelled.get_forecast(2).conf_int()) is np.ndarray
    assert lc.LogConcaveAR(y, hold_back=5).nobs == N - 5
    assert_allclose(lc.LogConcaveAR(y, trend="ctt").exog[-1], [1, N, N**2, y[-2]])


@pytest.mark.parametrize("gap", [False, True])
def test_the_bootstrap_rebuilds_the_series_from_its_residuals(gap):
    y = series().mask(gap & (np.arange(N) == 50))
    fit = lc.LogConcaveAR(y, [1, 3], "ct", X, missing="drop").fit(**QUICK)
    mechanism = fit._mechanism()
    assert_allclose(mechanism.simulate(fit.resid.to_numpy()), y.dropna())
    errors = np.random.default_rng(0).normal(size=fit.nobs)
    left, right, *_ = mechanism.rows(mechanism.simulate(errors))
    assert_allclose(left - right @ fit.params, errors, atol=1e-12)


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        pd.DatetimeIndex(MONTHS.to_numpy()),
        pd.period_range("1990Q1", periods=N, freq="Q"),
        pd.date_range("2021-11-26", periods=N, freq="D", tz="Europe/Paris"),
        pd.bdate_range("2020-01-01", periods=N),
        pd.RangeIndex(N),
    ],
)
def test_forecast_labels_are_those_of_autoreg(index):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = AutoReg(series(index=index), 1).fit().forecast(4).index
    fit = lc.LogConcaveAR(series(index=index)).fit(**QUICK)
    for labelled in (fit.forecast(4), fit.get_forecast(4).conf_int(), fit.simulate(4, rng=0)):
        assert labelled.index.equals(expected)
    if not isinstance(index, pd.RangeIndex):
        assert fit.forecast(expected[-1]).index.equals(expected)
    fit.plot(steps=3)


def test_a_gap_is_never_closed_silently():
    y = series().mask(np.arange(N) == 50)
    with pytest.raises(ValueError, match="missing"):
        lc.LogConcaveAR(y)
    rows = pd.concat([y, y.shift(1), y.shift(2)], axis=1).dropna().to_numpy()
    expected = lc.LogConcaveRegression(rows[:, 0], np.c_[np.ones(len(rows)), rows[:, 1:]]).fit()
    for model in (
        lc.LogConcaveAR(y, 2, missing="drop"),
        lc.LogConcaveAR.from_formula("sales ~ 1", y.to_frame(), lags=2),
    ):
        fit = model.fit()
        assert_allclose(fit.params, expected.params)
        assert "3 times are left out" in str(fit.summary())
    for holed in (y.dropna(), y.to_period().dropna(), y.reset_index(drop=True).dropna()):
        with pytest.warns(ValueWarning, match="closes any gap"):
            label = N if holed.index.dtype.kind == "i" else N - 1  # a number carries on
            assert list(lc.LogConcaveAR(holed).fit(**QUICK).forecast().index) == [label]
    named = series(index=[f"t{i}" for i in range(N)]).to_frame()
    with pytest.warns(ValueWarning, match="subset leaves gaps"):
        lc.LogConcaveAR.from_formula("sales ~ 1", named, subset=np.arange(N) != 9)


def test_missing_values_at_the_end():
    ended = lc.LogConcaveAR(series().mask(np.arange(N) >= N - 2), missing="drop").fit(**QUICK)
    assert ended.forecast(2).index.equals(MONTHS[-2:])
    holed = lc.LogConcaveAR(series().mask(np.arange(N) == N - 2), 2, missing="drop").fit(**QUICK)
    with pytest.raises(ValueError, match="is missing"):
        holed.forecast()


def test_formulas():
    def half(values):
        return values / 2

    data = X.assign(sales=series(), season=MONTHS.quarter)
    fit = lc.LogConcaveAR.from_formula("np.log(sales) ~ half(price)", data, lags=2).fit(**QUICK)
    plain = lc.LogConcaveAR(np.log(series()), 2, exog=half(X)).fit(**QUICK)
    assert list(fit.params.index)[::3] == ["const", "half(price)"]
    assert_allclose(fit.forecast(6, FUTURE), plain.forecast(6, half(FUTURE)))
    seasons = lc.LogConcaveAR.from_formula("sales ~ 0 + C(season)", data).fit(**QUICK)
    assert seasons.k_constant == 1 and "const" not in seasons.params
    assert seasons.forecast(2, {"season": [1, 1]}).notna().all()
    with pytest.raises(ValueError, match="has not seen"):
        seasons.forecast(1, {"season": [5]})
    with pytest.raises(ValueError, match="needs 7 rows"):
        fit.forecast(7, FUTURE)
    assert fit.plot().axes[0].lines[1].get_label() == "One step ahead"
    assert len(fit.plot(exog=FUTURE).axes[0].lines[1].get_xdata()) == 7


def test_roots_and_the_warning_when_not_stationary():
    fit = lc.LogConcaveAR(series(), [1, 3]).fit(**QUICK)
    a1, a3 = fit.params.iloc[1:]
    assert fit.roots.size == 3 and fit.is_stationary
    assert_allclose(1 - a1 * fit.roots - a3 * fit.roots**3, 0, atol=1e-10)
    growing = signal.lfilter([1], [1, -1.03], np.random.default_rng(0).exponential(size=N))
    with pytest.warns(EstimationWarning, match="not stationary"):
        fit = lc.LogConcaveAR(growing).fit(**QUICK)
    assert "not stationary" in str(fit.summary())
    with pytest.raises(ValueError, match="explode"):
        fit.get_forecast(13_000, reps=2)


def test_ljung_box(res):
    expected = acorr_ljungbox(res.resid, 10)
    assert_allclose(res.test_serial_correlation().iloc[:, :2], expected)
    assert f"{expected.lb_stat.iloc[-1]:.2f}" in str(res.summary())
    assert "Trace test" in str(res.summary(tests=True))


def test_forecast_intervals_in_a_long_series_are_those_of_the_true_law():
    y = series(3, None, 5000).to_numpy()
    forecast = lc.LogConcaveAR(y).fit(**QUICK).get_forecast(4, reps=40_000)
    shocks = np.random.default_rng(0).exponential(size=(4, 200_000))
    futures = signal.lfilter([1], [1, -0.6], shocks, axis=0) + y[-1] * 0.6 ** np.c_[1:5]
    assert_allclose(forecast.conf_int(0.1), np.quantile(futures, [0.05, 0.95], 1).T, rtol=0.04)
    assert_allclose(forecast.se_obs, futures.std(axis=1), rtol=0.05)


def test_the_error_of_the_mean_forecast_follows_the_delta_method(res):
    (const, slope), last = res.params, series().iloc[-1]
    gradient = np.array([1 + slope, const + 2 * slope * last])
    expected = np.sqrt(gradient @ res.cov_params() @ gradient)
    assert_allclose(res.get_forecast(2).summary_frame().mean_se.iloc[1], expected)
    assert_array_equal(res.get_forecast(3).conf_int(), res.get_forecast(9).conf_int()[:3])
    with pytest.raises(ValueError, match="Raise reps"):
        res.get_forecast(2, reps=100).conf_int(1e-4)


def test_simulated_paths_have_the_fitted_innovations(res):
    path = np.r_[series().iloc[-1], res.simulate(3000, rng=0)[:3000]]
    innovations = path[1:] - res.params @ np.array([np.ones(3000), path[:-1]])
    assert stats.kstest(innovations, res.error_dist.cdf).pvalue > 0.01
    paths = res.simulate(3, repetitions=20_000, rng=0)
    assert_allclose(paths.mean(axis=1), res.forecast(3), atol=0.03)


@pytest.mark.parametrize(("unit", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_units(res, unit, shift):
    fit = lc.LogConcaveAR(unit * series() + shift).fit()
    assert_allclose(
        [fit.params.iloc[1], fit.bse.iloc[1]], [res.params.iloc[1], res.bse.iloc[1]], 1e-3
    )
    limits = (fit.get_forecast(3).conf_int() - shift) / unit
    assert_allclose(limits, res.get_forecast(3).conf_int(), rtol=0.04)


def test_forecasts_outlive_the_data(res):
    fit = pickle.loads(pickle.dumps(res))
    fit.remove_data()
    fit = pickle.loads(pickle.dumps(fit))
    assert str(fit.summary()) == str(res.summary())
    pd.testing.assert_frame_equal(fit.get_forecast(3).conf_int(), res.get_forecast(3).conf_int())
    fit.plot()
    for needs_data in (fit.predict, fit.plot_diagnostics, fit.test_logconcavity):
        with pytest.raises(ValueError, match="remove_data"):
            needs_data()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: lc.LogConcaveAR(series(), -1), "lags"),
        (lambda res: lc.LogConcaveAR(series(), [1, 1]), "twice"),
        (lambda res: lc.LogConcaveAR(series(), 10**12), "Too few rows"),
        (lambda res: lc.LogConcaveAR(series(), 80), "Too few rows"),
        (lambda res: lc.LogConcaveAR(series(), 0, "n"), "no regressors"),
        (lambda res: lc.LogConcaveAR(series(), trend="linear"), "trend"),
        (lambda res: lc.LogConcaveAR(series(), 3, hold_back=2), "hold_back"),
        (lambda res: lc.LogConcaveAR(series()[::-1]), "must increase"),
        (lambda res: lc.LogConcaveAR(np.arange(50.0)), "exact fit"),
        (lambda res: lc.LogConcaveAR(np.ones(50)), "constant"),
        (lambda res: lc.LogConcaveAR(series(), exog=np.ones(N)), "'const', 'x1' are collinear"),
        (lambda res: res.forecast(0), "steps"),
        (lambda res: res.forecast(pd.Timestamp("2010-03-15")), "not a date"),
        (lambda res: res.forecast("2005-01-01"), "within the series"),
        (lambda res: res.forecast(2, FUTURE), "pass no exog"),
        (lambda res: res.predict(10, 5), "before start"),
    ],
)
def test_bad_input(res, call, message):
    with pytest.raises(ValueError, match=message):
        call(res)
