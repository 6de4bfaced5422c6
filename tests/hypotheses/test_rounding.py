import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from optimality import SHAPES

from statsmodels_logconcave.base.lattice import detect_step
from statsmodels_logconcave.hypotheses.rounding import find_rounding

NORMAL = np.random.default_rng(0).normal(size=400)


@given(st.integers(0, 1000), st.floats(-9, 9), st.floats(-1e4, 1e4), st.sampled_from([2, 30, 999]))
def test_any_lattice_is_found(seed, log_step, offset, spread):
    step, cells = 10.0**log_step, np.round(spread * np.random.default_rng(seed).normal(size=80))
    assert_allclose(detect_step(step * (offset + cells)), step, rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "step"),
    [
        (NORMAL.round(1), 0.1),
        (NORMAL.round(4), 0.0001),
        (1e9 + NORMAL.round(2), 0.01),
        ((70 + NORMAL).round(1) - (70 + NORMAL[::-1]).round(1), 0.1),
        (np.r_[NORMAL.round(), 1e5], 1.0),
        (np.array([0.0, 6.0, 10.0, 25.0]), 1.0),
    ],
)
def test_decimal_steps_are_exact(values, step):
    assert detect_step(values) == step


def test_lattices_that_were_stored_inexactly():
    assert_allclose(detect_step((np.round(3 * NORMAL) / 3).round(2)), 1 / 3, rtol=2e-3)
    assert_allclose(detect_step((50 + NORMAL).round(1).astype("f4").astype(float)), 0.1, rtol=1e-5)
    inches = np.round(67 + 4 * NORMAL)
    assert_allclose(detect_step((2.54 * inches).round(1)), 2.54, rtol=2e-3)


@pytest.mark.parametrize("shape", ["normal", "lognormal", "u_shaped", "cauchy", "outliers"])
@pytest.mark.parametrize("n", [4, 10, 300])
def test_unrounded_values_have_no_step(shape, n):
    for seed in range(5):
        assert detect_step(SHAPES[shape](np.random.default_rng(seed), n)) == 0


def test_tight_clusters_are_not_a_lattice():
    assert detect_step(1e-3 * NORMAL + np.arange(400) % 5) == 0
    assert detect_step(np.r_[NORMAL, 1e12]) == 0


def test_stated_steps():
    rows = np.c_[NORMAL.round(1), NORMAL.round(2), NORMAL]
    for step in ({"b": 0.5}, pd.Series({"b": 0.5}), [None, 0.5, None]):
        assert_array_equal(find_rounding(rows, step, ("a", "b", "c")).steps, [0.1, 0.5, 0])
    assert_array_equal(find_rounding(rows, 0).steps, 0)


def test_a_stated_step_finds_the_offset_of_its_lattice():
    values = np.floor(NORMAL) + 0.5
    assert_allclose(find_rounding(values, 1).snap(values), values)


def test_spreading_stays_in_the_cell():
    rows = np.c_[NORMAL.round(1), NORMAL]
    rounding = find_rounding(rows)
    spread = rounding.spread(rows, np.random.default_rng(0))
    assert_allclose(rounding.snap(spread), rows, atol=1e-12)
    assert_allclose(np.std(spread - rows, axis=0), [0.1 / 12**0.5, 0], rtol=0.1)


@pytest.mark.parametrize("step", [-1, np.inf, [1, 2], "auto", True, {"z": 1}, 1000])
def test_bad_steps_are_refused(step):
    with pytest.raises((ValueError, TypeError), match="step"):
        find_rounding(NORMAL, step)
