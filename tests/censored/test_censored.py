import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

import statsmodels_logconcave as lc
from statsmodels_logconcave.solver.censored.turnbull import survival_steps

INF = np.inf
KINDS = ["right", "left", "both", "current", "grouped", "mixed", "cure"]


def censor(kind, n=120, seed=0):
    rng = np.random.default_rng(seed)
    y, c = rng.gamma(3, size=n), rng.uniform(0, 9, n)
    if kind == "cure":
        y[rng.random(n) < 0.3] = INF
    exact = rng.random(n) < 0.3
    return {
        "right": (np.minimum(y, c), np.where(y <= c, y, INF)),
        "cure": (np.minimum(y, 2 * c), np.where(y <= 2 * c, y, INF)),
        "left": (np.where(y < 2, -INF, y), np.maximum(y, 2)),
        "both": (np.where(y < 2, -INF, np.minimum(y, 4)), np.where(y > 4, INF, np.maximum(y, 2))),
        "current": (np.where(y <= c, -INF, c), np.where(y <= c, c, INF)),
        "grouped": (np.floor(y), np.floor(y) + 1),
        "mixed": (np.where(exact, y, y - c / 4), np.where(exact, y, y + c[::-1] / 4)),
    }[kind]


def loglike(lower, upper, pdf, cdf, cure=0.0):
    mass = np.where(lower == upper, pdf(lower), cdf(upper) - cdf(lower))
    return np.log((1 - cure) * mass + cure * np.isinf(upper)).sum()


@pytest.mark.parametrize("kind", KINDS)
def test_no_rival_beats_the_fit(kind):
    lower, upper = censor(kind)
    res = lc.CensoredLogConcaveDensity(lower, upper).fit(cure=kind == "cure")
    assert res.converged
    for fit in (res, res.smooth()):
        assert_allclose(fit.llf, loglike(lower, upper, fit.dist.pdf, fit.dist.cdf, fit.cure))

    # Rivals: the fit's log-density plus concave hinges and a line, found by a general optimiser.
    grid = np.union1d(np.linspace(*res.dist.ppf([1e-9, 1 - 1e-9]), 8000), res.knots)
    corners = np.linspace(0.5, 8, 12)
    bends = np.vstack([grid, -np.maximum(grid - corners[:, None], 0)])
    base = res.dist.logpdf(grid)

    def loss(p):
        f = np.exp((1 + p[0]) * base + p[1:] @ bends)
        cdf = np.r_[0, np.cumsum(np.diff(grid) * (f[1:] + f[:-1]) / 2)]
        curves = (lambda x, v=v: np.interp(x, grid, v / cdf[-1]) for v in (f, cdf))
        return -loglike(lower, upper, *curves, res.cure)

    bounds = [(-0.5, 0.5), (-1, 1)] + [(0, 0.2)] * 12
    assert -optimize.minimize(loss, np.zeros(14), bounds=bounds).fun < res.llf + 0.005
    truth = stats.gamma(3)
    assert res.llf > loglike(lower, upper, truth.pdf, truth.cdf, 0.3 * (kind == "cure"))


def test_without_censoring_it_is_the_plain_fit():
    x, w = np.random.default_rng(1).gamma(2, size=(2, 80))
    res, plain = lc.CensoredLogConcaveDensity(x, x, w).fit(), lc.LogConcaveDensity(x, w).fit()
    assert res.to_json() == plain.to_json()
    assert_allclose([res.llf, res.cov_deficit], [plain.llf, plain.cov_deficit])
    nearly = lc.CensoredLogConcaveDensity(x - 1e-9, x + 1e-9, w).fit()
    assert_allclose(nearly.cdf(x), plain.cdf(x), atol=1e-6)
    assert_allclose(nearly.cov_deficit, plain.cov_deficit, rtol=1e-5)


def test_a_falling_hazard_gives_the_exponential_law_in_closed_form():
    data = sm.datasets.heart.load().data
    with pytest.warns(EstimationWarning, match="strays"):
        res = lc.CensoredLogConcaveDensity.from_events(data["survival"], data["censors"]).fit()
    start = data["survival"].min()
    rate = data["censors"].sum() / (data["survival"] - start).sum()
    assert res.dist.support() == (start, INF)
    assert_allclose(res.hazard([10.0, 1e5]), rate, rtol=1e-5)
    assert lc.read_json(res.to_json()).sf(5000.0) == res.sf(5000.0) > 0
    assert "survival" in str(res.summary()) and "extrapolation" in str(res.summary())

    times, drawn = res.plot().axes[0].lines[0].get_data()
    peer = sm.SurvfuncRight(data["survival"], data["censors"])
    assert_allclose(drawn[np.searchsorted(times, peer.surv_times, "right") - 1], peer.surv_prob)


