import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_logconcave.solver.multivariate.integrals import simplex_moments


def textbook_difference(nodes):
    """The divided difference of exp by its defining sum, with repeats parted by 1e-40."""
    nodes = [mpmath.mpf(float(y)) + i * mpmath.mpf(10) ** -40 for i, y in enumerate(nodes)]
    return sum(
        mpmath.exp(y) / mpmath.fprod(y - other for other in nodes if other is not y) for y in nodes
    )


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
@pytest.mark.parametrize("span", [0.0, 1e-9, 0.01, 0.4, 3.0, 15.0, 39.9, 41.0, 700.0, 1e9])
def test_moments_match_400_digit_arithmetic(dim, span):
    rng = np.random.default_rng(dim)
    shapes = rng.random((4, dim + 1))
    shapes[1] = np.arange(dim + 1) == 0
    shapes[2] = np.arange(dim + 1) > 0
    shapes[3, 1:] = 1 - rng.random(dim) * min(1, 9 / max(span, 1))
    heights = span * (shapes - 1) + 3
    log_mean, first, second = simplex_moments(heights)
    with mpmath.workdps(400):
        for t, y in enumerate(heights):
            mass = textbook_difference(y)
            expected = float(mpmath.log(mass * math.factorial(dim)))
            assert_allclose(log_mean[t], expected, atol=1e-12, rtol=1e-14)
            for j, k in [(0, 0), (dim, 0), (dim, dim)]:
                assert_allclose(first[t, j], float(textbook_difference([*y, y[j]]) / mass), 1e-12)
                pair = textbook_difference([*y, y[j], y[k]]) * (1 + (j == k))
                assert_allclose(second[t, j, k], float(pair / mass), rtol=1e-12)


def test_moments_add_up_across_many_simplices():
    # The barycentric coordinates sum to 1, whichever block and method a simplex falls to.
    rng = np.random.default_rng(0)
    heights = rng.standard_normal((1000, 4)) * 10 ** rng.uniform(-3, 3, (1000, 1))
    _, first, second = simplex_moments(heights)
    assert_allclose(first.sum(axis=1), 1, rtol=1e-12)
    assert_allclose(second.sum(axis=2), first, rtol=1e-12)
