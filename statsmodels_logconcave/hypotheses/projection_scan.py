"""The departures of a sample in all the projections that are tested, and their null distribution.

There are four: the largest dip and the heaviest tails, among the columns and among directions
that are searched for. A replicate takes each from the log-concave distribution on which it is
largest, and searches as the data were searched. So it allows for the number of projections and for
their choice, and needs no fit in several dimensions.
"""

from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.hypotheses.projection_search import Whitened
from statsmodels_logconcave.hypotheses.projection_statistics import cut_gains, grid_for, tail_scores

_TAILS_SUMMED = 4
# Beyond these the null distributions no longer grow, so replicates are no larger.
_NULL_ROWS, _NULL_ROWS_PER_COLUMN, _NULL_ROWS_PER_CELL = 2000, 40, 10
_ROWS_TO_SHOW_A_KINK = 500  # with so many, a cut gains more at Laplace's peak than on a slope
# Added to the standardised departures. Tails are the hardest to tell from log-concave ones, and
# so get most of the level.
_SCORE_OFFSETS = np.array([-0.2, 0.45, -0.35, 0.1])
FINDINGS = ("dip", "tail", "dip", "tail")


class Scan(NamedTuple):
    """The departures, in the order of `FINDINGS`, and the direction of each."""

    departures: FloatArray
    directions: FloatArray


def can_search(nobs: int, dim: int) -> bool:
    """Return whether there are other directions than the columns, and rows enough to find them."""
    return 1 < dim <= nobs / 1.5


def scan(columns: FloatArray) -> Scan:
    """Measure a sample, given as one variable to a row in standard units."""
    dim, nobs = columns.shape
    grid, ordered = grid_for(nobs, nobs), np.sort(columns, axis=1)
    parts = [(cut_gains(ordered, *grid), tail_scores(ordered, nobs), np.eye(dim), np.eye(dim))]
    if can_search(nobs, dim):
        whitened = Whitened(columns)
        bimodal, heavy = (
            np.vstack([whitened.flattest(), whitened.most_skewed()]),
            whitened.heaviest(),
        )
        measures = (
            cut_gains(whitened.along(bimodal), *grid),
            tail_scores(whitened.along(heavy), nobs),
        )
        parts.append((*measures, bimodal @ whitened.to_columns, heavy @ whitened.to_columns))
    departures, directions = [], []
    for gains, tails, bimodal, heavy in parts:
        departures += [gains.max(), _heaviest(tails)]
        directions += [bimodal[gains.argmax()], heavy[tails.sum(axis=1).argmax()]]
    return Scan(np.array(departures), np.array(directions))


def null_scan(nobs: int, dim: int, rng: np.random.Generator) -> FloatArray:
    """Return the departures of one replicate."""
    cells = grid_for(nobs, nobs)[0].size
    rows = min(nobs, max(_NULL_ROWS, _NULL_ROWS_PER_COLUMN * dim, _NULL_ROWS_PER_CELL * cells))
    grid, (uniform, signs) = grid_for(rows, nobs), rng.random((2, dim, rows)) - 0.5
    exponential = rng.standard_exponential((dim, rows))
    laplace = np.copysign(rng.standard_exponential((dim, rows)), signs)
    peaked = np.sort(laplace, axis=1)
    dip = cut_gains(np.sort(exponential, axis=1), *grid).max()
    if nobs >= _ROWS_TO_SHOW_A_KINK:
        dip = max(dip, cut_gains(peaked, *grid).max())
    departures = [dip, _heaviest(tail_scores(peaked, nobs))]
    if can_search(nobs, dim):
        flat, skewed, heavy = (
            Whitened(standardised(dist)) for dist in (uniform, exponential, laplace)
        )
        bimodal = np.vstack([flat.along(flat.flattest()), skewed.along(skewed.most_skewed())])
        tails = max(
            _heaviest(tail_scores(dist.along(dist.heaviest()), nobs)) for dist in (heavy, skewed)
        )
        departures += [cut_gains(bimodal, *grid).max(), tails]
    return np.array(departures)


def on_one_scale(departures: FloatArray) -> FloatArray:
    """Standardise the rows of the data and of the replicates together, after a cube root."""
    roots = np.cbrt(departures)
    scores = (roots - roots.mean(axis=0)) / np.maximum(roots.std(axis=0), 1e-9)
    return np.asarray(scores + _SCORE_OFFSETS[: scores.shape[1]])


def standardised(columns: FloatArray) -> FloatArray:
    """Return each row with mean 0 and variance 1."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    return np.asarray(
        centred / np.sqrt(np.einsum("dn,dn->d", centred, centred) / columns.shape[1])[:, None]
    )


def _heaviest(tails: FloatArray) -> float:
    return float(np.sort(tails, axis=None)[-_TAILS_SUMMED:].sum())
