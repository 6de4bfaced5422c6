"""The fit is the maximum, by routes that the solver does not use."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from optimality import SHAPES, violation
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_logconcave as lc


def breach(res, x, w=None):
    return violation(x, w, res.knots, res.dist.logpdf_at_knots)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_optimality_conditions(shape, weighted):
    for n in (2, 3, 4, 10, 100, 3000, 100_000):
        rng = np.random.default_rng(n)
        x = SHAPES[shape](rng, n)
        w = 10 ** rng.uniform(-12, 0, n) if weighted else None
        res = lc.LogConcaveDensity(x, weights=w).fit()
        assert res.converged
        assert breach(res, x, w) < 1e-9
        assert_allclose(res.llf, n * np.average(res.logpdf(x), weights=w), rtol=1e-9, atol=1e-9)


def test_the_check_notices_a_poor_fit():
    x = np.random.default_rng(0).normal(size=500)
    with pytest.warns(ConvergenceWarning, match="maxiter") as caught:
        res = lc.LogConcaveDensity(x).fit(maxiter=2)
    assert caught[0].filename == __file__
    assert not res.converged and breach(res, x) > 1e-4
    assert "did not converge" in str(res.summary())


@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6, width=32), st.floats(-40, 0)), min_size=2, max_size=30)
)
def test_optimality_on_any_small_sample(rows):
    x, exponents = np.array(rows).T
    assume(np.ptp(x) > 0)
    res = lc.LogConcaveDensity(x, weights=np.exp(exponents)).fit()
    assert res.converged and breach(res, x, np.exp(exponents)) < 1e-7


def test_vanishing_weights_change_nothing():
    rng = np.random.default_rng(1)
    x, extra = rng.normal(size=80), rng.uniform(-30, 30, 40)
    w = np.r_[np.ones(80), 10 ** rng.uniform(-300, -40, 40)]
    res, plain = lc.LogConcaveDensity(np.r_[x, extra], w).fit(), lc.LogConcaveDensity(x).fit()
    assert_allclose(res.pdf(x), plain.pdf(x), rtol=1e-8)
    assert_allclose(res.smooth().pdf(x), plain.smooth().pdf(x), rtol=1e-8)


def test_two_points_give_the_uniform_density():
    res = lc.LogConcaveDensity([1.0, 5.0]).fit()
    assert_allclose([res.pdf(2.0), res.llf, res.mode], [0.25, 2 * np.log(0.25), 3.0])
    assert_allclose(res.cov_deficit, 8 - 16 / 12)


def test_weighted_pair_gives_the_truncated_exponential_with_that_mean():
    rate = optimize.brentq(lambda b: stats.truncexpon(b, scale=1 / b).mean() - 0.1, 1, 50)
    res = lc.LogConcaveDensity([0, 1], freq_weights=[9, 1]).fit()
    assert_allclose(res.pdf([0, 0.3, 1]), stats.truncexpon(rate, scale=1 / rate).pdf([0, 0.3, 1]))


@pytest.mark.parametrize("shape", SHAPES)
def test_icma_agrees(shape):
    rng = np.random.default_rng(5)
    model = lc.LogConcaveDensity(SHAPES[shape](rng, 150), weights=rng.uniform(0.1, 1, 150))
    exact, other = model.fit(), model.fit(method="icma")
    assert other.converged and other.method == "icma"
    assert_allclose(other.llf, exact.llf, atol=1e-7)
    assert_allclose(other.cdf(model.endog), exact.cdf(model.endog), atol=1e-6)


@pytest.mark.parametrize("method", ["active_set", "icma"])
def test_a_warm_start_saves_work_and_changes_nothing(method):
    model = lc.LogConcaveDensity(np.random.default_rng(2).gamma(3, size=1000))
    cold = model.fit(method)
    assert model.fit(method, start=cold).iterations < cold.iterations / 2
    elsewhere = lc.LogConcaveDensity(np.random.default_rng(3).normal(4, 0.05, 50)).fit()
    noise = np.random.default_rng(4).normal(size=1000)
    for start in (elsewhere, elsewhere.smooth().dist, noise, np.full(1000, -np.inf)):
        assert_allclose(model.fit(method, start=start).llf, cold.llf, atol=1e-7)


def test_a_grid_gives_the_fit_to_linearly_binned_data():
    x = np.random.default_rng(6).logistic(size=5000)
    grid = np.linspace(x.min(), x.max(), 40)
    hats = np.array([np.interp(x, grid, row).sum() for row in np.eye(40)])
    res, exact = lc.LogConcaveDensity(x).fit(grid=40), lc.LogConcaveDensity(x).fit()
    assert breach(res, grid, hats) < 1e-9
    assert_allclose([res.dist.mean(), res.llf], [x.mean(), res.logpdf(x).sum()])
    assert exact.llf - 2 < res.llf < exact.llf and res.cov_deficit > 0
    assert_array_equal(lc.LogConcaveDensity(x).fit(grid=grid[::-1]).knots, res.knots)


@pytest.mark.parametrize("shape", ["normal", "cauchy", "tied", "u_shaped"])
def test_the_gap_is_a_true_bound(shape):
    model = lc.LogConcaveDensity(SHAPES[shape](np.random.default_rng(7), 400))
    exact = model.fit(certify=True)
    assert 0 <= exact.llf_gap < 1e-8 and model.fit().llf_gap is None
    for maxiter in (1, 2, 5):
        with pytest.warns(ConvergenceWarning, match="proved gap"):
            poor = model.fit("icma", maxiter=maxiter, certify=True)
        assert poor.llf + poor.llf_gap >= exact.llf - 1e-9


def test_a_gap_that_cannot_be_proved_small_warns():
    x = np.random.default_rng(0).normal(size=200)
    with pytest.warns(ConvergenceWarning, match="could be proved"):
        res = lc.LogConcaveDensity(x, np.exp(-30 * x**2)).fit(certify=True)
    assert res.converged and res.llf_gap > 0.01


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9), (-3, 2), (1e90, 0)])
def test_results_follow_a_change_of_units(scale, shift):
    x = np.round(np.random.default_rng(8).gamma(2, size=300) * 2**16) / 2**16
    res, moved = lc.LogConcaveDensity(x).fit(), lc.LogConcaveDensity(shift + scale * x).fit()
    assert_allclose(np.sort((moved.knots - shift) / scale), res.knots)
    assert_allclose(moved.llf, res.llf - 300 * np.log(abs(scale)), rtol=1e-11)
    assert_allclose(moved.cov_deficit, scale**2 * res.cov_deficit, rtol=1e-9)
    for one, other in ((res, moved), (res.smooth(), moved.smooth())):
        assert_allclose(abs(scale) * other.pdf(shift + scale * x), one.pdf(x), rtol=1e-9)
        assert_allclose((other.dist.median() - shift) / scale, one.dist.median(), atol=3e-7)
        assert_allclose((other.mode - shift) / scale, one.mode, atol=1e-5)
    ends = np.sort((np.array(moved.conf_int_mode()) - shift) / scale)
    assert_allclose(ends, res.conf_int_mode(), atol=1e-6)


def test_counts_give_exactly_the_fit_to_repeated_rows():
    rng = np.random.default_rng(9)
    x, counts = rng.normal(size=60), rng.integers(0, 5, 60)
    counted = lc.LogConcaveDensity(x, freq_weights=counts).fit()
    repeated = lc.LogConcaveDensity(rng.permutation(np.repeat(x, counts))).fit()
    assert (counted.nobs, counted.llf) == (repeated.nobs, repeated.llf)
    assert counted.smooth().to_json() == repeated.smooth().to_json()
    assert str(counted.summary()) == str(repeated.summary())


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_weights_are_relative_and_the_variance_is_numpys(scale):
    rng = np.random.default_rng(10)
    x, w, counts = rng.normal(size=60), rng.random(60), rng.integers(1, 4, 60)
    res = lc.LogConcaveDensity(x, scale * w, counts).fit()
    assert_allclose(res.llf, counts.sum() * np.average(res.logpdf(x), weights=w * counts))
    assert breach(res, x, w * counts) < 1e-9
    assert_allclose(res.smooth().dist.var(), np.cov(x, aweights=w, fweights=counts))


def test_agrees_with_logcondens_on_a_simulated_sample():
    file = Path(__file__).parents[1] / "reference" / "logcondens.json"
    assert_agrees(json.loads(file.read_text())["normal40"])


@pytest.mark.parametrize("name", ["reliability", "stamps", "radial_velocity"])
def test_agrees_with_logcondens_on_real_data(shared, name):
    assert_agrees(json.loads((shared / "reference" / "univariate.json").read_text())[name])


def assert_agrees(peer):
    res = lc.LogConcaveDensity(peer["x"]).fit()
    assert 0 <= (res.llf - peer["llf"]) / abs(res.llf) < 1e-7
    assert_allclose(res.knots, peer["knots"])
    assert_allclose(res.mode, peer["mode"])
    assert_allclose(res.pdf(peer["at"]), peer["pdf"], rtol=1e-3)
    assert_allclose(res.cdf(peer["at"]), peer["cdf"], rtol=1e-3)
    assert_allclose(res.ppf(peer["p"]), peer["ppf"], rtol=1e-3, atol=1e-4 * res.dist.std())
    assert_allclose(res.cov_deficit, peer["cov_deficit"], rtol=5e-3)
    assert_allclose(res.smooth().pdf(peer["at"]), peer["smoothed_pdf"], rtol=5e-3)
    assert_allclose(res.smooth().cdf(peer["at"]), peer["smoothed_cdf"], rtol=5e-3)
