"""The ARCH test of the residuals, and what the summary and the forecasts say of clustering."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tools.sm_exceptions import EstimationWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.hypotheses.serial import arch_test

QUICK = {"method": "score", "cov_type": "sandwich"}


def returns(seed, leverage=0.0):
    values, variance = np.random.default_rng(seed).normal(size=1500), 1.0
    for t in range(1, values.size):
        last = values[t - 1]
        variance = 0.03 + (0.12 - leverage * np.sign(last)) * last**2 + 0.85 * variance
        values[t] *= np.sqrt(variance)
    return values


def test_it_is_the_f_test_of_the_lagged_squares():
    res = lc.LogConcaveAR(np.random.default_rng(0).gamma(2, size=200), 2, "ct").fit(**QUICK)
    sizes = np.abs(res.resid - np.median(res.resid))
    squares = sizes**2 / (4 * sizes.mean() ** 2 + sizes**2)
    lagged = sm.tsa.lagmat(squares - squares.mean(), 3)
    full = sm.OLS(squares, np.c_[res.model.exog, lagged]).fit()
    f, pvalue, _ = full.compare_f_test(sm.OLS(squares, res.model.exog).fit())
    assert_allclose(res.test_heteroskedasticity(5).loc[3], [3 * f, pvalue, 3])


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.exponential(size=300),
        lambda rng: rng.lognormal(0, 1.5, 300),
        lambda rng: rng.standard_t(2, 300),
        lambda rng: rng.exponential(size=300) * (rng.random(300) < 0.15),
    ],
)
def test_it_holds_its_level(draw):
    rng, pvalues = np.random.default_rng(1), []
    for _ in range(400):
        y = signal.lfilter([1], [1, -0.6], draw(rng))
        exog = np.c_[np.ones(299), y[:-1]]
        residuals = y[1:] - exog @ np.linalg.lstsq(exog, y[1:], rcond=None)[0]
        pvalues.append(arch_test(residuals, exog, np.arange(299), 10)[-1, 1])
    assert 0.02 < np.mean(np.array(pvalues) < 0.05) < 0.08


def test_a_wild_value_does_not_hide_clustering():
    values = returns(0)
    values[700] = 100
    assert arch_test(values, np.ones((1500, 1)), np.arange(1500), 10)[-1, 1] < 1e-4


@pytest.mark.parametrize("leverage", [0.0, 0.12])
def test_clustering_is_named_and_logs_are_not_advised(leverage):
    res = lc.LogConcaveAR(returns(2, leverage)).fit(**QUICK)
    res.remove_data()
    text = " ".join(str(res.summary()).split())
    assert "ARCH test (robust)" in text and "too narrow in turbulent times" in text
    assert not any(advice in text for advice in ("logs", "its log", "ifference"))
    assert "volatility" in str(res.summary(slim=True))
    with pytest.warns(EstimationWarning, match="volatility clustering"):
        res.get_forecast(2)


def test_the_note_follows_the_series_in_apply():
    calm = np.random.default_rng(3).normal(size=500)
    res = lc.LogConcaveAR(calm).fit(**QUICK)
    turbulent = res.apply(returns(2))
    notes = ["turbulent" in str(one.summary()) for one in (res, turbulent, turbulent.apply(calm))]
    assert notes == [False, True, False]
