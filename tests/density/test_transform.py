"""fit(transform=...) on one column and on several."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats
from statsmodels.tools.sm_exceptions import EstimationWarning

import statsmodels_logconcave as lc

SKEWED = np.random.default_rng(0).lognormal(0, 1.3, 300)
NOT_LOG_CONCAVE = {
    "lognormal": stats.lognorm(1.5),
    "Pareto": stats.pareto(1.5),
    "mirrored Pareto": stats.weibull_max(0.5),
    "t": stats.t(2),
    "Cauchy": stats.cauchy(),
    "proportions": stats.beta(0.4, 0.6),
}


def fit(x, transform="auto", **weights):
    return lc.LogConcaveDensity(x, **weights).fit(transform=transform)


def pair():
    z = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 60)
    return pd.DataFrame({"size": np.exp(z[:, 0]), "share": special.expit(z[:, 1])})


@pytest.mark.parametrize("name", ["log", "logit"])
def test_a_named_map_is_a_change_of_variable(name):
    x = SKEWED if name == "log" else SKEWED / (1 + SKEWED)
    slope = 1 / x if name == "log" else 1 / (x * (1 - x))
    res, by_hand = fit(x, name), lc.LogConcaveDensity(np.log(SKEWED)).fit()
    assert_allclose(res.llf, by_hand.llf + np.log(slope).sum())
    assert_allclose(res.llf, res.logpdf(x).sum())
    assert_allclose(res.smooth().pdf(x), by_hand.smooth().pdf(np.log(SKEWED)) * slope)
    assert_allclose(res.cdf(x), by_hand.cdf(np.log(SKEWED)), atol=1e-9)
    assert_allclose(
        res.conf_int_pdf(x[:5]).T, by_hand.conf_int_pdf(np.log(SKEWED[:5])).T * slope[:5]
    )
    assert_allclose(res.conf_int_ppf([0.5]), res.transform.inverse(by_hand.conf_int_ppf([0.5])))
    assert np.isin(res.knots, x).all() and res.pdf(-1.0) == 0
    assert f"{name}(x)" in str(res.summary())


@pytest.mark.parametrize("name", NOT_LOG_CONCAVE)
def test_auto_recovers_what_is_not_log_concave(name):
    law, rng = NOT_LOG_CONCAVE[name], np.random.default_rng(2)
    x, new = law.rvs(size=(2, 1000), random_state=rng)
    res = fit(x)
    assert_allclose(res.llf, res.logpdf(x).sum())
    assert np.abs(res.cdf(new) - law.cdf(new)).max() < 0.045
    assert (law.logpdf(new) - res.predictive().logpdf(new)).mean() < 0.04
    assert_allclose(res.cdf(res.ppf([1e-3, 0.3, 0.999])), [1e-3, 0.3, 0.999], rtol=1e-5)


@pytest.mark.parametrize("law", [stats.norm, stats.expon, stats.laplace, stats.geom(0.3)])
def test_auto_leaves_log_concave_data_alone(law):
    samples = law.rvs(size=(60, 400), random_state=np.random.default_rng(3))
    alone = [fit(x).llf == lc.LogConcaveDensity(x).fit().llf for x in samples]
    assert np.mean(alone) >= 0.9


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_auto_does_not_collapse_onto_ties(share):
    x = np.where(np.random.default_rng(4).random(300) < share, 0.0, SKEWED)
    res = fit(x)
    assert res.llf > lc.LogConcaveDensity(x).fit().llf + 10
    # The tie is spread over a length like that of the other values, not over a sliver.
    assert res.pdf(0.0) * np.median(SKEWED) < 20 and res.dist.support() == (0, x.max())
    near_ties = np.where(x == 0, 1e-17 * np.arange(300), x)
    assert_allclose(fit(near_ties).llf, res.llf, rtol=1e-6)


@given(st.sampled_from([1e-9, 0.37, -5.0, 1e9]), st.sampled_from([0, 1e3, 1e9]), st.integers(0, 5))
def test_auto_follows_units(scale, offset, which):
    law = list(NOT_LOG_CONCAVE.values())[which]
    x = law.rvs(size=200, random_state=np.random.default_rng(which))
    x = np.round(x * 2**22) / 2**22  # so that the offset costs no digits
    res, moved = fit(x), fit(scale * (x + offset))
    assert_allclose(
        moved.llf + 200 * np.log(abs(scale)), res.llf, atol=0.3 if offset > 1e3 else 1e-3
    )
    assert_allclose(moved.ppf(0.5) / scale - offset, res.ppf(0.5), atol=2e-3)


@given(
    st.lists(
        st.sampled_from([-1e6, -1, 0, 0, 0, 1e-9, 0.1, 1, 2, 3, 50, 1e12]), min_size=2, max_size=40
    )
)
def test_any_values_give_a_density_no_worse_than_the_plain_one(values):
    x = np.r_[values, 0.5, 0.7]
    res = fit(x)
    assert res.llf >= lc.LogConcaveDensity(x).fit().llf
    assert_allclose(res.llf, res.logpdf(x).sum(), rtol=1e-6, atol=1e-5)
    new = res.predictive()
    assert np.isfinite(new.logpdf(np.r_[x, -1e20, 1e20])).all()
    assert lc.read_json(new.to_json()).logpdf(0.6) == new.logpdf(0.6)


def test_counts_are_repeated_rows_and_weights_have_no_scale():
    counts = np.random.default_rng(5).integers(0, 4, 300)
    counted, repeated = fit(SKEWED, freq_weights=counts), fit(np.repeat(SKEWED, counts))
    assert_allclose(counted.llf, repeated.llf)
    assert_allclose(
        counted.predictive().logpdf([-1, 2, 500]), repeated.predictive().logpdf([-1, 2, 500])
    )
    assert_allclose(fit(SKEWED, weights=counts).llf, fit(SKEWED, weights=1e-9 * counts).llf)
    assert fit([-1.0, 1, 2, 5], "log", weights=[0, 1, 1, 1]).llf == fit([1, 2, 5], "log").llf


@pytest.mark.parametrize("transform", ["log", "auto"])
def test_functionals_agree_with_quadrature_in_the_data_units(transform):
    res = fit(SKEWED, transform)
    dist, x = res.dist, np.union1d(res.knots, np.geomspace(*res.knots[[0, -1]], 200_001))
    density = dist.pdf(x)
    mean = integrate.trapezoid(x * density, x)
    assert_allclose(dist.mean(), mean, rtol=1e-6)
    assert_allclose(dist.var(), integrate.trapezoid((x - mean) ** 2 * density, x), rtol=1e-6)
    assert_allclose(dist.entropy(), integrate.trapezoid(special.entr(density), x), rtol=1e-6)
    assert_allclose(
        dist.expect(np.sqrt, lb=1),
        integrate.trapezoid((np.sqrt(x) * density)[x > 1], x[x > 1]),
        rtol=1e-3,
    )
    assert_allclose(res.mode, x[density.argmax()], rtol=1e-3)
    assert_allclose(dist.hazard(2.0), dist.pdf(2.0) / dist.sf(2.0))
    region = dist.hdr(0.8)
    assert_allclose(integrate.trapezoid(density * (density >= region.level), x), 0.8, atol=1e-3)
    assert_array_equal(region.contains(SKEWED), dist.pdf(SKEWED) >= region.level)
    assert stats.kstest(dist.rvs(3000, rng=0), dist.cdf).pvalue > 0.01
    low, high = fit(SKEWED, "log").conf_int_mode()
    assert low < np.exp(-(1.3**2)) < high < 2


@pytest.mark.parametrize("index", [0.8, 1.0, 1.02, 2.01, 3.5])
def test_moments_exist_as_those_of_a_pareto_distribution_do(index):
    mapped = lc.UnivariateLogConcave([0.0], [np.log(index)], None, (None, -index))
    dist, law = type(fit(SKEWED, "log").dist)(mapped, lc.MonotoneMap("log")), stats.pareto(index)
    for order, ours, theirs in ((1, dist.mean, law.mean), (2, dist.var, law.var)):
        if order < index:
            assert_allclose(ours(), theirs(), rtol=1e-6)
            assert_allclose(
                dist.expect(lambda x, k=order: x**k), index / (index - order), rtol=1e-6
            )
        else:
            with pytest.warns(EstimationWarning, match="does not exist"):
                assert ours() == np.inf
            with pytest.warns(EstimationWarning, match="does not exist"):
                assert dist.expect(lambda x, k=order: x**k) == np.inf


def test_two_heavy_tails_leave_no_mean():
    new = fit(stats.t(0.5).rvs(500, random_state=np.random.default_rng(6))).predictive()
    with pytest.warns(EstimationWarning, match="mean does not exist"):
        assert np.isnan(new.dist.mean())
    assert "too heavy" in str(new.summary())
    assert_allclose(new.dist.expect(lambda x: x < 3), new.cdf(3), rtol=1e-6)


def test_several_columns_each_have_their_map():
    frame = pair()
    res = fit(frame, {"share": "logit", "size": "log"})
    mapped = np.c_[np.log(frame["size"]), special.logit(frame["share"])]
    by_hand = lc.LogConcaveDensity(mapped).fit()
    jacobian = -np.log(frame["size"] * frame["share"] * (1 - frame["share"]))
    assert_allclose(res.llf, by_hand.llf + jacobian.sum())
    assert_allclose(res.logpdf(frame[["share", "size"]]), by_hand.logpdf(mapped) + jacobian)
    assert res.knots["size"].isin(frame["size"]).all() and res.pdf([-1, 0.5]) == 0

    draws = res.rvs(400_000, rng=0)
    assert_allclose(res.dist.mean(), draws.mean(), rtol=5e-3)
    assert_allclose(res.dist.cov(), draws.cov(), rtol=2e-2)
    assert_allclose(res.dist.entropy(), -res.logpdf(draws).mean(), atol=1e-2)
    assert res.logpdf(res.mode) >= res.logpdf(draws).max() - 1e-9
    given_size = res.dist.conditional({"size": 1.0})
    assert_allclose(given_size.pdf(0.4) * res.dist.marginal("size").pdf(1.0), res.pdf([1.0, 0.4]))
    assert [one.name for one in fit(frame, ["log", None]).transform] == ["log", "identity"]


@pytest.mark.parametrize("data", [SKEWED, pair().assign(size=lambda f: f["size"] ** 3)])
def test_storage_summaries_and_plots(data):
    res = fit(data)
    for form in (res, res.smooth(), res.predictive()):
        points = data[:3]
        assert_array_equal(lc.read_json(form.to_json()).logpdf(points), form.logpdf(points))
        assert_array_equal(pickle.loads(pickle.dumps(form)).logpdf(points), form.logpdf(points))
    assert "asinh((x" in str(res.summary())
    assert res.plot(scale="transformed").axes[0].get_xlabel().startswith("asinh(")
    assert "asinh" not in res.plot().axes[0].get_xlabel()
    assert fit(data, res.transform).llf == res.llf
    before = res.bootstrap(lambda dist: dist.logpdf(np.median(data, axis=0)), 3, rng=0).replicates
    res.remove_data()
    after = res.bootstrap(lambda dist: dist.logpdf(np.median(data, axis=0)), 3, rng=0).replicates
    assert_array_equal(before, after)


@pytest.mark.parametrize(
    "damage", ['"name": "exp"', '"name": "identity"', '"name": "asinh"', '"x": 1']
)
def test_a_damaged_map_is_refused(damage):
    with pytest.raises(ValueError, match="damaged"):
        lc.read_json(fit(SKEWED, "log").to_json().replace('"name": "log"', damage))


def test_replicates_are_rounded_and_choose_their_own_map():
    res = fit(np.ceil(4 * SKEWED))
    drawn = res.bootstrap(lambda d: [d.support()[1], d.transform.terms[0][1]], 20, rng=0).replicates
    assert_allclose(drawn[:, 0], drawn[:, 0].round())
    assert np.unique(drawn[:, 1]).size > 1
    with pytest.warns(EstimationWarning, match="does not allow for its choice"):
        res.conf_int_pdf([2.0])
    with pytest.raises(ValueError, match="bandwidth has no meaning"):
        res.smooth(0.1).bootstrap(lambda dist: dist.median())


def test_tests_allow_for_the_map_and_the_rounding():
    counts = np.ceil(2 * SKEWED)
    assert fit(counts, None).test_logconcavity(reps=39, rng=0).pvalue <= 0.05
    for transform in ("log", "auto"):
        test = fit(counts, transform).test_logconcavity(reps=39, rng=0)
        assert test.pvalue > 0.05 and test.step == 1
        assert "allows for a transform" in str(test.summary())
    groups = fit(np.exp(np.random.default_rng(7).normal(6 * (np.arange(200) % 2))), "log")
    dips = groups.test_logconcavity("multiscale", reps=19, rng=0).dips
    assert np.exp(2) < dips.loc[dips["pvalue"].idxmin(), "location"] < np.exp(4)
    assert groups.test_logconcavity("permutation", reps=99, rng=0).pvalue <= 0.05
    assert fit(pair(), ["log", "logit"]).test_logconcavity(reps=5, rng=0).reps == 5


@pytest.mark.parametrize(
    "transform, message",
    [
        ("log", "column 'b' holds -2.5. Shift the values"),
        ({"a": "logit"}, "column 'a' holds 1. Divide percentages"),
        ([None, "sqrt"], "'sqrt' for column 'b' is not a known map. Choose 'auto'"),
        (True, "not a known map"),
        (["log"], "has 1 entries"),
        ({"c": "log"}, "column 'c', which the data do not have"),
    ],
)
def test_bad_input(transform, message):
    with pytest.raises(ValueError, match=message):
        fit(pd.DataFrame({"a": [0.5, 1, 3, 4], "b": [1, -2.5, 7, 2]}), transform)
