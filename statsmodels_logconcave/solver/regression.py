"""The joint maximum likelihood estimate of slopes and a log-concave error density.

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
# Small samples have the roughest profiles, and can afford the most starts.
_ROWS_TO_SEARCH, _FEWEST_STARTS, _MOST_STARTS = 24_000, 4, 240
_ROUGH_BELOW = 300
# A start must beat the best so far by more than rounding, in mean log-likelihood.
_BETTER = 1e-12


class SlopeFit(NamedTuple):
    """The slopes, the rounds of the ascent that found them, and whether that ascent ended."""

    slopes: FloatArray
    iterations: int
    converged: bool


class Design:
    """Regressors and weights, made ready for fitting any number of responses.

    Parameters
    ----------
    regressors : ndarray of shape (n, p)
        No combination of the columns may be constant: the error law has a location of its own.
    weights : ndarray of shape (n,)
        Positive, on any scale.
    """

    def __init__(self, regressors: FloatArray, weights: FloatArray) -> None:
        self.weights = np.maximum(weights / weights.sum(), 1e-60)
        self.means = self.weights @ regressors
        centred = regressors - self.means
        centred -= self.weights @ centred  # what rounding left of a large offset
        root = np.linalg.qr(centred * np.sqrt(self.weights)[:, None], mode="r")
        self.to_slopes = np.linalg.inv(root)
        self.z = np.ascontiguousarray((centred @ self.to_slopes).T)
        self.standard_error = math.sqrt(self.weights @ self.weights)

    def least_squares(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the least-squares coefficients of `z`, and the centred residuals."""
        residuals = y - self.weights @ y
        residuals -= self.weights @ residuals
        coefficients = self.z @ (self.weights * residuals)
        return coefficients, residuals - coefficients @ self.z

    def refit(self, y: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Return the slopes from a short search, as a bootstrap replicate needs them.

        The maximum above least squares alone would not do: it varies less than the best one.
        """
        coefficients, residuals, scale = self._standardise(y)
        best = np.zeros(coefficients.size)
        if best.size:
            llf, _, converged = self._ascend(residuals, best, 1.0, 0.0, MAX_ROUNDS)
            for _ in range(2 if y.size < _ROUGH_BELOW else 1):
                leap = rng.standard_normal(best.size) * (_RADII[0] * self.standard_error)
                for start in (best + leap, best - leap):
                    found = self._ascend(residuals, start, _RADII[0], 0.0, MAX_ROUNDS)
                    if found[0] > llf + _BETTER:
                        best, (llf, _, converged) = start, found
            if not converged:
                raise RuntimeError("the fit did not converge.")
        return self.to_slopes @ (coefficients + scale * best)

    def search(
        self, y: FloatArray, starts: int, tol: float, maxiter: int, guesses: list[FloatArray]
    ) -> SlopeFit:
        """Return the best maximum from fixed starts, `guesses` and `starts` random ones.

        `tol` is the gain in mean log-likelihood at which an ascent may stop.
        """
        coefficients, residuals, scale = self._standardise(y)
        if coefficients.size == 0:
            return SlopeFit(coefficients, 0, True)
        best = np.zeros(coefficients.size)
        llf, rounds, converged = self._ascend(residuals, best, 1.0, tol, maxiter)

        def candidates() -> Iterator[tuple[FloatArray, float]]:
            for slopes in guesses:
                yield (np.linalg.solve(self.to_slopes, slopes) - coefficients) / scale, 1.0
            yield self._quantile_fit(residuals, -1.0, 0.5), 1.0
            if starts:  # the fits that rest on the lowest and on the highest residuals
                yield self._quantile_fit(residuals, -1.0, 0.0), 2.0
                yield self._quantile_fit(residuals, 1.0, 0.0), 2.0
            for count, direction in enumerate(self._directions(residuals, starts)):
                radius = _RADII[count // 2 % len(_RADII)]
                yield best + radius * direction, radius

        for start, radius in candidates():
            found = self._ascend(residuals, start, radius, tol, maxiter)
            if found[0] > llf + _BETTER:
                best, (llf, rounds, converged) = start, found
        return SlopeFit(self.to_slopes @ (coefficients + scale * best), rounds, converged)

    def _standardise(self, y: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """Return least squares, its residuals at unit variance and positive skew, and the unit."""
        coefficients, residuals = self.least_squares(y)
        scale = math.sqrt(self.weights @ (residuals * residuals))
        if not 0.0 < scale < math.inf:
            raise ValueError("the data are fitted exactly, or are not finite.")
        residuals /= scale
        if self.weights @ (residuals * residuals * residuals) < 0.0:
            return coefficients, -residuals, -scale
        return coefficients, residuals, scale

    def _reach(self, radius: float) -> float:
        return radius * self.standard_error * math.sqrt(len(self.z))

    def _ascend(
        self, y: FloatArray, slopes: FloatArray, radius: float, tol: float, maxiter: int
    ) -> tuple[float, int, bool]:
        return ascend(self.z, y, self.weights, slopes, self._reach(radius), tol, maxiter)

    def _quantile_fit(self, y: FloatArray, side: float, share: float) -> FloatArray:
        slopes = np.zeros(len(self.z))
        descend_hinges(self.z, y, self.weights, slopes, _hinge(side, share), self._reach(1.0))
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
    regressors: FloatArray,
    weights: FloatArray,
    *,
    through_origin: bool = False,
    starts: int | None = None,
    tol: float = 0.0,
    maxiter: int = MAX_ROUNDS,
    guess: FloatArray | None = None,
) -> SlopeFit:
    """Return the slopes whose residuals have the best log-concave fit.

    Parameters
    ----------
    y : ndarray of shape (n,)
        Not an exact linear function of the regressors.
    regressors, weights : ndarray
        As for `Design`.
    through_origin : bool, optional
        Also start from least squares and median regression without an intercept.
    starts : int, optional
        The number of random starts. By default it falls as the number of rows grows.
    tol : float, optional
        The gain in mean log-likelihood at which an ascent may stop. By default none is lost.
    maxiter : int, optional
        The most rounds of one ascent.
    guess : ndarray of shape (p,), optional
        One more start.
    """
    y, regressors, weights = _merge_equal_rows(y, regressors, weights)
    if starts is None:
        starts = min(max(_ROWS_TO_SEARCH // y.size, _FEWEST_STARTS), _MOST_STARTS)
    guesses = [] if guess is None else [guess]
    if through_origin:
        guesses += _fits_through_origin(y, regressors, weights)
    return Design(regressors, weights).search(y, starts, tol, maxiter, guesses)


def _hinge(side: float, share: float) -> Hinges:
    return Hinges(np.array([side]), np.array([share]), np.ones(1))


def _merge_equal_rows(
    y: FloatArray, regressors: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Turn repeated rows into weights, so that both ways to state them are searched alike."""
    if np.diff(np.sort(y)).all():
        return y, regressors, weights
    order = np.lexsort((*regressors.T, y))
    y, regressors = y[order], regressors[order]
    changes = (y[1:] != y[:-1]) | (regressors[1:] != regressors[:-1]).any(axis=1)
    firsts = np.flatnonzero(np.r_[True, changes])
    return y[firsts], regressors[firsts], np.add.reduceat(weights[order], firsts)


def _fits_through_origin(
    y: FloatArray, regressors: FloatArray, weights: FloatArray
) -> list[FloatArray]:
    """Return least squares and median regression without an intercept.

    They are the fits with an intercept to the rows together with their mirror images.
    """
    mirrored = Design(np.r_[regressors, -regressors], np.r_[weights, weights])
    coefficients, residuals, scale = mirrored._standardise(np.r_[y, -y])
    median = coefficients + scale * mirrored._quantile_fit(residuals, -1.0, 0.5)
    return [mirrored.to_slopes @ coefficients, mirrored.to_slopes @ median]
