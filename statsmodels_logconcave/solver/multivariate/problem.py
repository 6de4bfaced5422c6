"""From the caller's rows to the solver's: merged, whitened, and in a canonical order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from statsmodels_logconcave.base.types import FloatArray, IntArray


@dataclass(frozen=True)
class Problem:
    """Distinct points with mean 0 and covariance I, and positive weights that sum to 1.

    Attributes
    ----------
    points, weights
        Sorted along a k-d tree, so that neighbours in the list are neighbours in space.
    nobs
        What the weights count as summing to.
    rows
        For each point, a row of the caller's that equals it.
    seed_corners
        d + 1 far-apart points, positively oriented.
    log_jacobian
        Subtract this from a log-density to put it in the caller's units.
    origin, unit, centre, whitener
        The map from the caller's units, which `whiten` applies.
    """

    points: FloatArray
    weights: FloatArray
    nobs: float
    rows: IntArray
    seed_corners: IntArray
    log_jacobian: float
    origin: FloatArray
    unit: FloatArray
    centre: FloatArray
    whitener: FloatArray

    def whiten(self, rows: FloatArray) -> FloatArray:
        """Map rows from the caller's units to the solver's."""
        with np.errstate(over="ignore", invalid="ignore"):  # a weightless row may be anywhere
            return ((rows / self.unit - self.origin) - self.centre) @ self.whitener

    def llf(self, mean_height: float) -> float:
        """Return the total log-likelihood, in the caller's units, of a mean log-density."""
        return float(self.nobs * (mean_height - self.log_jacobian))


def merge_rows(
    points: FloatArray, weights: FloatArray | None
) -> tuple[IntArray, IntArray, FloatArray]:
    """Return one row of each group of equal rows, each row's group, and each group's weight."""
    if weights is None:
        weights = np.ones(len(points))
    order = np.argsort(points[:, 0])
    first = points[order, 0]
    if (first[1:] == first[:-1]).any():
        order = np.lexsort((weights, *points.T[::-1]))  # so that no sum depends on the row order
    ordered = points[order]
    leads = np.ones(len(points), bool)
    leads[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    group = np.empty(len(points), np.intp)
    group[order] = ordered_group = np.cumsum(leads) - 1
    # A power of two prevents overflow and changes no ratio, unless it underflows a weight.
    scaled = np.ldexp(weights[order], -math.frexp(weights.max(initial=0.0))[1])
    scaled[(scaled == 0) & (weights[order] > 0)] = np.finfo(float).tiny
    return order[leads], group, np.bincount(ordered_group, scaled)


def prepare(
    points: FloatArray,
    rows: IntArray,
    weights: FloatArray,
    nobs: float,
    names: Sequence[str] | None,
) -> Problem:
    """Return the problem for the distinct `rows` of `points`, which have positive `weights`."""
    count, dim = len(rows), points.shape[1]
    labels = (
        [f"column {j}" for j in range(dim)]
        if names is None
        else [f"column {name!r}" for name in names]
    )
    if count <= dim:
        raise ValueError(
            f"A density in {dim} dimensions needs at least {dim + 1} distinct rows with positive "
            f"weight, and there are {count}. Pass more rows or fewer columns."
        )
    columns = np.ascontiguousarray(points[rows].T)
    low, high = columns.min(axis=1), columns.max(axis=1)
    if (low == high).any():
        j = int(np.argmax(low == high))
        raise ValueError(
            f"Every value of {labels[j]} is {low[j]:g}. With a constant column the likelihood "
            "has no maximum. Drop that column."
        )
    # Dividing by a power of two and subtracting a nearby number lose nothing of a large offset.
    unit = np.ldexp(0.5, np.frexp(np.maximum(-low, high))[1])
    origin = columns[:, count // 2] / unit
    shifted = columns / unit[:, None] - origin[:, None]
    centre = shifted.mean(axis=1)
    shifted -= centre[:, None]
    spread = np.sqrt((shifted**2).mean(axis=1))
    triangle = np.linalg.qr(shifted.T / (spread * math.sqrt(count)), mode="r")
    _check_rank(triangle, np.finfo(float).eps / spread, labels)
    whitener = np.linalg.inv(triangle) / spread[:, None]
    log_jacobian = float(np.log(np.abs(np.diag(triangle)) * spread).sum() + np.log(unit).sum())

    corners, rotation = _canonical_frame(shifted.T @ whitener)
    whitener = whitener @ rotation
    white = shifted.T @ whitener
    if np.linalg.det(white[corners[1:]] - white[corners[0]]) < 0:
        corners[:2] = corners[1], corners[0]
    order = cKDTree(white, leafsize=1).indices
    place = np.empty(count, np.uint32)
    place[order] = np.arange(count)
    weights = weights[order]
    return Problem(
        np.ascontiguousarray(white[order]),
        weights / weights.sum(),
        nobs,
        rows[order],
        place[corners],
        log_jacobian,
        origin,
        unit,
        centre,
        whitener,
    )


def _check_rank(triangle: FloatArray, rounding: FloatArray, labels: list[str]) -> None:
    """Refuse a standardised column that earlier ones explain, up to the data's own rounding."""
    for j in range(1, len(labels)):
        residual = abs(triangle[j, j])
        if residual > 1e-5:
            continue
        shares = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j]))
        if residual < max(1e-12, 4 * (rounding[j] + shares @ rounding[:j])):
            others = " and ".join(labels[k] for k in range(j) if shares[k] > 1e-6 * shares.max())
            raise ValueError(
                f"The data are collinear: {labels[j]} is a linear function of {others}, so the "
                "likelihood has no maximum. Drop one of these columns."
            )


def _canonical_frame(white: FloatArray) -> tuple[list[int], FloatArray]:
    """Return d + 1 far-apart points, and a rotation that depends on the cloud's shape alone.

    Whitening fixes the points only up to a rotation. Fixing that too makes the solver take the
    same steps, up to rounding, for every affine image of the data.
    """

    def farthest(offsets: FloatArray) -> int:
        distance = np.einsum("ij,ij->i", offsets, offsets)
        return int(np.argmax(distance >= (1 - 1e-5) * distance.max()))  # the first of any ties

    dim = white.shape[1]
    corners, directions = [farthest(white)], []
    offsets = white - white[corners[0]]
    for _ in range(dim):
        corners.append(farthest(offsets))
        direction = offsets[corners[-1]] / math.hypot(*offsets[corners[-1]])
        offsets -= (offsets @ direction)[:, None] * direction
        directions.append(direction)
    # A reflection in an irrational direction keeps the rows of a lattice off the axes.
    mirror = np.exp(np.arange(dim) / 3.0)
    return corners, np.array(directions).T @ (
        np.eye(dim) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    )
