"""The joint maximum likelihood estimate of coefficients and a log-concave error density.

The profile likelihood has local maxima, though few, so an exact ascent runs from many starts.
The starts are built from the residuals alone. They therefore follow any linear change of the
regressors or the response, and ignore the order of the rows.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.regression_ascent import ascend, descend_hinges
from statsmodels_logconcave.solver.regression_simplex import Hinges

MAX_ROUNDS = 500

# Random starts lie this many least-squares standard errors away, in turn.
_RADII = (2.0, 0.7, 4.0, 1.5, 0.25, 10.0)
_FEWEST_STARTS, _MOST_STARTS = 4, 240
# A start must beat the best so far by more than rounding, in mean log-likelihood.
_BETTER = 1e-12
_NONE = np.empty(0)


class Coefficients(NamedTuple):
    """The estimates, the rounds of the ascent that found them, and whether every ascent ended."""

    params: FloatArray
    iterations: int
    converged: bool


class Design:
    """Regressors and weights, made ready for fitting any number of responses.

    The error law has a location of its own, so only the slopes of the centred regressors are
    searched. An intercept then takes up the mean of the residuals.

    Parameters
    ----------
    exog : ndarray of shape (n, k)
        Linearly independent columns.
    weights : ndarray of shape (n,)
        Positive, on any scale.
    constant : ndarray of shape (k,), or None if there is no intercept
        The combination of the columns that equals 1 in every row.
    """

    def __init__(self, exog: FloatArray, weights: FloatArray, constant: FloatArray | None) -> None:
        self.weights = np.maximum(weights / weights.sum(), 1e-60)
        self.means = self.weights @ exog
        self.standard_error = math.sqrt(self.weights @ self.weights)
        sizes = np.abs(exog).max(axis=0)
        free = np.ones(sizes.size, bool)
        if constant is not None:
            free[np.abs(constant * sizes).argmax()] = False

        centred = exog[:, free] - self.means[free]
        centred -= self.weights @ centred  # what rounding left of a large offset
        root = triangular_root(centred * np.sqrt(self.weights)[:, None])
        if len(exog) <= free.sum() or not (np.abs(root.diagonal()) > 1e-15 * sizes[free]).all():
            raise ValueError("the regressors are collinear.")
        self._constant, self._free, self._root = constant, free, root
        inverse = np.linalg.inv(root)
        self.z = np.ascontiguousarray((centred @ inverse).T)
        # The change in the coefficients for a unit change in that of each z, at a fixed mean.
        self.to_params = np.zeros((free.size, len(inverse)))
        self.to_params[free] = inverse
        if constant is not None:
            self.to_params -= np.outer(constant, self.means @ self.to_params)

    def to_slopes(self, params: FloatArray) -> FloatArray:
        """Return the slopes on `z` that coefficients stand for, row by row."""
        if self._constant is not None:  # move what the column left out does into the intercept
            share = params[..., ~self._free] / self._constant[~self._free]
            params = params - share * self._constant
        return params[..., self._free] @ self._root.T

    def least_squares(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the least-squares slopes on `z`, and the centred residuals."""
        residuals = y - self.weights @ y
        residuals -= self.weights @ residuals
        slopes = self.z @ (self.weights * residuals)
        return slopes, residuals - slopes @ self.z

    def refit(self, y: FloatArray) -> FloatArray:
        """Return the coefficients from a short search, as a bootstrap replicate needs them.

        The maximum above least squares alone would not do: it varies less than the best one,
        which tends to lie farther out, or on the other side of least squares.
        """
        slopes, residuals, scale = self._standardise(y)
        best = np.zeros(slopes.size)
        if best.size:
            llf, _, converged = self._ascend(residuals, best, 1.0, MAX_ROUNDS)
            leap = best * (self._reach(1.5) / (math.sqrt(best @ best) or 1.0))
            for start in (best + leap, -leap):
                found = self._ascend(residuals, start, 2.0, MAX_ROUNDS, best)
                if found[0] > llf + _BETTER:
                    best, (llf, _, converged) = start, found
            if not converged:
                raise RuntimeError("the fit did not converge.")
        return self._params(y, slopes + scale * best)

    def search(
        self, y: FloatArray, starts: int, maxiter: int, guesses: list[FloatArray]
    ) -> Coefficients:
        """Return the best maximum from fixed starts, `starts` random ones, and `guesses`."""
        slopes, residuals, scale = self._standardise(y)
        best = np.zeros(slopes.size)
        if best.size == 0:
            return Coefficients(self._params(y, slopes), 0, True)
        llf, rounds, converged = self._ascend(residuals, best, 1.0, maxiter)

        def candidates() -> Iterator[tuple[FloatArray, float]]:
            for guess in guesses:
                with np.errstate(over="ignore", invalid="ignore"):
                    start = (self.to_slopes(guess) - slopes) / scale
                if np.abs(start).max() < 1e12:  # beyond that, the response is lost in rounding
                    yield start, 1.0
            yield self._quantile_fit(residuals, -1.0, 0.5), 1.0
            if starts > _FEWEST_STARTS:  # the fits that rest on the lowest and highest residuals
                yield self._quantile_fit(residuals, -1.0, 0.0), 2.0
                yield self._quantile_fit(residuals, 1.0, 0.0), 2.0
            for count, direction in enumerate(self._directions(residuals, starts)):
                radius = _RADII[count // 2 % len(_RADII)]
                yield best + radius * direction, radius

        for start, radius in candidates():
            found = self._ascend(residuals, start, radius, maxiter, best)
            converged &= found[2]
            if found[0] > llf + _BETTER:
                best, (llf, rounds, _) = start, found
        return Coefficients(self._params(y, slopes + scale * best), rounds, converged)

    def _params(self, y: FloatArray, slopes: FloatArray) -> FloatArray:
        params = self.to_params @ slopes
        return params if self._constant is None else params + self._constant * (self.weights @ y)

    def _standardise(self, y: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """Return least squares, its residuals at unit variance and positive skew, and the unit."""
        slopes, residuals = self.least_squares(y)
        scale = math.sqrt(self.weights @ (residuals * residuals))
        if not 1e-15 * math.sqrt(slopes @ slopes) < scale < math.inf:
            raise ValueError("the data are fitted exactly, or are not finite.")
        residuals /= scale
        if self.weights @ (residuals * residuals * residuals) < 0.0:
            return slopes, -residuals, -scale
        return slopes, residuals, scale

    def _reach(self, radius: float) -> float:
        return radius * self.standard_error * math.sqrt(len(self.z))

    def _ascend(
        self,
        y: FloatArray,
        slopes: FloatArray,
        radius: float,
        maxiter: int,
        known: FloatArray = _NONE,
    ) -> tuple[float, int, bool]:
        return ascend(self.z, y, self.weights, slopes, self._reach(radius), known, maxiter)

    def _quantile_fit(self, y: FloatArray, side: float, share: float) -> FloatArray:
        slopes = np.zeros(len(self.z))
        hinge = Hinges(np.array([side]), np.array([share]), np.ones(1))
        descend_hinges(self.z, y, self.weights, slopes, hinge, self._reach(1.0))
        return slopes

    def _directions(self, residuals: FloatArray, count: int) -> Iterator[FloatArray]:
        """Yield opposite pairs of least-squares errors, from noise dealt to the rows by rank."""
        order = np.argsort(residuals)
        spread = self.z[:, order] * (np.sqrt(self.weights[order]) * self.standard_error)
        rng = np.random.default_rng(0)
        for _ in range(0, count, 2):
            direction = spread @ rng.standard_normal(order.size)
            yield direction
            yield -direction


def solve_regression(
    y: FloatArray,
    exog: FloatArray,
    weights: FloatArray,
    constant: FloatArray | None,
    *,
    starts: int | None = None,
    maxiter: int = MAX_ROUNDS,
    guess: FloatArray | None = None,
) -> Coefficients:
    """Return the coefficients whose residuals have the best log-concave fit.

    Parameters
    ----------
    y : ndarray of shape (n,)
        Not an exact linear function of the regressors.
    exog, weights, constant
        As for `Design`.
    starts : int, optional
        The number of random starts. By default it falls as the number of rows grows.
    maxiter : int, optional
        The most rounds of one ascent.
    guess : ndarray of shape (k,), optional
        One more start.
    """
    y, exog, weights = merge_equal_rows(y, exog, weights)
    design = Design(exog, weights, constant)
    if starts is None:
        # Small samples have the roughest profiles, and starts cost least with few regressors.
        starts = 24_000 // y.size if len(design.z) <= 2 else int((2000 / y.size) ** 2)
        starts = min(max(starts, _FEWEST_STARTS), _MOST_STARTS)
    guesses = [] if guess is None else [guess]
    if constant is None and exog.size:
        guesses += _fits_through_origin(y, exog, weights)
    return design.search(y, starts, maxiter, guesses)


def triangular_root(matrix: FloatArray) -> FloatArray:
    """Return the triangular R with ``R.T @ R == matrix.T @ matrix``, without forming either."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def merge_equal_rows(
    y: FloatArray, exog: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Turn repeated rows into weights, so that both ways to state them are searched alike."""
    if np.diff(np.sort(y)).all():
        return y, exog, weights
    order = np.lexsort((*exog.T, y))
    y, exog = y[order], exog[order]
    firsts = np.flatnonzero(np.r_[True, (y[1:] != y[:-1]) | (exog[1:] != exog[:-1]).any(axis=1)])
    return y[firsts], exog[firsts], np.add.reduceat(weights[order], firsts)


def _fits_through_origin(y: FloatArray, exog: FloatArray, weights: FloatArray) -> list[FloatArray]:
    """Return least squares and median regression without an intercept.

    They are the fits with an intercept to the rows together with their mirror images.
    """
    try:
        mirrored = Design(np.r_[exog, -exog], np.r_[weights, weights], None)
        slopes, residuals, scale = mirrored._standardise(np.r_[y, -y])
    except ValueError:  # so far from the origin that the columns cannot be told apart
        return []
    median = slopes + scale * mirrored._quantile_fit(residuals, -1.0, 0.5)
    return [mirrored.to_params @ slopes, mirrored.to_params @ median]
