"""The polynomials that stand in for exp and log in the loss's loops."""

import numpy as np
from numpy.testing import assert_allclose

from statsmodels_logconcave.solver.regression.logistic import SATURATED, decay, log_one_plus


def test_they_agree_with_the_library():
    sizes = np.linspace(0, SATURATED, 2001)
    assert_allclose([decay(size) for size in sizes], np.exp(-sizes), rtol=2e-13)
    assert decay(1e300) == decay(SATURATED)
    values = np.r_[np.linspace(0, 1, 1001), np.exp(-sizes)]
    assert_allclose([log_one_plus(value) for value in values], np.log1p(values), rtol=1e-13)
