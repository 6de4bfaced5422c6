"""Statistics that compare several groups by their ranks, for a permutation test."""

from collections.abc import Callable

import numpy as np

from statsmodels_logconcave.base.types import BoolArray, FloatArray, IntArray

Statistic = Callable[[IntArray], float]
"""A function of each observation's group, numbered from 0."""


def anderson_darling(x: FloatArray, count: int) -> Statistic:
    """Return the k-sample statistic of Scholz and Stephens (1987), with midranks for ties."""
    rows, tied, tabulate = _tables(x, count)
    below = np.cumsum(tied) - tied / 2
    weights = tied / (below * (rows.size - below) - rows.size * tied / 4)

    def statistic(groups: IntArray) -> float:
        table = tabulate(groups, None)
        sizes, own = table.sum(axis=1, keepdims=True), np.cumsum(table, axis=1) - table / 2
        squares = (rows.size * own - sizes * below) ** 2 / sizes
        return float((squares @ weights).sum() * (rows.size - 1) / rows.size**2)

    return statistic


def log_rank(time: FloatArray, event: BoolArray, count: int) -> Statistic:
    """Return the joint chi-squared statistic of the log-rank test and of one for crossing hazards.

    The second weighs each time by the pooled survival curve (Ditzhaus and Friedrich 2020). Each
    permutation has its own covariance, which keeps the level where the groups' censoring differs.
    """
    rows, tied, tabulate = _tables(time, count)
    deaths, at_risk = np.bincount(rows, event), np.cumsum(tied[::-1])[::-1]
    weights = np.array([np.ones(tied.size), np.r_[1.0, np.cumprod(1 - deaths / at_risk)[:-1]]])
    variances = deaths * (at_risk - deaths) / np.maximum(at_risk - 1, 1)
    products = (weights[:, None] * weights * variances).reshape(4, -1)

    def statistic(groups: IntArray) -> float:
        shares = np.cumsum(tabulate(groups, None)[:0:-1, ::-1], axis=1)[:, ::-1] / at_risk
        scores = (weights @ (tabulate(groups, event)[:0:-1] - deaths * shares).T).reshape(-1)
        blocks = [np.diag(shares @ each) - (shares * each) @ shares.T for each in products]
        cov = np.block([blocks[:2], blocks[2:]])
        return float(scores @ np.linalg.pinv(cov, 1e-10, hermitian=True) @ scores)

    return statistic


def _tables(x: FloatArray, count: int) -> tuple[IntArray, IntArray, Callable[..., FloatArray]]:
    """Return each value's rank among the distinct ones, their counts, and a cross-tabulation."""
    _, rows, tied = np.unique(x, return_inverse=True, return_counts=True)

    def tabulate(groups: IntArray, weights: BoolArray | None) -> FloatArray:
        cells = np.bincount(groups * tied.size + rows, weights, count * tied.size)
        return cells.reshape(count, -1).astype(float)

    return rows, tied, tabulate
