"""What the solver returns."""

from dataclasses import dataclass

from statsmodels_logconcave.base.types import FloatArray, IntArray


@dataclass(frozen=True)
class Solution:
    """A normalised concave, piecewise linear log-density, in the caller's units.

    Attributes
    ----------
    vertices : ndarray of shape (m,) in one dimension, else (m, d)
        Where the pieces meet. In one dimension they increase, and each is a true kink or an end.
        In several they are rows of the data, and may lie on a flat part of the log-density.
    heights : ndarray of shape (m,)
        The log-density at the vertices.
    llf : float
        The weighted mean log-density of the data, times the number of observations.
    converged : bool
        Whether the stopping rule was met.
    iterations : int
        The number of rounds of the outer loop.
    llf_gap : float or None
        No log-concave density beats ``llf + llf_gap``. None if no proof was asked for.
    simplices : ndarray of shape (t, d + 1), or None in one dimension
        A triangulation of the support, as row numbers of `vertices`.
    row_heights : ndarray of shape (n,), or None in one dimension
        The log-density at each row of the data; -inf at a weightless row outside the support.
    knot_rows : ndarray of shape (m,), or None
        If the knots were limited to a few of the rows, the row of each vertex.
    """

    vertices: FloatArray
    heights: FloatArray
    llf: float
    converged: bool
    iterations: int
    llf_gap: float | None = None
    simplices: IntArray | None = None
    row_heights: FloatArray | None = None
    knot_rows: IntArray | None = None
