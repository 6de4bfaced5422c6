"""What users of AutoReg reach for."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.ar_model import AutoReg

import statsmodels_logconcave as lc

N, QUICK = 160, {"method": "score", "cov_type": "sandwich"}
QUARTERS = pd.period_range("1980Q2", periods=N, freq="Q")
rng = np.random.default_rng(0)
DATA = pd.DataFrame({"x": rng.normal(size=N), "g": rng.choice(list("abc"), N)}, QUARTERS)
DATA["y"] = signal.lfilter([1], [1, -0.5], rng.gamma(2, size=N) + QUARTERS.quarter + DATA.x) + 5
Y, X = DATA.y, DATA[["x"]]


@pytest.mark.parametrize("trend", ["n", "c", "t", "ct"])
def test_seasons_are_those_of_autoreg(trend):
    res = lc.LogConcaveAR(Y, 2, trend, X, seasonal=True).fit(**QUICK)
    peer = AutoReg(Y, 2, trend, seasonal=True, exog=X)
    assert list(res.params.index) == peer.exog_names
    expected = peer.predict(res.params.to_numpy(), 2, N + 5, exog_oos=X[:6])
    assert_allclose(res.predict(2, N + 5, exog_oos=X[:6].to_numpy()), expected)
    assert res.wald_test_terms().table.loc["seasonal", "df_constraint"] == 4 - ("c" in trend)


def test_seasons_need_a_period():
    with pytest.raises(ValueError, match="needs period"):
        lc.LogConcaveAR(Y.to_numpy(), seasonal=True)
    assert lc.LogConcaveAR(Y.to_numpy(), seasonal=True, period=5).exog_names[-2] == "s(5,5)"


def test_sigma2_and_hqic():
    res = lc.LogConcaveAR(Y, 2).fit(**QUICK)
    assert_allclose(res.sigma2, np.mean(res.resid**2))
    assert_allclose(res.hqic, sm.tools.eval_measures.hqic(res.llf, res.nobs, 4))


@pytest.mark.parametrize("method", ["mle", "score"])
@pytest.mark.parametrize("labelled", [True, False])
def test_append_keeps_the_fit_and_moves_the_origin(method, labelled):
    y, x = (Y, X) if labelled else (Y.to_numpy(), X.to_numpy())
    options = {"lags": 2, "trend": "ct", "seasonal": True, "period": 4}
    res = lc.LogConcaveAR(y[:149], exog=x[:149], **options).fit(method, cov_type="fisher")
    longer = res.append(y[149:155], x[149:155]).append(y[155:], x[155:])
    assert_allclose([longer.params, longer.bse], [res.params, res.bse])
    peer = AutoReg(y, exog=x, **options)
    expected = peer.predict(np.asarray(res.params), 2, N + 1, exog_oos=np.ones((2, 1)))
    assert_allclose(longer.predict(2, N + 1, exog_oos=np.ones((2, 1))), expected)
    assert (longer.nobs, res.nobs) == (158, 147) and str(longer.summary()).count("on other") == 1
    assert np.isfinite(longer.llf) and np.isfinite(longer.get_forecast(2, [1, 1]).se_obs).all()
    refitted, whole = (
        res.append(y[149:], x[149:], refit=True),
        lc.LogConcaveAR(y, exog=x, **options),
    )
    assert_allclose(refitted.bse, whole.fit(method, cov_type="fisher").bse)


def test_apply_places_a_dated_series_in_its_seasons_also_without_the_data():
    res = lc.LogConcaveAR(Y, 1, "ct", seasonal=True).fit(**QUICK)
    expected = res.get_forecast(5).summary_frame()
    res.remove_data()
    later = pickle.loads(pickle.dumps(res.apply(Y[101:])))
    pd.testing.assert_frame_equal(later.get_forecast(5).summary_frame(), expected)
    with pytest.raises(ValueError, match="remove"):
        res.append([1.0])


def test_new_rows_go_through_the_formula():
    res = lc.LogConcaveAR.from_formula("np.log(y) ~ x + g", DATA[:150]).fit(**QUICK)
    whole = lc.LogConcaveAR.from_formula("np.log(y) ~ x + g", DATA)
    for longer in (res.append(DATA[150:]), res.append(Y[150:], DATA[150:]), res.apply(DATA)):
        assert_allclose(longer.resid, whole.endog - whole.exog @ res.params)
    table = res.wald_test_terms().table
    assert list(table.index) == ["const", "np.log(y).L1", "g", "x"]
    assert_allclose(table.pvalue["g"], res.wald_test("g[T.b], g[T.c]").pvalue)


def test_values_that_do_not_follow_are_refused():
    res = lc.LogConcaveAR(Y[:150], exog=X[:150]).fit(**QUICK)
    with pytest.raises(ValueError, match="series ends at 2017Q3"):
        res.append(Y[151:], X[151:])
    with pytest.raises(ValueError, match="Pass their new values"):
        res.append(Y[150:])
    with pytest.raises(ValueError, match="kind and frequency"):
        days = pd.date_range("2020", periods=N)
        res.apply(Y.set_axis(days), X.set_axis(days))


def test_se_mean_warns_and_stl_forecast_gets_the_variance_of_the_forecast():
    forecast = lc.LogConcaveAR(Y).fit(**QUICK).get_forecast(3)
    with pytest.warns(ValueWarning, match="AutoReg.*se_obs"):
        assert_allclose(forecast.se_mean, forecast.summary_frame().mean_se)
    series = Y.to_timestamp()
    ours = sm.tsa.STLForecast(series, lc.LogConcaveAR, model_kwargs={"lags": 1}).fit(
        fit_kwargs=QUICK
    )
    theirs = sm.tsa.STLForecast(series, AutoReg, model_kwargs={"lags": 1}).fit()
    widths = [np.diff(fit.get_prediction(N, N + 2).conf_int()) for fit in (ours, theirs)]
    assert_allclose(*widths, rtol=0.1)
    assert "STL Configuration" in str(ours.summary())
