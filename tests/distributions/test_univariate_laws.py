"""The closed forms against quadrature and high-precision arithmetic."""

import json
import pickle

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from optimality import SHAPES
from scipy import integrate, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_logconcave as lc


def fit(shape, n=200):
    return lc.LogConcaveDensity(SHAPES[shape](np.random.default_rng(0), n)).fit()


def stored(knots, logpdf, left=None, right=None):
    law = {"kind": "univariate", "knots": knots, "logpdf": logpdf}
    law.update(left_tail_slope=left, right_tail_slope=right)
    return json.dumps({"format": "statsmodels_logconcave", "version": 1, "law": law})


@pytest.fixture(params=["skewed", "flat", "cauchy", "lattice"])
def res(request):
    return fit(request.param)


@pytest.fixture(params=[False, True])
def law(res, request):
    return res.smooth().dist if request.param else res.dist


def quad(law, function, upper=np.inf):
    knots = getattr(law, "unsmoothed", law).knots
    reach = 12 * getattr(law, "bandwidth", 0)
    ends = knots[0] - reach, min(knots[-1] + reach, upper)
    options = {"points": knots[knots < ends[1]], "limit": 500, "epsabs": 1e-11, "epsrel": 1e-11}
    return integrate.quad(lambda t: function(t) * law.pdf(t), *ends, **options)[0]


def test_closed_forms_match_quadrature(law):
    mean, sd = law.mean(), law.std()
    moments = [quad(law, lambda t, k=k: ((t - mean) / sd) ** k) for k in range(5)]
    assert_allclose(moments, [1, 0, 1, law.skewness(), law.kurtosis() + 3], rtol=1e-8, atol=1e-9)
    assert_allclose(law.moment(3), quad(law, lambda t: t**3), rtol=1e-8)
    assert_allclose(law.entropy(), -quad(law, law.logpdf), atol=1e-8)
    for x in mean + sd * np.array([-1, 0.1, 1.5]):
        below = quad(law, lambda t: 1, x)
        assert_allclose([law.cdf(x), law.sf(x)], [below, 1 - below], atol=1e-9)
        assert_allclose(law.hazard(x), law.pdf(x) / law.sf(x))


def test_quantiles_invert_both_tails(law):
    p = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])
    assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-8)
    assert_allclose(law.sf(law.isf(p)), p, rtol=1e-8)
    assert tuple(law.ppf([0, 1])) == law.support() == tuple(law.isf([1, 0]))
    assert_allclose(law.interval(0.9), law.ppf([0.05, 0.95]))


def test_draws_follow_the_law(law):
    draws = law.rvs(5000, rng=0)
    assert stats.kstest(draws, law.cdf).pvalue > 0.001
    assert_array_equal(draws, law.rvs(5000, rng=0))
    assert law.rvs((2, 3), rng=1).shape == (2, 3) and isinstance(law.rvs(rng=1), float)
    plotted = sm.qqplot(draws, dist=law).axes[0].lines[0].get_xydata()
    assert np.corrcoef(plotted.T)[0, 1] > 0.99


def test_mode_and_highest_density_region(law):
    grid = law.ppf(np.linspace(0.001, 0.999, 999))
    assert law.pdf(law.mode()) >= law.pdf(grid).max() * (1 - 1e-12)
    for prob in (0.01, 0.5, 0.99):
        region = law.hdr(prob)
        ((low, high),) = region.intervals
        assert_allclose(law.cdf(high) - law.cdf(low), prob, atol=1e-9)
        inside = region.contains(grid)
        assert abs(inside.mean() - prob) < 0.003
        assert (law.pdf(grid[inside]) >= region.level * (1 - 1e-8)).all()
        assert (law.pdf(grid[~inside]) <= region.level * (1 + 1e-8)).all()


def test_expect(law):
    cut = law.ppf(0.3)
    assert_allclose(law.expect(lambda t: t < cut), 0.3, atol=1e-9)
    assert_allclose(law.expect(lambda t: 1.0 if t < cut else 0.0), 0.3, atol=1e-9)
    assert_allclose(law.expect(lambda t: 1, ub=cut), 0.3, atol=1e-9)
    pair = law.expect(lambda t: np.array([t, t**2]))
    assert_allclose(pair, [law.mean(), law.moment(2)], rtol=1e-9)
    assert law.expect().mc_error == 0
    with pytest.raises(ValueError, match="not finite"):
        law.expect(lambda t: np.where(t < cut, np.nan, t))


def test_an_expectation_that_does_not_exist_is_flagged():
    with pytest.warns(ConvergenceWarning, match="pole"):
        fit("flat").dist.expect(lambda t: 1 / (np.abs(t - 0.3) + 1e-300))


