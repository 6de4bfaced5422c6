"""Reference limits: extreme quantiles, with confidence limits that stay finite in small samples.

The probability beyond an order statistic has a beta distribution. Its quantiles are turned into
values by the fit and not by the sample, which is worth somewhat more observations. The fit has too
little spread and the predictive distribution too much, so the inner limit comes from the first,
the outer one from the second, and the estimate lies midway.
"""

from typing import Any

import numpy as np
from scipy.special import betaincinv

from statsmodels_logconcave.base.types import FloatArray

# How many observations each one counts as, for the outer and the inner confidence limit.
# ``benchmarks/report_evidence.py reference`` scores them.
_EFFICIENCIES = np.array([1.2, 1.6])


def reference_limits(
    plain: Any, predictive: Any, nobs: int, tail: float, alpha: float
) -> FloatArray:
    """Return the estimate and its limits, for the quantiles that cut off `tail` at each end."""
    sizes = _EFFICIENCIES * (nobs + 1)
    outer, inner = betaincinv(sizes * tail, sizes * (1 - tail), [alpha / 2, 1 - alpha / 2])
    rows = []
    for narrow, wide in ((plain.ppf, predictive.ppf), (plain.isf, predictive.isf)):
        estimate = (narrow(tail) + wide(tail)) / 2
        ends = estimate, wide(outer), narrow(inner)
        rows.append([estimate, min(ends), max(ends)])
    return np.array(rows)
