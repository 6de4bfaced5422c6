"""The fitted law agrees with the solver where rounding blurs the geometry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_logconcave as lc


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("shake", [1e-9, 1e-8])
def test_every_row_of_a_shaken_lattice_has_a_density(dim, shake):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 5, (300, dim)) + shake * rng.normal(size=(300, dim))
    res = lc.LogConcaveDensity(x).fit()
    assert_allclose(res.logpdf(x).sum(), res.llf, atol=1e-4)


def test_the_law_keeps_its_detail_beside_an_outlier_at_a_billion():
    x = np.r_[np.random.default_rng(0).normal(size=(200, 2)), [[1e9, 1e9 / 3]]]
    res = lc.LogConcaveDensity(x).fit()
    assert_allclose(res.logpdf(x).sum(), res.llf, atol=1e-4)