@pytest.mark.parametrize("bandwidth", [1e-6, 0.05, 1.0, 300.0])
@pytest.mark.parametrize("shape", ["skewed", "cauchy", "outliers", "lattice"])
def test_smoothing_in_logs_matches_the_textbook_formula_in_high_precision(shape, bandwidth):
    res = fit(shape, 60)
    width = bandwidth * res.dist.std()
    smoothed, knots, heights = res.smooth(width).dist, res.knots, res.dist.logpdf_at_knots
    points = np.r_[knots[:3], res.ppf([0.3, 0.9]), knots[0] - 30 * width, knots[-1] + 300 * width]
    with mpmath.workdps(150):
        h = mpmath.mpf(width)
        for x in map(mpmath.mpf, points):
            pdf = cdf = sf = 0
            for j in range(len(knots) - 1):
                u, v, a, b = map(mpmath.mpf, (*knots[j : j + 2], *heights[j : j + 2]))
                slope = (b - a) / (v - u) or mpmath.mpf("1e-40")
                b = a + slope * (v - u)
                low, high = (u - x) / h - slope * h, (v - x) / h - slope * h
                low, high = (-high, -low) if low > 0 else (low, high)
                part = mpmath.exp(a + slope * (x - u) + (slope * h) ** 2 / 2)
                part *= mpmath.ncdf(high) - mpmath.ncdf(low)
                pdf += part
                for sign in (1, -1):
                    ends = mpmath.exp(b) * mpmath.ncdf(sign * (x - v) / h)
                    ends -= mpmath.exp(a) * mpmath.ncdf(sign * (x - u) / h)
                    cdf += (sign == 1) * (ends + part) / slope
                    sf += (sign == -1) * (ends - part) / slope
            ours = smoothed.logpdf(float(x)), smoothed.logcdf(float(x)), smoothed.logsf(float(x))
            exact = [float(mpmath.log(value)) for value in (pdf, cdf, sf)]
            assert_allclose(ours, exact, rtol=1e-10, atol=1e-10)


@given(st.sampled_from(sorted(SHAPES)), st.floats(allow_nan=False, allow_infinity=False))
def test_the_smoothed_dist_is_finite_everywhere(shape, x):
    law = fit(shape, 30).smooth().dist
    assert np.isfinite(law.logpdf(x)) and law.hazard(x) >= 0
    assert_allclose(law.cdf(x) + law.sf(x), 1, atol=1e-10)


def test_unbounded_tails_give_the_laplace_law():
    law = lc.read_json(stored([2.0], [np.log(0.25)], 0.5, -0.5))
    peer, x = stats.laplace(2, 2), np.array([-1200.0, -3, 2, 2.5, 90, 1300])
    for name in ("logpdf", "cdf", "sf"):
        assert_allclose(getattr(law, name)(x), getattr(peer, name)(x), rtol=1e-12)
    p = [0, 1e-300, 0.2, 0.5, 0.7, 1]
    assert_allclose([law.ppf(p), law.isf(p)], [peer.ppf(p), peer.isf(p)], rtol=1e-12)
    assert_allclose(law.stats("mvsk"), peer.stats("mvsk"), atol=1e-12)
    assert_allclose([law.entropy(), law.hazard(1e5), law.hazard(1e12)], [peer.entropy(), 0.5, 0.5])
    assert stats.kstest(law.rvs(3000, rng=0), peer.cdf).pvalue > 0.001


def test_edges_of_the_domain():
    law = fit("skewed").dist
    x = [-np.inf, -1.0, np.nan, 1e9, np.inf]
    assert_array_equal(law.pdf(x), [0, 0, np.nan, 0, 0])
    assert_array_equal(law.cdf(x), [0, 0, np.nan, 1, 1])
    assert_array_equal(law.hazard(x), [0, 0, np.nan, np.inf, np.inf])
    assert_array_equal(fit("skewed").smooth().cdf([-np.inf, np.inf]), [0, 1])
    assert law.pdf([]).shape == (0,) and law.cdf(np.ones((2, 3))).shape == (2, 3)
    top = law.support()[1]
    assert_allclose(law.sf(top - 2.0**-40), law.pdf(top) * 2.0**-40, rtol=1e-9)
    with pytest.raises(ValueError, match="between 0 and 1"):
        law.ppf(95)
    with pytest.raises(ValueError, match="size"):
        law.rvs(-1)
    with pytest.raises(ValueError, match="bandwidth"):
        fit("skewed").smooth(0)
    with pytest.raises(ValueError, match="read-only"):
        law.knots[0] = 0
    with pytest.raises(AttributeError, match="cannot be changed"):
        law.knots = None


@pytest.mark.parametrize("shape", SHAPES)
def test_stored_laws_come_back_exactly(shape):
    rng = np.random.default_rng(1)
    x = SHAPES[shape](rng, 2000)
    for weights in (None, 10 ** rng.uniform(-100, 0, 2000)):
        res = lc.LogConcaveDensity(x, weights).fit()
        for law in (res.dist, res.smooth().dist):
            for copy in (lc.read_json(law.to_json()), pickle.loads(pickle.dumps(law))):
                assert type(copy) is type(law)
                assert_array_equal(copy.logpdf(x[:50]), law.logpdf(x[:50]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (stored([0, 1], [0, 0])[:-3], "not valid JSON"),
        ("[1]", "does not hold a distribution"),
        (stored([0, 1], [0, 0]).replace('"version": 1', '"version": 99'), "newer release.*Upgrade"),
        (stored([0, 1], [0, 0]).replace('"univariate"', '"other"'), "unknown kind"),
        (stored([0, 1, 2], [0, -1, 0]), "not concave"),
        (stored([1, 0], [0, 0]), "do not increase"),
        (stored([0, 1], [1, 1]), "integrate to 1"),
        (stored([0, 1], [0]), "one log-density for each"),
        (stored([0, "1"], [0, 0]), "list of numbers"),
        (stored([0, 1], [0, float("nan")]), "not finite"),
        (stored([0], [0], None, 1.0), "do not fall"),
    ],
)
def test_bad_json(text, message):
    with pytest.raises(ValueError, match=message):
        lc.read_json(text)
