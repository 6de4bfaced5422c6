"""The fit is the maximum of the profile likelihood, whatever the units, order and weights."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from optimality import SHAPES, violation
from scipy import optimize
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.solver import solve
from statsmodels_logconcave.solver.regression.ascent import descend_hinges
from statsmodels_logconcave.solver.regression.simplex import Hinges
from statsmodels_logconcave.solver.regression.sorting import sorted_residuals

SEEDS = st.integers(0, 10_000)
LAWS = ("normal", "skewed", "exponential", "flat", "cauchy", "u_shaped")
ignore_ties = pytest.mark.filterwarnings("ignore:.*residuals are tied")


def make(seed, law="skewed", n=60, slopes=2):
    rng = np.random.default_rng(seed)
    exog = sm.add_constant(rng.normal(size=(n, slopes)))
    return exog @ np.arange(1.0, slopes + 2) + SHAPES[law](rng, n), exog


def profile(y, exog, slopes):
    return solve(y - exog[:, 1:] @ slopes).llf


def lad(y, exog):
    """Median regression, exactly, by a general solver of linear programmes."""
    n, k = exog.shape
    costs, bounds = np.r_[np.zeros(k), np.ones(2 * n)], [(None, None)] * k + [(0, None)] * 2 * n
    return optimize.linprog(costs, A_eq=np.c_[exog, np.eye(n), -np.eye(n)], b_eq=y, bounds=bounds)


@pytest.mark.parametrize("law", LAWS)
def test_one_slope_matches_the_best_of_all_vertices(law):
    # Between slopes at which two residuals swap, the profile is convex. So this search is complete.
    y, exog = make(1, law, n=50, slopes=1)
    i, j = np.triu_indices(y.size, 1)
    best = max(profile(y, exog, [b]) for b in (y[i] - y[j]) / (exog[i, 1] - exog[j, 1]))
    assert_allclose(lc.LogConcaveRegression(y, exog).fit().llf, best, atol=1e-6)


@pytest.mark.parametrize("law", LAWS[:4])
def test_two_slopes_match_a_grid_search(law):
    y, exog = make(2, law)
    ols = sm.OLS(y, exog).fit()
    steps = itertools.product(np.linspace(-4, 4, 41), repeat=2)
    grid = [ols.params[1:] + ols.bse[1:] * step for step in steps]
    grid.sort(key=lambda slopes: -profile(y, exog, slopes))
    best = max(
        -optimize.minimize(lambda b: -profile(y, exog, b), start, method="Nelder-Mead").fun
        for start in grid[:4]
    )
    assert best - 1e-6 <= lc.LogConcaveRegression(y, exog).fit().llf < best + 0.1


@ignore_ties
@pytest.mark.filterwarnings("ignore:.*far beyond most of its values")
@given(SEEDS, st.sampled_from(sorted(SHAPES)), st.integers(1, 4), st.booleans(), st.booleans())
def test_never_below_least_squares_or_median_regression(seed, law, slopes, intercept, dummies):
    rng = np.random.default_rng(seed)
    exog = rng.normal(size=(41, slopes)) + 1
    if dummies:
        exog[:, 0] = np.arange(41) % 3 == 0
    y = exog.sum(axis=1) + SHAPES[law](rng, 41)
    model = lc.LogConcaveRegression(y, sm.add_constant(exog) if intercept else exog)
    res = model.fit(starts=4)
    assert res.converged
    k = model.exog.shape[1]
    for params in (sm.OLS(y, model.exog).fit().params, lad(y, model.exog).x[:k]):
        assert res.llf >= model.loglike(params) - 1e-6
    law = res.error_dist
    assert violation(res.resid, None, law.knots, law.logpdf_at_knots) < 1e-7
    assert_allclose(law.logpdf(res.resid).sum(), res.llf, rtol=1e-9, atol=1e-9)
    for step in 1e-5 * law.std() * rng.normal(size=(5, k)):
        assert model.loglike(res.params + step) <= res.llf + 1e-7


@given(SEEDS, st.integers(1, 5), st.booleans())
def test_the_simplex_method_solves_median_regression(seed, slopes, discrete):
    rng = np.random.default_rng(seed)
    z, y = rng.normal(size=(slopes, 70)), rng.normal(size=70)
    if discrete:  # many vertices coincide
        z, y = z.round(), y.round()
    found = np.zeros(slopes)
    hinge = Hinges(np.array([-1.0]), np.array([0.5]), np.ones(1))
    z -= z.mean(axis=1, keepdims=True)
    descend_hinges(z, y, np.full(70, 1 / 70), found, hinge, 0.01)
    residuals = y - found @ z
    loss = np.abs(residuals - np.median(residuals)).sum()
    assert_allclose(loss, lad(y, sm.add_constant(z.T)).fun, rtol=1e-8)


@pytest.mark.parametrize("law", sorted(SHAPES))
def test_residuals_are_sorted_however_they_cluster(law):
    y = np.random.default_rng(0).permutation(SHAPES[law](np.random.default_rng(1), 3000))
    values, order = sorted_residuals(np.ones((1, y.size)), y, np.zeros(1))
    assert (values == np.sort(y)).all() and (y[order] == values).all()


@pytest.mark.parametrize(
    ("y_unit", "y_shift", "x_units", "x_shift"),
    [
        (1e-9, 0, [1, 1], 0),
        (-1e9, 0, [1e-9, -1e9], 0),
        (1, 1e9, [1, 1], 0),
        (1, 0, [1, 1e6], 1e9),
    ],
)
def test_everything_follows_a_change_of_units(y_unit, y_shift, x_units, x_shift):
    y, exog = make(3)
    moved = exog * np.r_[1, x_units] + [0, x_shift, 0]
    options = {"cov_kwds": {"reps": 30}}
    res = lc.LogConcaveRegression(y, exog).fit(**options)
    other = lc.LogConcaveRegression(y_unit * y + y_shift, moved).fit(**options)
    assert_allclose(other.params[1:] * x_units / y_unit, res.params[1:], rtol=1e-5)
    assert_allclose(other.resid / y_unit, res.resid, atol=1e-5)
    assert_allclose(other.llf + y.size * np.log(abs(y_unit)), res.llf, atol=1e-3)
    if y_unit > 0:  # a mirrored law gives other draws
        assert_allclose(other.bse[1:] * x_units / y_unit, res.bse[1:], rtol=1e-3)
        assert_allclose(other.wald_test(np.eye(3)[1:]).fvalue, res.f_test("x1, x2").fvalue, 1e-3)
        ours, theirs = res.get_prediction(exog[:5]), other.get_prediction(moved[:5])
        assert_allclose(theirs.se_mean / y_unit, ours.se_mean, rtol=1e-3)
        assert_allclose((theirs.quantile(0.9) - y_shift) / y_unit, ours.quantile(0.9), atol=1e-3)
    else:
        assert other.wald_test(np.eye(3)).df_num == 3


@given(SEEDS)
def test_the_search_ignores_row_order_and_mixing_of_columns(seed):
    y, exog = make(seed, "normal", n=40, slopes=3)
    rng = np.random.default_rng(seed)
    order, mixing = rng.permutation(40), rng.normal(size=(4, 4))
    res = lc.LogConcaveRegression(y, exog).fit(starts=6)
    other = lc.LogConcaveRegression(-y[order], exog[order] @ mixing).fit(starts=6)
    assert other.k_constant == 1
    assert_allclose(-mixing @ other.params, res.params, atol=1e-7)


def test_errors_have_mean_zero_with_any_kind_of_intercept():
    y, exog = make(4)
    group = np.arange(y.size) % 2
    explicit = lc.LogConcaveRegression(y, np.c_[exog[:, 1], group, np.full(y.size, 5.0)]).fit()
    implicit = lc.LogConcaveRegression(y, np.c_[group, exog[:, 1], 1 - group]).fit()
    for res in (explicit, implicit):
        assert res.k_constant == 1 and res.df_model == 2
        assert_allclose([res.resid.mean(), res.error_dist.mean()], 0, atol=1e-10)
    assert_allclose(implicit.fittedvalues, explicit.fittedvalues)
    assert_allclose(implicit.get_prediction().se_mean, explicit.get_prediction().se_mean)


def test_without_an_intercept_the_law_keeps_its_location():
    y, exog = make(5)
    full, res = (lc.LogConcaveRegression(y, columns).fit() for columns in (exog, exog[:, 1:]))
    assert_allclose([*res.params, res.error_dist.mean()], np.roll(full.params, -1))
    assert_allclose(res.fittedvalues + res.resid, y)
    assert_allclose(res.get_prediction().summary_frame(), full.get_prediction().summary_frame())
    assert "keeps its own location" in " ".join(str(res.summary()).split())


def test_an_intercept_alone_gives_the_density_estimate():
    y = make(6)[0]
    res = lc.LogConcaveRegression(y, np.ones(y.size)).fit()
    assert_allclose([res.params[0], res.llf], [y.mean(), lc.LogConcaveDensity(y).fit().llf])
    assert_allclose(res.bse, y.std(ddof=1) / np.sqrt(y.size), rtol=0.15)
    assert np.isfinite(res.get_prediction([1.0]).summary_frame()).all(axis=None)


@pytest.mark.parametrize("cov_type", ["bootstrap", "pairs", "fisher"])
def test_counts_are_repeated_rows(cov_type):
    y, exog = make(7)
    counts = np.random.default_rng(7).integers(0, 4, y.size)
    options = {"cov_type": cov_type, "cov_kwds": None if cov_type == "fisher" else {"reps": 30}}
    res = lc.LogConcaveRegression(y, exog, freq_weights=counts).fit(**options)
    repeated = lc.LogConcaveRegression(y.repeat(counts), exog.repeat(counts, 0)).fit(**options)
    assert str(res.summary()) == str(repeated.summary())
    assert_allclose(res.conf_int(), repeated.conf_int(), rtol=1e-6)


def test_weights_are_relative_and_zero_leaves_a_row_out():
    y, exog = make(8)
    counts = np.random.default_rng(8).integers(0, 4, y.size)
    y[counts == 0] = 1e6
    res = lc.LogConcaveRegression(y, exog, weights=counts * 1e-30).fit()
    assert_allclose(res.params, lc.LogConcaveRegression(y, exog, freq_weights=counts).fit().params)
    kept = counts > 0
    other = lc.LogConcaveRegression(y[kept], exog[kept], weights=counts[kept]).fit()
    assert_allclose([res.llf, res.nobs, *res.bse], [other.llf, kept.sum(), *other.bse])
    assert res.resid.shape == y.shape


def test_stopping_short_warns():
    with pytest.warns(ConvergenceWarning, match="maxiter") as caught:
        res = lc.LogConcaveRegression(*make(9)).fit(maxiter=1)
    assert caught[0].filename == __file__
    assert not res.converged and "did not converge" in str(res.summary())
