"""A family that is no linear model needs little beyond its estimates: here, Poisson regression."""

from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import statsmodels_logconcave as lc
from statsmodels_logconcave.inference.coefficients.uncertainty import Uncertainty
from statsmodels_logconcave.results.coefficients import Labels
from statsmodels_logconcave.results.error_model import ErrorModelResults
from statsmodels_logconcave.results.report import Estimates, Report


class PoissonResults(ErrorModelResults):
    _labels = Labels(["const", "x1", "x2"], True, np.eye(3)[0])

    def __init__(self, peer):
        self._take_model(SimpleNamespace(nobs=peer.nobs))
        self._peer, self._params, self._llf, self.df_model = peer, peer.params, peer.llf, 2
        errors = lc.LogConcaveDensity(peer.resid_pearson).fit()
        self.error_dist, self.cov_deficit = errors.dist, errors.cov_deficit

    def _estimate_uncertainty(self):
        return Uncertainty(
            np.c_[np.linalg.cholesky(self._peer.cov_params()).T, np.zeros(3)], 0, 1e9
        )

    def _observed_errors(self):
        return self._peer.resid_pearson

    def _places(self):
        return np.arange(self.nobs)

    def _report(self, alpha, rejection):
        estimates = [Estimates("", self._labels.names, self._params, self.bse.to_numpy())]
        return Report("Poisson", "y", [], [("AIC", self.aic)], estimates, np.inf, alpha, [], [], [])


@pytest.fixture(scope="module")
def peer():
    rng = np.random.default_rng(0)
    exog = sm.add_constant(rng.normal(size=(100, 2)))
    return sm.GLM(rng.poisson(np.exp(exog @ [2, 0.1, 0])), exog, sm.families.Poisson()).fit()


def test_it_gets_the_inference_of_statsmodels(peer):
    res = PoissonResults(peer)
    assert_allclose(res.conf_int(), peer.conf_int())
    assert_allclose(res.cov_params(), peer.cov_params())
    assert_allclose(res.t_test("x1 = x2").pvalue, peer.t_test("x1 = x2").pvalue, rtol=1e-6)
    assert_allclose(res.f_pvalue, peer.wald_test("x1, x2", scalar=True).pvalue, rtol=1e-6)
    assert_allclose(res.wald_test_terms().table["pvalue"], peer.pvalues, atol=1e-7)


def test_it_gets_summaries_and_tests_of_its_residuals(peer):
    res = PoissonResults(peer)
    assert_allclose(res.summary2().tables[1], peer.summary2().tables[1], atol=1e-9)
    assert "Error skewness" in str(res.summary()) and "Error" not in str(res.summary(slim=True))
    assert_allclose(
        res.test_serial_correlation().iloc[:, :2], acorr_ljungbox(peer.resid_pearson, 10)
    )
