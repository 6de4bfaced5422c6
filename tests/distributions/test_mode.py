"""The mode in many dimensions, where a copula density has kinks and several peaks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_breast_cancer, load_wine
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.distributions.multivariate import mode


def classes(x, **options):
    model = lc.LogConcaveDiscriminant(np.arange(len(x)) % 2, x, components="copula")
    return model.fit(**options).components


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x", "options"),
    [
        (load_wine().data, {"smooth": False}),
        (load_breast_cancer().data[:, 20:26], {"smooth": False}),
        (load_wine().data[:, :8], {"smooth": False, "transform": "log"}),
        (load_wine().data[:, :7], {"transform": "log"}),  # a mixture, with tails for new data
    ],
)
def test_no_draw_and_no_point_nearby_is_higher(x, options):
    dist, rng = classes(x, **options)[0], np.random.default_rng(1)
    peak = dist.mode()
    sizes = 10 ** rng.uniform(-4, 0, (4000, 1))
    steps = sizes * rng.normal(size=(4000, dist.dim)) * (rng.random((4000, dist.dim)) < 0.4)
    others = np.vstack([dist.rvs(20_000, rng=rng), peak + steps * x.std(axis=0)])
    assert dist.logpdf(others).max() < dist.logpdf(peak) + 1e-3


def test_the_search_finds_a_kinked_peak_or_says_that_it_has_not(monkeypatch):
    # The quadratic has its top at 1, and so has the sum of the kinks.
    cov = 0.01 * np.eye(10) + 0.99

    def logpdf(x):
        return -((x - 1) @ np.linalg.inv(cov) * (x - 1)).sum(axis=1) - np.abs(x[:, :3] - 1).sum(1)

    assert_allclose(mode.local_mode(logpdf, np.arange(10.0), cov), 1, atol=1e-3)
    monkeypatch.setattr(mode, "_MOST_STEPS", 3)
    with pytest.warns(ConvergenceWarning, match="mode did not converge"):
        mode.local_mode(logpdf, np.arange(10.0), cov)
