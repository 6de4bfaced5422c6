"""Whether the slopes have left those of the mean, or of the median.

An estimator that follows the errors' edge or peak finds the mean's slopes only if all rows share
one distribution. Then its residuals have no trend but by chance, and the least-squares slopes of
those residuals vary at most as least squares itself does (Hausman 1978).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.solver.regression.location import weighted_quantiles
from statsmodels_logconcave.solver.regression.score import spread_slopes

# A trend counts if it is beyond chance, or if the spread's is and the trend goes with it. So in
# the model, at most the sum of the first two of these is flagged.
_TREND_LEVEL, _SPREAD_LEVEL, _TREND_WITH_SPREAD_LEVEL = 0.01, 0.01, 0.15


@stored_record("least_squares", "params", "bse")
class LeastSquares(NamedTuple):
    """The estimates of least squares, with robust (HC3) standard errors."""

    params: FloatArray
    bse: FloatArray


def has_departed(
    data: RegressionData,
    errors: FloatArray,
    scales: FloatArray,
    median: bool,
    groups: IntArray | None,
) -> bool:
    """Test the `errors`, which are the residuals over their `scales`, for a trend.

    Those in one of the `groups` may depend on each other.
    """
    used = data.row_weights() > 0
    design, shares, errors = data.rows().design, data.square_shares(), errors[used]
    weights, z = design.weights, design.z
    if not len(z):
        return False
    if data.scale is not None:
        z = z / scales[used]
        z -= (z @ weights)[:, None]
        z = np.linalg.solve(np.linalg.cholesky((z * weights) @ z.T), z)
    low, middle, high = weighted_quantiles(errors, weights, [0.25, 0.5, 0.75])
    bulk = max(high - low, 1e-6 * (weights @ np.abs(errors - middle)))
    values = np.tanh(10 * (errors - middle) / bulk) if median else errors
    values = values - weights @ values
    trend = z @ (weights * values)
    rest = values - trend @ z

    # Long tails fool the first of these, and few rows with much leverage the second.
    nobs = data.effective_nobs
    pooled = weights @ rest**2 * nobs / max(nobs - len(z) - 1, 1.0) * ((z * shares) @ z.T)
    robust = (z * (shares * (rest / _unexplained(z, weights, shares)) ** 2)) @ z.T
    covs = [pooled, robust]
    if groups is not None:
        totals = np.array([np.bincount(groups[used], row) for row in z * (weights * values)])
        covs.append(totals @ totals.T)
    covs = [cov + 1e-12 * (weights @ values**2) / nobs * np.eye(len(z)) for cov in covs]
    if chdtrc(len(z), min(trend @ np.linalg.solve(cov, trend) for cov in covs)) < _TREND_LEVEL:
        return True
    spread = spread_slopes(z, (errors - middle) / (0.4 * bulk), weights)
    if chdtrc(len(z), spread @ np.linalg.solve((z * shares) @ z.T, spread)) >= _SPREAD_LEVEL:
        return False
    along = min((trend @ spread) ** 2 / (spread @ cov @ spread) for cov in covs)
    return bool(chdtrc(1, along) < _TREND_WITH_SPREAD_LEVEL)


def least_squares(data: RegressionData) -> LeastSquares:
    """Fit by least squares, with a free location for the errors if there is no intercept."""
    y, _, design, _ = data.rows()
    slopes, residuals = design.least_squares(y)
    shares = data.square_shares()
    influence = design.to_params @ design.z
    if design.constant is not None:
        influence += design.constant[:, None]
    influence *= residuals / _unexplained(design.z, design.weights, shares)
    return LeastSquares(design.params(y, slopes), np.sqrt(influence**2 @ shares))


def departure_warning(location: str, remedy: str) -> str:
    """Return what to tell the user."""
    return (
        f"The slopes have left those of the {location}: they differ from what "
        f"{'least squares' if location == 'mean' else 'median regression'} finds by more than "
        "chance. The errors' spread or shape seems to depend on the regressors, so the estimates, "
        f"their intervals and predictions are biased for the {location}. {remedy}"
    )


def _unexplained(z: FloatArray, weights: FloatArray, shares: FloatArray) -> FloatArray:
    """Return 1 minus each observation's leverage."""
    leverages = shares / weights * (1 + np.einsum("kn,kn->n", z, z))
    return np.asarray(np.maximum(1 - leverages, math.sqrt(np.finfo(float).eps)))
