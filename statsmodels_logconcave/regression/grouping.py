"""Rows whose errors depend on each other: clusters, and blocks in time."""

import math
from typing import Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.options import check_count
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.regression.data import RegressionData

FEW_CLUSTERS = 20  # of equal size; benchmarks/regression_coverage.py measures the coverage
FEWEST_BLOCKS = 6
# A block spans this many times the lag over which the scores are dependent, on average. The
# dependence that is lost at its ends is then at most the inverse of this.
_BLOCK_SPANS = 16


def read_groups(groups: Any, data: RegressionData) -> IntArray:
    """Return a number for the cluster of each fitted row; -1 for a row without weight."""
    if groups is None:
        raise ValueError(
            "cov_type='cluster' needs cov_kwds={'groups': ...}, with a label for each row."
        )
    used, groups = data.row_weights() > 0, data.align(groups, "groups")
    if isinstance(groups, pd.DataFrame | np.ndarray) and groups.shape[1:] == (1,):
        groups = groups.squeeze(axis=1)
    if getattr(groups, "ndim", 1) != 1:
        raise ValueError(
            "groups must hold one label for each row, such as data['firm']. For two-way "
            "clusters, choose the coarser grouping."
        )
    try:
        codes = pd.factorize(pd.Series(groups)[used])[0]
    except TypeError:
        raise ValueError(
            "groups must hold one label for each row, such as a number or a word."
        ) from None
    if (codes < 0).any():
        raise ValueError(
            f"groups has missing values in {np.sum(codes < 0)} of the rows. Give each of them a "
            "cluster, or drop those rows."
        )
    if codes.max() == 0:
        raise ValueError(
            "groups has only one cluster, which gives no standard error. Pass several."
        )
    numbers = np.full(used.size, -1)
    numbers[used] = codes
    return numbers


def read_block_size(size: Any, rows: int) -> int | None:
    """Return the caller's length of a block, if any."""
    if rows < 2 * FEWEST_BLOCKS:
        raise ValueError(f"cov_type='block' needs at least {2 * FEWEST_BLOCKS} rows, not {rows}.")
    if size is not None and check_count(size, "block_size") > rows // 3:
        raise ValueError(
            f"block_size={size} leaves under three blocks. Choose at most {rows // 3}."
        )
    return None if size is None else int(size)


def dependent_rows(options: dict[str, Any], rows: int) -> IntArray | None:
    """Return the cluster or block of each row, if the covariance's `options` have any."""
    if "block_size" in options:
        return np.arange(rows) // options["block_size"]
    return options.get("groups")


def needed_block_size(columns: FloatArray, residuals: FloatArray) -> float:
    """Return how long blocks must be, from the autocorrelation of each regressor's scores."""
    centred = residuals - np.median(residuals)
    limit = np.quantile(np.abs(centred), 0.9)
    scores = columns * np.clip(centred, -limit, limit)
    scores -= scores.mean(axis=1, keepdims=True)
    lagged = (scores[:, 1:] * scores[:, :-1]).sum(axis=1) / ((scores**2).sum(axis=1) + 1e-300)
    strongest = min(max(lagged.max(), 0.0), 0.999)
    return max(math.sqrt(residuals.size), _BLOCK_SPANS * 2 * strongest / (1 - strongest**2))


def effective_groups(groups: IntArray, weights: FloatArray) -> float:
    """Return how many groups of equal weight these are worth."""
    totals = np.bincount(groups, weights)
    return float(totals.sum() ** 2 / (totals @ totals))


def group_leverage(columns: FloatArray, weights: FloatArray, groups: IntArray | None) -> FloatArray:
    """Return the share of the coefficients' variance that is missing from the residuals, a matrix.

    A group draws the fit towards itself, as far as it has leverage. The rows of `columns` are
    orthonormal under `weights`. Without `groups`, each row is one.
    """
    columns = columns * np.sqrt(weights)
    if groups is None:
        return np.asarray((columns * (columns * columns).sum(axis=0)) @ columns.T)
    order = np.argsort(groups, kind="stable")
    parts = np.split(columns[:, order], np.flatnonzero(np.diff(groups[order])) + 1, axis=1)
    return np.asarray(sum((hat := part @ part.T) @ hat for part in parts))
