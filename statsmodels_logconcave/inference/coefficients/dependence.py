"""Rows whose errors depend on each other: clusters, and blocks in time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from statsmodels_logconcave.base.options import check_count
from statsmodels_logconcave.base.types import BoolArray, FloatArray, IntArray
from statsmodels_logconcave.inference.coefficients.uncertainty import larger_cov
from statsmodels_logconcave.solver.regression.baseline import Linearised, with_ones
from statsmodels_logconcave.solver.regression.design import Design, Rows
from statsmodels_logconcave.solver.regression.independence import group_totals

FEW_CLUSTERS = 20  # of equal size; benchmarks/regression_coverage.py measures the coverage
LEAST_COVERAGE = 0.915  # of one coefficient's 95% interval; five treated clusters of forty fail
FEWEST_BLOCKS = 6
# A block spans this many times the lag over which the scores are dependent, on average. The
# dependence that is lost at its ends is then at most the inverse of this.
_BLOCK_SPANS = 16
_RUN_EVIDENCE, _LAG_EVIDENCE = 1.5, 4.0  # standard errors, for a run of lags and for a single one
_HIDDEN_SPAN = 3.0  # checked by ``benchmarks/regression_slopes.py dependent``
_MOST_LEVERAGE = 0.75  # so no variance is more than quadrupled for it
_MOST_NAMED = 6


def read_groups(groups: Any, align: Callable[[Any, str], Any], used: BoolArray) -> IntArray:
    """Return a number for the cluster of each fitted row; -1 for one that is not `used`."""
    if groups is None:
        raise ValueError(
            "cov_type='cluster' needs cov_kwds={'groups': ...}, with a label for each row."
        )
    groups = align(groups, "groups")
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


@dataclass(frozen=True)
class Dependence:
    """Which observations may depend on each other, and what that leaves of their number."""

    design: Design
    counts: IntArray  # of the observations in each of its rows
    groups: IntArray | None = None  # the cluster or block of each observation
    block_size: int | None = None

    @classmethod
    def of(cls, design: Design, counts: IntArray, options: dict[str, Any]) -> "Dependence":
        """Read the options of a covariance."""
        if size := options.get("block_size"):
            return cls(design, counts, np.arange(counts.sum()) // size, size)
        if (groups := options.get("groups")) is None:
            return cls(design, counts)
        return cls(design, counts, groups[groups >= 0].repeat(counts))

    @property
    def df(self) -> float:
        """The degrees of freedom of a standard error."""
        if self.groups is None:
            return max(1 / float(self._shares().sum()) - len(self.design.z) - 1, 1.0)
        if self.block_size:
            return self.groups.size / self.block_size - 1
        # A regressor varies more between some clusters than others, which halves their worth.
        return max(_effective_groups(self.groups, self._weights()) / 2, 1.0)

    @property
    def matrix_df(self) -> float:
        """Those of a covariance matrix from a formula, for joint tests."""
        return math.inf if self.groups is None else self.df

    def row_groups(self) -> IntArray | None:
        """Return the cluster or block of each row with weight."""
        return None if self.groups is None else self.groups[np.cumsum(self.counts) - self.counts]

    def cov(self, rows: Linearised) -> FloatArray:
        """Return the sandwich covariance."""
        if self.groups is None:
            return rows.robust_cov(self._shares())
        terms, size = self._observed(rows.influence) * self._weights(), self.block_size
        if size is None:
            totals = group_totals(terms, self.groups)
            return self.stretched(totals @ totals.T)
        # Blocks of half the length miss twice as much, so these still miss what they gain on those.
        whole, half = (_moving_block_cov(terms, length) for length in (size, max(size // 2, 1)))
        return self.stretched(whole + larger_cov(whole, half) - half)

    def stretched(self, cov: FloatArray) -> FloatArray:
        """Enlarge a covariance from residuals by as much as the fit has drawn those in."""
        count, columns = len(self.design.z), self._observed(with_ones(self.design.z))
        values, vectors = np.linalg.eigh(_group_leverage(columns, self._weights(), self.groups))
        stretch = np.eye(len(cov)) / math.sqrt(1 - min(values.mean(), _MOST_LEVERAGE))
        visible = (vectors * (1 - np.minimum(values, _MOST_LEVERAGE))) @ vectors.T
        # The location's error can be vast beside the slopes', so the two are not mixed.
        values, vectors = np.linalg.eigh(visible[:-1, :-1])
        stretch[:count, :count] = (vectors / np.sqrt(values)) @ vectors.T
        stretch[count, count] = 1 / math.sqrt(visible[-1, -1])
        return np.asarray(stretch @ cov @ stretch)

    def _observed(self, rows: FloatArray) -> FloatArray:
        return rows.repeat(self.counts, axis=-1)

    def _weights(self) -> FloatArray:
        return self._observed(self.design.weights / self.counts)

    def _shares(self) -> FloatArray:
        return np.asarray(self.design.weights**2 / self.counts)


def _moving_block_cov(terms: FloatArray, size: int) -> FloatArray:
    """Return the covariance of the rows' sums from blocks at every place (Newey and West 1987)."""
    passed = np.cumsum(np.pad(terms, ((0, 0), (size, size - 1))), axis=1)
    totals = passed[:, size:] - passed[:, :-size]
    return np.asarray(totals @ totals.T / size)