def test_turnbull_is_isotonic_regression_on_current_status_data():
    lower, upper = censor("current")
    name, times, survival = survival_steps(lower, upper, np.ones(120))
    seen = np.where(np.isinf(upper), lower, upper)
    isotonic = optimize.isotonic_regression(np.isinf(lower)[np.argsort(seen)]).x
    assert name == "Turnbull"
    assert_allclose(1 - np.interp(np.sort(seen), times, survival), isotonic, atol=2e-3)


def test_cure_fraction():
    model = lc.CensoredLogConcaveDensity(*censor("cure", 600))
    res = model.fit(cure=True)
    assert abs(res.cure - 0.3) < 0.06
    assert res.llf > max(model.fit(cure=res.cure + step).llf for step in (-0.03, 0.03))
    assert_allclose([res.sf(1e9), res.cdf(res.ppf(0.4))], [res.cure, 0.4])
    assert res.ppf(0.9) == INF and abs(np.isinf(res.rvs(4000, rng=0)).mean() - res.cure) < 0.03
    assert_allclose(res.hazard(3.0), res.pdf(3.0) / res.sf(3.0))
    assert "Cure fraction (estimated)" in str(res.summary())
    with pytest.raises(ValueError, match="would be lost"):
        res.to_json()


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9), (-1, 0)])
@pytest.mark.parametrize("kind", ["right", "current"])
def test_change_of_units(kind, scale, shift):
    ends = np.round(np.array(censor(kind)) * 1024) / 1024
    res = lc.CensoredLogConcaveDensity(*ends).fit()
    moved = lc.CensoredLogConcaveDensity(*np.sort(shift + scale * ends, axis=0)).fit()
    assert_allclose(moved.llf, res.llf - (ends[0] == ends[1]).sum() * np.log(abs(scale)), atol=1e-4)
    assert_allclose((moved.dist.median() - shift) / scale, res.dist.median(), atol=1e-3)


def test_counts_labels_and_missing_rows():
    lower, upper = censor("grouped")
    table = pd.DataFrame({"lower": lower, "upper": upper}).value_counts().reset_index()
    table.loc[len(table)] = [np.nan, 3, 7]
    model = lc.CensoredLogConcaveDensity(
        table["lower"], table["upper"].iloc[::-1], freq_weights=table["count"], missing="drop"
    )
    assert str(model.fit().summary()) == str(
        lc.CensoredLogConcaveDensity(lower, upper).fit().summary()
    )


def test_bootstrap_and_plots():
    res = lc.CensoredLogConcaveDensity(*censor("right")).fit()
    assert 0.1 < res.bootstrap(lambda law: law.mean(), 30, rng=0).bse < 0.3  # 0.16 if uncensored
    for kind in ("cdf", "density", "logdensity", "hazard"):
        assert "Smoothed" in res.smooth().plot(kind).axes[0].get_legend_handles_labels()[1]
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        assert not res.model.fit(maxiter=1).converged


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([0, 3], [1, 2], r"\[3, 2\] at position 1 is reversed"),
        ([0, INF], [1, INF], "both ends infinite"),
        ([0, 1], [INF, INF], "right-censored.*undetermined"),
        ([-INF, -INF], [1, 2], "left-censored.*undetermined"),
        ([0, 1, 2], [3, 4, 5], "touches the point.*undetermined"),
        ([1, 0], [1, INF], "undetermined"),
        ([-INF, 2], [1, INF], "undetermined.*spreads"),
        ([-INF, -INF, 2, 5], [1, 3, INF, INF], "undetermined.*spreads"),
        ([0, 2, np.nan], [1, 3, 4], "missing"),
        ([0, 2], [1], "different lengths"),
        (["a", "b"], [1, 2], "text"),
    ],
)
def test_bad_intervals(lower, upper, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lc.CensoredLogConcaveDensity(lower, upper).fit()


def test_bad_events():
    with pytest.raises(ValueError, match="Recode"):
        lc.CensoredLogConcaveDensity.from_events([1, 2, 3], [1, 2, 2])
    with pytest.raises(ValueError, match="undetermined"):
        lc.CensoredLogConcaveDensity.from_events([1, 2, 3], [1, 0, 0]).fit(cure=True)


END = st.integers(0, 6).map(float)


@given(
    st.lists(
        st.tuples(END | st.just(-INF), END | st.just(INF)).map(sorted), min_size=2, max_size=8
    ),
    st.booleans(),
)
def test_any_small_sample_is_fitted_or_refused(rows, cure):
    lower, upper = np.array(rows).T
    try:
        res = lc.CensoredLogConcaveDensity(lower, upper).fit(cure=cure)
    except ValueError as error:
        assert "undetermined" in str(error)
        return
    assert_allclose(res.llf, loglike(lower, upper, res.dist.pdf, res.dist.cdf, res.cure), atol=1e-6)
    assert "nan" not in str(res.summary()) and lc.read_json(res.dist.to_json()).var() > 0
