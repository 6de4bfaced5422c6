import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from optimality import SHAPES
from scipy.stats import ks_2samp
from statsmodels.tools.sm_exceptions import HypothesisTestWarning

import statsmodels_logconcave as lc

shapes = st.sampled_from(sorted(set(SHAPES) - {"tied", "lattice", "near_ties"}))


@given(st.integers(0, 999), shapes, shapes, st.integers(3, 200), st.booleans())
def test_distance_is_reached_and_never_exceeded(seed, one, other, n, smooth):
    rng = np.random.default_rng(seed)
    x, y = SHAPES[one](rng, n), SHAPES[other](rng, 25)
    result = lc.two_sample_test(x, y, smooth, reps=1, rng=0)
    fits = [lc.LogConcaveDensity(values).fit() for values in (x, y)]
    f, g = (fit.smooth().dist if smooth else fit.dist for fit in fits)
    grid = np.concatenate([law.ppf(np.linspace(1e-6, 1 - 1e-6, 300)) for law in (f, g)])
    grid = np.r_[grid, result.location + f.std() * np.linspace(-0.01, 0.01, 201)]
    assert np.abs(f.cdf(grid) - g.cdf(grid)).max() <= result.distance + 1e-9
    assert_allclose(
        abs(f.cdf(result.location) - g.cdf(result.location)), result.distance, atol=1e-8
    )
    assert_allclose(result.statistic, result.distance * np.sqrt(n * 25 / (n + 25)))


def test_against_logcondens():
    file = Path(__file__).parents[1] / "reference" / "logcondens.json"
    reference = json.loads(file.read_text())["two_sample"]
    # logconTwoSample reports the scaled statistic. Its maxDiffCDF gives the unscaled distances.
    for smooth, key, distance in (
        (False, "statistic", 0.11149),
        (True, "smoothed_statistic", 0.10955),
    ):
        result = lc.two_sample_test(reference["x"], reference["y"], smooth, reps=1)
        assert_allclose([result.statistic, result.distance], [reference[key], distance], rtol=1e-3)


@pytest.mark.parametrize("smooth", [False, True])
def test_replicates_follow_the_exact_permutation_law(smooth):
    pooled = np.array([0.0, 1.0, 1.0, 1.0, 2.0, 4.0, 4.0])

    def distance(chosen):
        groups = pooled[list(chosen)], np.delete(pooled, chosen)
        if np.ptp(groups[0]) > 0:
            return lc.two_sample_test(*groups, smooth, reps=1, step=0).distance
        fit = lc.LogConcaveDensity(groups[1]).fit()  # against a point mass
        below = (fit.smooth() if smooth else fit).cdf(groups[0][0])
        return max(below, 1 - below)

    exact = np.array([distance(chosen) for chosen in itertools.combinations(range(7), 3)])
    result = lc.two_sample_test(pooled[[0, 1, 4]], pooled[[2, 3, 5, 6]], smooth, 2000, rng=0)
    drawn = result.null_distribution / np.sqrt(12 / 7)
    for value in exact:
        assert abs((drawn > value - 1e-7).mean() - (exact > value - 1e-7).mean()) < 0.04
    assert abs(result.pvalue - (exact > result.distance - 1e-7).mean()) < 0.04


@pytest.mark.parametrize("smooth", [False, True])
def test_extremes(smooth):
    x = np.random.default_rng(0).normal(size=30)
    same = lc.two_sample_test(x, x, smooth, 19, rng=0)
    assert same.distance < 1e-12 and same.pvalue == 1
    apart = lc.two_sample_test(x, 100 + 1e-9 * x, smooth, 19, rng=0)
    assert apart.distance > 1 - 1e-10 and apart.pvalue == 0.05
    binary = lc.two_sample_test([0, 0, 1], [0, 1, 1], smooth, 99, rng=0)
    assert binary.failed == 0 and binary.null_distribution.max() == pytest.approx(1.5**0.5)


@pytest.mark.slow
def test_more_power_than_kolmogorov_smirnov():
    rng = np.random.default_rng(1)
    pairs = [(rng.normal(size=20), rng.normal(0.75, 1, 25)) for _ in range(100)]
    ours = sum(lc.two_sample_test(x, y, reps=39, rng=rng).pvalue <= 0.05 for x, y in pairs)
    assert ours > sum(ks_2samp(x, y).pvalue <= 0.05 for x, y in pairs)


def test_counts_are_repeated_rows_in_any_units():
    x, y, counts = np.arange(6.0), np.array([1.0, 2.0, 2.0, 7.0]), [1, 0, 5, 3, 2, 1]
    repeated = lc.two_sample_test(np.repeat(x, counts), y, True, 49, rng=0)
    counted = lc.two_sample_test(x, y, True, 49, freq_weights=(counts, None), rng=0)
    assert_array_equal(counted.null_distribution, repeated.null_distribution)
    assert counted.sizes == (12, 4) and counted.step == 1
    moved = lc.two_sample_test(1e9 + 8 * np.repeat(x, counts), 1e9 + 8 * y, True, 49, rng=0)
    assert_allclose([moved.statistic, moved.pvalue], tuple(repeated))
    assert_allclose((moved.location - 1e9) / 8, repeated.location, atol=1e-5)


def test_unequal_rounding():
    rng = np.random.default_rng(2)
    x, y = rng.normal(0, 0.6, 9000).round(), rng.normal(0, 0.6, 6000).round(3)
    with pytest.warns(HypothesisTestWarning, match="step=1"):
        assert lc.two_sample_test(x, y, reps=99, rng=0).pvalue == 0.01
    assert lc.two_sample_test(x, y, reps=99, step=1, rng=0).pvalue > 0.05


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 1, 1], {}, "Every value of y"),
        ([1, np.nan, 2], {}, "y has missing"),
        (np.eye(3), {}, "one variable"),
        ([1, 2, 3], {"freq_weights": [1, 2, 3]}, "pair"),
        ([1, 2, 3], {"weights": [1, 2, 3]}, "freq_weights"),
        ([1, 1.1, 1.2, 1.3], {"step": 1}, "only one value"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises(ValueError, match=message):
        lc.two_sample_test([0, 1, 3], y, **options)
