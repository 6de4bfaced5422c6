"""`expect` takes a function of one value, or of an array of them."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import statsmodels_logconcave as lc

X = np.random.default_rng(0).gamma(3, size=(40, 2))


def in_place(x):
    x -= 1
    return x * x


@pytest.mark.parametrize(
    "func",
    [
        lambda x: x - np.sum([x, x**2]),
        lambda x: x / np.max([x, 2 * x]) + x,
        lambda x: x * np.any(x > 3),
        lambda x: x + np.size(x),
        lambda x: x + float(x.is_integer()),
        lambda x: math.log(x) if x > 2 else 0,
        in_place,
    ],
)
@pytest.mark.parametrize("transform", [None, "log"])
def test_a_function_of_one_value_gives_scipys_integral(func, transform):
    dist = lc.LogConcaveDensity(X[:, 0]).fit(transform=transform).dist
    points = np.r_[X[:, 0], 2, 3]
    expected = quad(lambda x: func(x) * dist.pdf(x), *dist.support(), points=points, limit=200)[0]
    assert_allclose(dist.expect(func), expected, rtol=1e-6)


def test_a_function_of_one_point_or_of_rows_in_several_dimensions():
    dist = lc.LogConcaveDensity(pd.DataFrame(X, columns=["a", "b"])).fit().dist
    draws = dist.rvs(50, rng=0).to_numpy()
    for func, values in [
        (lambda x: x / x.sum(), draws / draws.sum(axis=1, keepdims=True)),
        (lambda x: x[::-1], draws[:, ::-1]),
        (lambda x: math.log(x["a"]), np.log(draws[:, 0])),
        (lambda rows: rows["a"] * rows.b, draws.prod(axis=1)),
        (lambda rows: [np.linalg.norm(row) for row in rows], np.hypot(*draws.T)),
    ]:
        assert_allclose(dist.expect(func, size=50), values.mean(axis=0))
