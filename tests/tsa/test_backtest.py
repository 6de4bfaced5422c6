"""Backtests, and the choice of an autoregression's order."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.tsa.ar_model import AutoReg

import statsmodels_logconcave as lc

N, QUICK = 300, {"method": "score", "cov_type": "sandwich"}
rng = np.random.default_rng(0)
MONTHS = pd.period_range("1990", periods=N, freq="M")
X = pd.Series(rng.normal(size=N), MONTHS, name="x")
Y = pd.Series(signal.lfilter([1], [1, -0.4, -0.3], rng.gamma(3, size=N) + X), MONTHS, name="y")


def fit(y=Y, **options):
    return lc.LogConcaveAR(y, exog=X[: len(y)], **{"lags": 2, **options}).fit(**QUICK)


@pytest.fixture(scope="module")
def result():
    return fit().backtest("1998-05", 2, refit=100)


def test_forecasts_are_those_of_a_fit_to_the_earlier_values(result):
    expected = fit(Y[:200]).append(Y[200:230], X[200:230]).get_forecast(2, X)
    found = pd.concat(
        result.forecasts.query(f"step == {step}").loc[[MONTHS[229 + step]]] for step in (1, 2)
    )
    assert_allclose(found["mean"], expected.predicted_mean)
    assert_allclose(found.logpdf.iloc[0], expected.logpdf(Y[230:232]).iloc[0])
    assert_allclose(found[["lower_80", "upper_80"]], expected.conf_int(0.2), rtol=0.03)
    assert result.scores.nobs.tolist() == [200, 199]


def test_later_values_change_no_earlier_forecast():
    changed = Y.where(np.arange(N) < 280, Y + np.sin(np.arange(N)))
    one, other = (fit(y, lags="auto").backtest(260, 2, refit=20).forecasts for y in (Y, changed))
    earlier = one.index < MONTHS[280]
    pd.testing.assert_frame_equal(one[earlier], other[earlier])


def test_refits_keep_what_the_caller_assumed():
    options = {"assume": "independent", **QUICK}
    early, whole = (lc.LogConcaveAR(y).fit(**options) for y in (Y[:60], Y[:90]))
    assert_allclose(early.append(Y[60:90], refit=True).params, whole.params)
    assert not np.allclose(whole.params, lc.LogConcaveAR(Y[:90]).fit(**QUICK).params)


def test_scores(result):
    table, scores = result.forecasts.query("step == 2"), result.scores.loc[2]
    misses = table.observed - table.lower_80, table.observed - table.upper_80
    pinball = sum(np.maximum(q * e, (q - 1) * e) for q, e in zip((0.1, 0.9), misses, strict=True))
    assert_allclose(scores.interval_score_80, pinball.mean() / 0.1)
    assert_allclose(scores.coverage_80, table.cdf.between(0.1, 0.9).mean(), atol=0.006)
    assert_allclose(scores.rmse, np.linalg.norm(table.observed - table["mean"]) / np.sqrt(199))
    assert_allclose(result.scores[["coverage_80", "coverage_95"]], [[0.8, 0.95]] * 2, atol=0.07)


def test_the_tests_of_breaches_are_likelihood_ratios():
    wild = Y + 3 * ((np.arange(N) > 200) & (np.arange(N) % 40 < 10)) * np.sin(np.arange(N) ** 2)
    result = fit(wild).backtest(200, refit=100, risks=[0.1])
    hits = (result.forecasts.observed < result.forecasts.quantile_10).to_numpy()
    counts = np.array([hits.sum(), (~hits).sum()])
    kupiec = stats.power_divergence(counts, [10, 90], lambda_=0)
    pairs = stats.chi2_contingency(pd.crosstab(hits[:-1], hits[1:]), False, lambda_=0)
    both = stats.chi2.sf(kupiec.statistic + pairs.statistic, 2)
    expected = [counts[0], 10, hits.mean(), kupiec.pvalue, pairs.pvalue, both]
    assert_allclose(result.breaches.loc[0.1], expected)


def test_gaps_workers_and_storage():
    res = fit(Y.mask(np.arange(N) == 290), missing="drop")
    result = res.backtest(280, 2, refit=10)
    assert result.scores.nobs.tolist() == [17, 16]
    again = pickle.loads(pickle.dumps(res.backtest(280, 2, refit=10, n_jobs=2)))
    pd.testing.assert_frame_equal(again.forecasts, result.forecasts)
    assert "Christoffersen" in str(again.summary()) and again.plot(2).axes
    kept = res.backtest(280, refit=False)
    assert_allclose(kept.forecasts["mean"], res.predict()[kept.forecasts.index])
    assert "too good" in str(kept.summary())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": 3}, "later start"),
        ({"start": 0}, "later start"),
        ({"start": N}, "after the series"),
        ({"start": 200, "steps": 0}, "steps"),
        ({"start": 200, "refit": 0}, "refit"),
        ({"start": 200, "levels": [95]}, "levels"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit().backtest(**arguments)


@pytest.mark.parametrize("trend", ["n", "ct"])
def test_the_order_has_the_least_aicc_of_autoreg(trend):
    model = lc.LogConcaveAR(Y, "auto", trend, X, seasonal=True, hold_back=6)
    peers = [AutoReg(Y, p, trend, True, X, hold_back=6).fit().aicc for p in range(7)]
    assert_allclose(model.order_candidates.aicc.sort_index(), peers)
    assert (len(model.ar_lags), model.nobs) == (np.argmin(peers), N - 6)


def test_a_chosen_order_is_fitted_to_all_rows_in_any_units():
    res = pickle.loads(pickle.dumps(fit(lags="auto")))
    assert_allclose(res.params, fit(lags=len(res.ar_lags)).params)
    assert "Candidate order" in str(res.summary()) and len(res.ar_lags) >= 2
    for y in (1e-9 * Y, Y + 1e9):
        assert lc.LogConcaveAR(y, "auto", exog=X).ar_lags == res.ar_lags
    seasonal = signal.lfilter([1], np.r_[1, np.zeros(11), -0.7], X[::-1])
    assert res.apply(seasonal, X.to_numpy()).ar_lags == res.ar_lags
    assert 12 in res.apply(seasonal, X.to_numpy(), refit=True).ar_lags


def test_short_broken_and_exact_series():
    assert len(lc.LogConcaveAR(Y[:12], "auto").order_candidates) == 3
    broken = lc.LogConcaveAR(Y.mask(np.arange(N) % 10 == 0), "auto", missing="drop")
    assert broken.order_candidates.index.max() == 4
    for y, message in [(Y[:3], "Too few rows"), (np.arange(50.0), "exact"), (np.ones(50), "const")]:
        with pytest.raises(ValueError, match=message):
            lc.LogConcaveAR(y, "auto")
    with pytest.raises(ValueError, match="auto"):
        lc.LogConcaveAR(Y, "bic")
