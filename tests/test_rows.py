import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_logconcave.base.matrices import group_equal_rows


@given(st.integers(0, 2**32), st.integers(0, 40), st.integers(1, 3), st.sampled_from([2, 5, 10**9]))
def test_groups_are_those_of_a_dictionary(seed, n, dim, levels):
    rng = np.random.default_rng(seed)
    rows, weights = rng.integers(0, levels, (n, dim)).astype(float), rng.random(n)
    rows[rows == 1] = np.inf
    members = {}
    for i, row in enumerate(rows):
        members.setdefault(tuple(row), []).append(i)
    expected = [members[row] for row in sorted(members)]

    equal = group_equal_rows(rows)
    assert equal.order.tolist() == [i for group in expected for i in group]
    assert equal.firsts.tolist() == [group[0] for group in expected]
    assert_array_equal(rows[equal.firsts][equal.groups], rows)
    assert_allclose(equal.totals(weights), [weights[group].sum() for group in expected])


def test_sorting_ties_by_weight_makes_the_totals_independent_of_the_order():
    rng = np.random.default_rng(0)
    rows, weights = rng.integers(0, 3, (500, 2)).astype(float), rng.random(500)
    one, other = (
        group_equal_rows(rows[order], weights[order]).totals(weights[order])
        for order in (np.arange(500), rng.permutation(500))
    )
    assert_array_equal(one, other)
