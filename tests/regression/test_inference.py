"""Standard errors, tests and predictions."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from statsmodels.stats.diagnostic import het_breuschpagan
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.distributions.build import with_tails
from statsmodels_logconcave.regression.covariances import likelihood
from statsmodels_logconcave.results.prediction_responses import ComputedResponses


def make(seed, law=stats.expon(-1), n=100):  # noqa: B008
    rng = np.random.default_rng(seed)
    exog = sm.add_constant(rng.normal(size=(n, 2)))
    return lc.LogConcaveRegression(exog @ [1, 2, 0] + law.rvs(n, random_state=rng), exog)


@pytest.fixture(scope="module")
def res():
    return make(0).fit()


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.norm(), stats.expon(-1)], ids=["normal", "exponential"])
def test_intervals_cover_and_are_not_wide(law):
    fits = [make(seed, law).fit(starts=4, cov_kwds={"reps": 30}) for seed in range(50)]
    errors = np.array([fit.params for fit in fits]) - [1, 2, 0]
    margins = np.array([np.diff(fit.conf_int())[:, 0] / 2 for fit in fits])
    assert (np.abs(errors) < margins).mean() > 0.9
    assert margins[:, 1:].mean() < 2 * 1.96 * errors[:, 1:].std()
    limits = np.array([fit.get_prediction([1, 1, 1]).quantile([0.05, 0.95])[0] for fit in fits])
    assert 0.87 < np.diff(law.cdf(limits - 3)).mean() < 0.93


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
def test_a_placebo_is_not_significant_on_lumpy_residuals():
    # Long-tailed, with a thin lower edge: the estimate jumps when a few rows change their group.
    rng = np.random.default_rng(0)
    y = np.r_[rng.normal(1, 1, 3), rng.normal(18, 5, 60), rng.normal(80, 30, 37)]

    def rejected(**options):
        shuffles = (np.random.default_rng(seed).permutation(100) % 2 for seed in range(50))
        models = (lc.LogConcaveRegression(y, sm.add_constant(dummy)) for dummy in shuffles)
        return np.mean(
            [m.fit(starts=4, cov_kwds={"reps": 30, **options}).pvalues[1] < 0.05 for m in models]
        )

    assert rejected() <= 0.1 < rejected(shuffle=False)


def test_the_fitted_law_must_be_smoothed_for_the_bootstrap(monkeypatch):
    def typical_error():
        fits = [
            make(seed, stats.norm()).fit(starts=4, cov_kwds={"reps": 30, "shuffle": False})
            for seed in range(12)
        ]
        return np.mean([fit.bse[1:] for fit in fits])

    # In long simulations the slopes' variance is 1.5 times that of least squares, 1 / 97.
    assert typical_error() > 0.9 * np.sqrt(1.5 / 97)
    monkeypatch.setattr(likelihood, "_bandwidth", lambda *_: 0.0)
    assert typical_error() < 0.9 * np.sqrt(1.5 / 97)


def test_the_bootstrap_is_lazy_seeded_and_the_same_on_any_workers(res):
    fresh = res.model.fit(cov_kwds={"n_jobs": 2})
    assert fresh._known_uncertainty is None
    assert_array_equal(fresh.bse, res.bse)
    with joblib.parallel_config(backend="threading", n_jobs=3):
        assert str(res.model.fit().summary()) == str(res.summary())
    assert (res.model.fit(cov_kwds={"rng": 1}).bse != res.bse).all()
    one, two = (res.model.fit(cov_kwds={"rng": np.random.default_rng(3)}) for _ in range(2))
    assert_array_equal(one.bse, two.bse)


@pytest.mark.parametrize("cov_type", ["bootstrap", "pairs", "fisher"])
def test_standard_errors_approach_the_information_bound(cov_type):
    # The logistic law has information 1/3 for a slope, and variance pi^2 / 3 for the mean.
    fit = make(1, stats.logistic(), 3000).fit(cov_type=cov_type)
    assert_allclose(fit.bse * np.sqrt(3000), np.sqrt([np.pi**2 / 3, 3, 3]), rtol=0.25)
    assert cov_type in str(fit.summary())


def test_failed_replicates_are_reported():
    model = make(2)
    rare = np.arange(100) < 2  # one resample in eight has neither of these rows
    fit = lc.LogConcaveRegression(model.endog, np.c_[model.exog, rare]).fit(cov_type="pairs")
    with pytest.warns(EstimationWarning, match="collinear"):
        assert "of the replicates failed" in str(fit.summary())


def test_tests_and_intervals_agree(res):
    each = res.t_test(np.eye(3))
    assert_allclose(each.conf_int(alpha=0.1), res.conf_int(0.1))
    assert_allclose([each.pvalue, each.sd], [res.pvalues, res.bse])
    assert_allclose(res.t_test(f"x1 = {res.conf_int()[1, 1]:.15f}").pvalue, 0.05)
    assert_allclose(res.wald_test("x2 = 0").pvalue, res.pvalues[2])
    gap, cov = res.params[1:] - [2, 0], res.cov_params(column=[1, 2])
    chi2 = gap @ np.linalg.solve(cov, gap)
    assert_allclose(res.wald_test("x1 = 2, x2 = 0", use_f=False).pvalue, stats.chi2.sf(chi2, 2))
    assert_allclose(res.f_test((np.eye(3)[1:], [2, 0]), 4 * res.cov_params()).fvalue, chi2 / 8)
    assert_allclose(res.cov_params(r_matrix=[0, 1, 1]), cov.sum())
    with pytest.warns(ValueWarning, match="independent"):
        assert_allclose(res.wald_test("x2, 2 * x2").pvalue, res.pvalues[2])
    with pytest.raises(ValueError, match="cannot be read"):
        res.t_test("x7 = 0")


def test_figures_that_ols_also_gives(res):
    ols = sm.OLS(res.model.endog, res.model.exog).fit()
    assert_allclose([res.llf_normal, res.scale, res.df_resid], [ols.llf, ols.scale, ols.df_resid])
    assert_allclose(res.model._data.spread_pvalue, het_breuschpagan(ols.resid, res.model.exog)[1])
    assert_allclose(res.cov_deficit, lc.LogConcaveDensity(res.resid).fit().cov_deficit)


def test_the_summary_flags_a_spread_that_depends_on_the_regressors(res):
    exog = res.model.exog
    y = np.exp(exog[:, 1]) * np.random.default_rng(0).normal(size=100)
    assert "spread seems" in str(lc.LogConcaveRegression(y, exog).fit().summary()).replace(
        "or shape ", ""
    )
    assert "spread" not in str(res.summary())


def test_prediction_intervals_are_skewed_and_widen_with_distance(res):
    prediction = res.get_prediction([[1, 0, 0], [1, 100, 0], [1, np.nan, 0]])
    frame = prediction.summary_frame()
    ols = sm.OLS(res.model.endog, res.model.exog).fit().get_prediction().summary_frame()
    assert list(frame.columns) == list(ols.columns)
    above, below = frame.obs_ci_upper - frame["mean"], frame["mean"] - frame.obs_ci_lower
    assert above[0] > 2 * below[0] and below[1] > 2 * below[0]
    assert frame.iloc[2].isna().all()
    assert_allclose(frame.mean_se[0], res.bse[0])
    assert_allclose(prediction.conf_int()[0], res.conf_int()[0])
    assert_allclose(prediction.quantile([0.025, 0.975]), prediction.conf_int(obs=True))
    with pytest.raises(ValueError, match="between 0 and 1"):
        prediction.quantile(95)


def test_predictive_quantiles_invert_the_convolution(res):
    law = with_tails(res.error_dist, 100)
    assert 0.005 < law.cdf(law.knots[0]) < 0.011 and 0 < law.sf(law.knots[-1]) < 0.011
    assert pickle.loads(pickle.dumps(law)).support() == (-np.inf, np.inf)  # so it is log-concave
    widths, q = np.array([0.003, 0.11, 7.0]), np.array([0.001, 0.3, 0.99])
    quantiles = ComputedResponses(law, np.zeros(3), widths).quantiles(q)
    z = np.linspace(-9, 9, 20001)
    for width, row in zip(widths, quantiles, strict=True):
        cdf = integrate.trapezoid(law.cdf(row[:, None] - width * z) * stats.norm.pdf(z), z)
        assert_allclose(cdf, q, rtol=1e-4)


def test_simulated_responses_follow_the_fitted_law(res):
    draws = res.simulate([1, 1, 1], repetitions=5000, rng=0)[0]
    assert stats.kstest(draws - res.params.sum(), res.error_dist.cdf).pvalue > 0.01
    assert_array_equal(res.simulate(rng=1), res.simulate(rng=1))
    rows = pd.DataFrame(res.model.exog[:2], index=["a", "b"])
    assert list(res.simulate(rows, rng=0).index) == ["a", "b"]


def test_the_errors_are_tested_for_log_concavity(res):
    assert res.test_logconcavity(reps=49, rng=0).pvalue > 0.05
    assert make(3, stats.cauchy()).fit().test_logconcavity(reps=49, rng=0).pvalue == 0.02
    assert "Trace test" in str(res.summary(tests=True))
    y, exog, counts = res.model.endog, res.model.exog, 1 + np.arange(100) % 2
    with pytest.raises(ValueError, match="weights"):
        lc.LogConcaveRegression(y, exog, weights=counts).fit().test_logconcavity()
    counted = lc.LogConcaveRegression(y, exog, freq_weights=counts).fit()
    repeated = lc.LogConcaveRegression(y.repeat(counts), exog.repeat(counts, 0)).fit()
    one, other = (fit.test_logconcavity(reps=19, rng=0) for fit in (counted, repeated))
    assert_allclose(one.null_distribution, other.null_distribution, rtol=1e-6)
