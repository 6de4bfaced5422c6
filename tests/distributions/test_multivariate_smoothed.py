"""The smoothed law, against cubature and the closed form for a box."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import log_ndtr
from tents import convolved, random_tent, tent

from statsmodels_logconcave.distributions.multivariate import SmoothedMultivariateLogConcave


def smoothed(dim, count=15):
    kernel_cov = 0.15 * (np.eye(dim) + 0.5)
    return SmoothedMultivariateLogConcave(random_tent(dim, count), kernel_cov)


def box(dim, bandwidth):
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=dim)))
    law = tent(corners, np.zeros(len(corners)), order=4)
    return SmoothedMultivariateLogConcave(law, bandwidth**2 * np.eye(dim))


def box_logpdf(x, bandwidth):
    near, far = log_ndtr((1 - np.abs(x)) / bandwidth), log_ndtr((-1 - np.abs(x)) / bandwidth)
    return (near + np.log(-np.expm1(far - near)) - np.log(2)).sum(axis=-1)


@pytest.mark.parametrize("dim, order", [(2, 50), (3, 18), (4, 10)])
def test_density_agrees_with_cubature(dim, order):
    law = smoothed(dim, 15 if dim < 4 else 9)
    x = law.mean() + (law.rvs(12, rng=0) - law.mean()) * np.linspace(0, 2.5, 12)[:, None]
    assert_allclose(law.logpdf(x), convolved(law.unsmoothed, law.kernel_cov, x, order), atol=1e-3)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("bandwidth", [1e-3, 0.3, 50.0])
def test_a_smoothed_box_near_and_far(dim, bandwidth):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, size=(20, dim))
    x[:, 0] = 1 + bandwidth * np.r_[np.linspace(-3, 3, 10), np.geomspace(4, 1e3, 10)]
    x[::2, 1] = x[::2, 0]
    assert_allclose(box(dim, bandwidth).logpdf(x), box_logpdf(x, bandwidth), atol=1e-3, rtol=1e-9)


@pytest.mark.parametrize("dim", [2, 4])
def test_logpdf_is_finite_and_right_however_far_out(dim):
    x = np.outer(10.0 ** np.array([4, 6, 8, 12, 50, 130]), np.r_[1.0, -0.3, np.zeros(dim - 2)])
    expected = -((np.maximum(np.abs(x) - 1, 0) / 0.3) ** 2).sum(axis=1) / 2
    assert_allclose(box(dim, 0.3).logpdf(x), expected, rtol=1e-6)
    assert -np.inf < box(dim, 0.3).logpdf(np.full(dim, 1.7e308)) < expected[-1]


def test_draws_mode_entropy_and_hdr():
    law = smoothed(2)
    assert_allclose(np.cov(law.rvs(200_000, rng=0).T), law.cov(), atol=0.01)
    ticks = np.linspace(-5, 7, 61)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    logpdf = law.logpdf(grid)
    masses = np.exp(logpdf) * 0.2**2
    assert_allclose(masses.sum(), 1, rtol=3e-4)
    entropy = law.entropy(size=3000)
    assert abs(entropy + masses @ logpdf) < 4 * entropy.mc_error < 0.03
    assert_allclose(masses @ (np.exp(logpdf) >= law.hdr(0.8, size=3000).level), 0.8, atol=0.03)
    around = law.mode() + 0.05 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    assert convolved(law.unsmoothed, law.kernel_cov, around, 30).argmax() == 0


@pytest.mark.parametrize("columns", [[1], [2, 0]])
def test_marginals(columns):
    law = smoothed(3)
    x = law.rvs(5, rng=0)[:, columns]
    expected = convolved(law.unsmoothed, law.kernel_cov, x, 14, columns)
    assert_allclose(np.ravel(law.marginal(columns).logpdf(x)), expected, atol=1e-3)


@pytest.mark.parametrize("value", [1.0, 9.0])
def test_a_conditional_on_the_line(value):
    law = smoothed(2)
    conditional = law.conditional({0: value})
    t = conditional.mean() + conditional.std() * np.linspace(-8, 8, 81)
    joint = convolved(law.unsmoothed, law.kernel_cov, np.column_stack([np.full(81, value), t]), 60)
    density = np.exp(joint - joint.max())
    density /= density.sum() * (t[1] - t[0])
    assert_allclose(conditional.pdf(t[20:61]), density[20:61], rtol=1.5e-3)
    assert_allclose(conditional.mean(), np.average(t, weights=density), atol=1e-3)
    assert_allclose(conditional.var(), np.cov(t, aweights=density, ddof=0), rtol=2e-3)
    assert stats.kstest(conditional.rvs(20_000, rng=0), conditional.cdf).pvalue > 1e-3
    assert np.isfinite(conditional.logpdf(1e8))


def test_a_conditional_in_the_plane():
    law = smoothed(3)
    conditional = law.conditional({1: 0.5})
    draws = conditional.rvs(100_000, rng=0)
    assert_allclose(draws.mean(axis=0), conditional.mean(), atol=0.01)
    assert_allclose(np.cov(draws.T), conditional.cov(), atol=0.01)
    joint = convolved(law.unsmoothed, law.kernel_cov, np.insert(draws[:4], 1, 0.5, axis=1), 14)
    evidence = convolved(law.unsmoothed, law.kernel_cov, [[0.5]], 14, [1])
    assert_allclose(conditional.logpdf(draws[:4]), joint - evidence, atol=1.5e-3)
    assert conditional.conditional({0: 1.0}).mean() == law.conditional({1: 0.5, 0: 1.0}).mean()
    with pytest.raises(ValueError, match="too far"):
        law.conditional({1: 1e9})