def choose_block_size(rows: Rows, params: FloatArray) -> tuple[int, list[str]]:
    """Return the length of the blocks, and a warning if the series is too short for them."""
    centred = rows.y - rows.exog @ params
    centred -= np.median(centred)
    limit = np.quantile(np.abs(centred), 0.9)
    scores = with_ones(rows.design.z) * np.clip(centred, -limit, limit)
    span = max(map(_dependence_span, _autocorrelations(scores)), default=0.0)
    needed = max(math.sqrt(rows.y.size), _BLOCK_SPANS * span)
    size = math.ceil(min(needed, rows.y.size // FEWEST_BLOCKS))
    if needed <= max(3 * size, math.sqrt(rows.y.size)):
        return size, []
    return size, [
        "The errors are too persistent for a series of this length, so the blocks miss part of "
        "their dependence and the standard errors can be too small. Difference the data, add "
        "seasonal terms, or model the dependence with LogConcaveAR."
    ]


def _autocorrelations(series: FloatArray) -> FloatArray:
    """Return those of each row, at every lag from 0."""
    length = series.shape[1]
    spectrum = np.abs(np.fft.rfft(series - series.mean(axis=1, keepdims=True), 2 * length)) ** 2
    sums = np.fft.irfft(spectrum)[:, :length]
    return np.asarray(sums / (sums[:, :1] + 1e-300))


def _dependence_span(correlations: FloatArray) -> float:
    """Return the mean lag of the dependence; blocks miss this over their length of the variance.

    Lags count in runs that double in length, for as long as their sum is beyond chance. Later lags
    count singly, as those of a season do.
    """
    nobs, first = correlations.size, min(max(correlations[1], 0.0), 0.999)
    found, start = correlations[: nobs // 3].copy(), 1
    while 2 * start <= found.size:
        earlier = 1 + 2 * found[1:start] @ (1 - np.arange(1, start) / start)
        if found[start : 2 * start].sum() < _RUN_EVIDENCE * earlier * math.sqrt(start / nobs):
            break
        start *= 2
    noise = np.sqrt((2 * np.cumsum(np.r_[0.0, found[:-1]] ** 2) - 1).clip(1.0) / nobs)
    found[start:] *= found[start:] > _LAG_EVIDENCE * noise[start:]
    span = 2 * np.arange(found.size) @ found / (2 * found.sum() - 1)
    geometric = 2 * first / (1 - first**2)  # the span if the first lag told all
    # Residuals show only part of a longer dependence, since the fit takes up its slowest waves.
    return float(geometric + _HIDDEN_SPAN * max(span - geometric, 0.0))


def cluster_warnings(
    clusters: Dependence, names: list[str], terms: list[tuple[str, slice]]
) -> list[str]:
    """Return a warning if the clusters are too few, for all coefficients or for some."""
    design, groups = clusters.design, np.asarray(clusters.row_groups())
    worth = _effective_groups(groups, design.weights)
    if worth < FEW_CLUSTERS - 0.5:
        uneven = f", worth {worth:.0f} of equal size" if worth < groups.max() + 0.5 else ""
        return [
            f"There are only {groups.max() + 1} clusters{uneven}. With so few clusters the "
            "standard errors are unreliable, and often too small. Use a finer grouping if its "
            "clusters are independent, or analyse the clusters' averages."
        ]
    # Each cluster's part in each coefficient's variance, if half of the errors' is the cluster's.
    # Those give the number of clusters that it rests on (Carter, Schnepel and Steigerwald 2017).
    parts = design.to_params @ design.z
    if design.constant is not None:
        parts += design.constant[:, None]
    variances = group_totals(parts * design.weights, groups) ** 2
    variances += group_totals(parts**2 * design.weights**2 / clusters.counts, groups)
    counts = variances.sum(axis=1) ** 2 / (variances**2).sum(axis=1)
    coverages = 2 * stdtr(np.maximum(counts - 1, 0.1), stdtrit(worth / 2, 0.975)) - 1
    few = coverages < LEAST_COVERAGE
    if not few.any():
        return []
    listed = ", ".join(name for name, is_few in zip(names, few, strict=True) if is_few)
    if few.sum() > _MOST_NAMED:  # a term then stands for its columns
        listed = ", ".join(term for term, columns in terms if few[columns].any())
    return [
        f"Too few clusters inform the coefficient{'s' * int(few.sum() > 1)} of {listed}, as with a "
        "dummy for one cluster or a treatment of a few. Such a standard error is too small; do "
        f"not report it.{' The other coefficients are not affected.' * (not few.all())}"
    ]


def _effective_groups(groups: IntArray, weights: FloatArray) -> float:
    """Return how many groups of equal weight these are worth."""
    totals = np.bincount(groups, weights)
    return float(totals.sum() ** 2 / (totals @ totals))


def _group_leverage(
    columns: FloatArray, weights: FloatArray, groups: IntArray | None
) -> FloatArray:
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
