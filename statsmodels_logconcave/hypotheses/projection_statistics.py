"""Two departures of a projection from log-concavity, which vary alike under any log-concave truth.

Both are largest where the log-density is straight, so fixed reference distributions can calibrate
them.

A dip or a shoulder shows in the log-likelihood that is gained by fitting the values on either side
of a cut separately. A heavy tail shows in the excesses over a high quantile: those of a log-concave
distribution vary no more than exponential ones do.
"""

import functools
import math

import numpy as np

from statsmodels_logconcave.base.jit import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.univariate import MAX_PASSES
from statsmodels_logconcave.solver.univariate.active_set import fit_active_set

# benchmarks/projection_evidence.py measures the level and power that these give.
_CUTS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
_TAIL_SHARES = (0.2, 0.1, 0.05)
_FEWEST_EXCESSES = 3
# The mean and standard deviation of e log e for standard exponential e, given their mean.
_EXCESS_MEAN, _EXCESS_DEVIATION = 1 - np.euler_gamma, math.sqrt(math.pi**2 / 3 - 3)


@functools.lru_cache(maxsize=64)
def grid_for(rows: int, nobs: int) -> tuple[IntArray, IntArray]:
    """Return the ranks, among `rows`, at which a fit may bend, and which of those are cuts.

    The grid is finer for larger `nobs` and towards the ends, so that a cut gains nothing from its
    coarseness.
    """
    cells = 10 * max(round(2 * (nobs / 200) ** (1 / 3)), 1)
    ends = 0.5 ** np.arange(1, max(math.log2(nobs / cells / 4), 0)) / cells
    shares = np.r_[np.linspace(0, 1, cells + 1), ends, 1 - ends]
    ranks = np.unique(np.rint(shares * (rows - 1)).astype(np.int64))
    cuts = np.unique(np.searchsorted(ranks, np.rint(_CUTS * (rows - 1))))
    return ranks, cuts[(ranks[cuts] >= 2) & (ranks[cuts] <= rows - 3)]


@kernel
def _best_llf(grid: FloatArray, masses: FloatArray, first: int, last: int) -> float:
    """Return the log-likelihood of the cells from `first` to before `last`, fitted alone."""
    size, width = last - first + 1, grid[last] - grid[first]
    z, shares, total = np.empty(size), np.zeros(size), 0.0
    for k in range(size):
        z[k] = (grid[first + k] - grid[first]) / width
    for k in range(size - 1):
        shares[k] += masses[first + k, 0]
        shares[k + 1] += masses[first + k, 1]
        total += masses[first + k, 0] + masses[first + k, 1]
    for k in range(size):
        shares[k] /= total
    no_start = np.empty(0)
    rows, heights, _, _, _ = fit_active_set(z, shares, no_start, no_start, -1, MAX_PASSES)
    mean, j = 0.0, 0
    for k in range(size):
        j += k > rows[j + 1]
        along = (z[k] - z[rows[j]]) / (z[rows[j + 1]] - z[rows[j]])
        mean += shares[k] * (heights[j] + along * (heights[j + 1] - heights[j]))
    return total * (mean + math.log(total / width))


@kernel
def cut_gains(columns: FloatArray, ranks: IntArray, cuts: IntArray) -> FloatArray:
    """Return the largest gain from a cut, for each row of increasing values.

    Each value is shared between the grid's points on either side, which keeps the likelihood
    of any log-density that bends only there.
    """
    gains, grid = np.zeros(len(columns)), np.empty(ranks.size)
    masses, last = np.empty((ranks.size - 1, 2)), ranks.size - 1
    for row in range(len(columns)):
        x = columns[row]
        least = 1e-9 * (x[ranks[last]] - x[0]) / ranks.size  # ties become a narrow spike
        grid[0] = x[0]
        for k in range(last):
            grid[k + 1] = max(x[ranks[k + 1]], grid[k] + least)
            upper = 0.5
            for i in range(ranks[k] + 1, ranks[k + 1]):
                upper += min(max((x[i] - grid[k]) / (grid[k + 1] - grid[k]), 0.0), 1.0)
            masses[k, 0], masses[k, 1] = ranks[k + 1] - ranks[k] - upper, upper
        first = ranks[0]  # 0, but not as a constant, which would compile `_best_llf` twice
        whole = _best_llf(grid, masses, first, last)
        for cut in cuts:
            apart = _best_llf(grid, masses, first, cut) + _best_llf(grid, masses, cut, last)
            gains[row] = max(gains[row], apart - whole)
    return gains


@kernel
def tail_scores(columns: FloatArray, nobs: int) -> FloatArray:
    """Return how heavy the lower and the upper tail are, for each row of increasing values.

    Rows may stand for samples of a larger `nobs`, and are then given those samples' smaller bias.
    """
    scores, n = np.zeros((len(columns), 2)), columns.shape[1]
    for row in range(len(columns)):
        for side in range(2):
            for share in _TAIL_SHARES:
                count = max(int(share * n), _FEWEST_EXCESSES)
                threshold = columns[row, n - 1 - count if side else count]
                total = weighted = 0.0
                for i in range(count):
                    excess = abs(columns[row, n - 1 - i if side else i] - threshold)
                    if excess > 0.0:
                        total, weighted = total + excess, weighted + excess * math.log(excess)
                if total > 0.0:
                    spread = weighted / total - math.log(total / count)
                    spread += (1 - math.sqrt(n / nobs)) / (2 * count)
                    z = math.sqrt(count) * (spread - _EXCESS_MEAN) / _EXCESS_DEVIATION
                    scores[row, side] += max(z + 1.0, 0.0) ** 2  # a light tail counts for nothing
    return scores
