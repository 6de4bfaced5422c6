"""Marginal and conditional laws of a tent, against integrals of its density."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from tents import law_cubature, random_tent, tent

import statsmodels_logconcave as lc
from statsmodels_logconcave.distributions.multivariate import MultivariateLogConcave


def along_line(law, point, column):
    """Integrate the density along one axis through a point, by the midpoint rule."""
    x = np.tile(point, (200_000, 1))
    x[:, column] = np.linspace(-5, 7, len(x))
    return law.pdf(x).sum() * 12 / (len(x) - 1)


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_integrating_out_one_variable(dim):
    law = random_tent(dim)
    points, kept = law.rvs(3, rng=0), list(range(dim - 1, 0, -1))
    expected = [along_line(law, point, 0) for point in points]
    assert_allclose(np.ravel(law.marginal(kept).pdf(points[:, kept])), expected, rtol=2e-4)


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_a_marginal_on_the_line(dim):
    law = random_tent(dim, count=14)
    marginal = law.marginal(1)
    nodes, logs = law_cubature(law, 8)
    for func in (np.cos, lambda t: t**3):
        assert_allclose(marginal.expect(func), np.exp(logs) @ func(nodes[:, 1]), rtol=2e-5)
    probs = np.array([1e-4, 0.1, 0.5, 0.99])
    assert_allclose(marginal.cdf(marginal.ppf(probs)), probs, rtol=1e-8)
    assert stats.kstest(law.rvs(5000, rng=0)[:, 1], marginal.cdf).pvalue > 1e-3
    assert_allclose(np.diff(marginal.cdf(marginal.hdr(0.9).intervals[0])), 0.9, rtol=1e-6)
    assert marginal.pdf(marginal.mode()) > 0.9999 * marginal.pdf(marginal.ppf(probs)).max()


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_a_uniform_simplex_has_beta_marginals(dim):
    law = tent(np.vstack([np.zeros(dim), np.eye(dim)]), np.zeros(dim + 1))
    x, beta = np.array([-1, 0, 1e-4, 0.3, 0.9, 1, 2]), stats.beta(1, dim)
    assert_allclose(law.marginal(0).pdf(x), beta.pdf(x), rtol=1e-9)
    assert_allclose(law.marginal(0).cdf(x), beta.cdf(x), atol=1e-5)
    assert_allclose(law.marginal(0).sf(0.9), beta.sf(0.9), rtol=1e-3)


@pytest.mark.parametrize("dim, fixed", [(2, [0]), (3, [1]), (3, [2, 0]), (4, [3, 1]), (4, [0])])
def test_conditional_times_marginal_is_the_joint_density(dim, fixed):
    law = random_tent(dim)
    free = [j for j in range(dim) if j not in fixed]
    values = law.rvs(rng=1)[fixed]
    conditional = lc.read_json(law.conditional(dict(zip(fixed, values, strict=True))).to_json())
    x = np.empty((50, dim))
    x[:, fixed], x[:, free] = values, np.reshape(conditional.rvs(50, rng=0), (50, -1))
    parts = np.ravel(conditional.logpdf(x[:, free])) + law.marginal(fixed).logpdf(values)
    assert_allclose(parts, law.logpdf(x), atol=1e-9)


@pytest.mark.parametrize("value", [0.0, 1.0, 1.5, 2.0])
def test_slices_through_the_vertices_and_faces_of_a_lattice(value):
    points = np.array(list(itertools.product(range(3), repeat=3)), dtype=float)
    law = tent(points, -np.abs(points - 1).sum(axis=1))  # three independent variables
    laplace = lambda t: np.exp(-np.abs(t - 1)) / (2 - 2 / np.e)  # noqa: E731
    assert_allclose(law.marginal(1).pdf(value), laplace(value))
    assert_allclose(law.marginal([0, 2]).pdf([value, value]), laplace(value) ** 2)
    assert_allclose(law.conditional({0: value}).pdf([0.3, 2.0]), laplace(0.3) * laplace(2.0))
    assert_allclose(law.conditional({0: value, 1: value}).pdf(0.3), laplace(0.3))


def test_sections_compose_and_keep_their_names():
    law = random_tent(3, labels=("a", "b", "c"))
    one = law.marginal(["c", "a"]).conditional({"a": 1.2})
    other = law.conditional({"a": 1.2}).marginal("c")
    assert one._labels == other._labels == ("c",)
    assert_allclose(one.pdf([0.5, 1.0]), other.pdf([0.5, 1.0]))
    assert_allclose(law.marginal(["c", "a"]).marginal("a").pdf(1.0), law.marginal(0).pdf(1.0))
    turned = law.marginal(["c", "a", "b"])
    assert isinstance(turned, MultivariateLogConcave)
    assert_allclose(turned.pdf(law.rvs(5, rng=0)), law.pdf(law.rvs(5, rng=0)))
    pair = law.marginal(["a", "b"])
    assert pair.pdf(pair.mode()) > 0.999 * pair.pdf(pair.rvs(200, rng=0)).max()


def test_bad_requests_are_explained():
    law = random_tent(3, labels=("a", "b", "c"))
    for given, message in [
        ({"a": 99.0}, "outside the support"),
        ({"a": law.knots["a"].max()}, "outside the support"),
        ({"z": 0.0}, "not a variable"),
        ({"a": np.nan}, "finite"),
        ({}, "at least one"),
        ({"a": 1, "b": 1, "c": 1}, "no distribution is left"),
    ]:
        with pytest.raises(ValueError, match=message):
            law.conditional(given)
    with pytest.raises(ValueError, match="twice"):
        law.marginal(["a", 0])
