"""What the results of exact and of censored data share."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statsmodels_logconcave.base.model import SampleModel, variables_of, without_rows
from statsmodels_logconcave.base.numbers import as_numbers
from statsmodels_logconcave.base.options import check_positive
from statsmodels_logconcave.base.sample import Sample
from statsmodels_logconcave.base.storage import Storable
from statsmodels_logconcave.base.types import FloatArray, Seed
from statsmodels_logconcave.base.variables import Variables
from statsmodels_logconcave.distributions.base import Law
from statsmodels_logconcave.distributions.build import smoothed_law
from statsmodels_logconcave.distributions.univariate.smoothed import (
    WIDEST_RATIO,
)
from statsmodels_logconcave.solver import Solution

Self = TypeVar("Self", bound="FittedDensity")


class FittedDensity(Storable, ABC):
    """A fitted law with the facts of its fit. See `LogConcaveDensityResults`."""

    _stored: ClassVar = {
        "weighted": "_weighted",
        "default_kernel": "_default_kernel",
        "unsmoothed": "_unsmoothed",
        "sample_cov": "_sample_cov",
        "llf": "_llf",
    }

    def __init__(
        self,
        model: SampleModel,
        dist: Law,
        solution: Solution,
        method: str,
        sample: Sample,
        sample_cov: Any,
    ) -> None:
        self.model, self.method, self.nobs = model, method, sample.nobs
        self.dist: Any = dist  # its methods depend on the dimension
        self._weighted, self._default_kernel = sample.is_weighted, False
        self.converged, self.iterations = solution.converged, solution.iterations
        self.llf_gap = solution.llf_gap
        self.bandwidth: Any = None
        self._unsmoothed: Any = dist
        self._sample_cov = sample_cov
        self._llf: float | None = float(solution.llf)

    @property
    def llf(self) -> float:
        """The total log-likelihood of the data under `dist`."""
        if self._llf is None:  # after smoothing it costs a pass over the data, so it waits
            self._llf = self._loglike()
        return self._llf

    @property
    def knots(self) -> Any:
        """The observations at which the unsmoothed log-density bends or ends."""
        return self._unsmoothed.knots

    @property
    def mode(self) -> Any:
        """The point of highest density."""
        return self.dist.mode()

    @property
    def sample_cov(self) -> Any:
        """The sample's variance or covariance matrix, with divisor n - 1."""
        return self._labelled(self._sample_cov)

    @property
    def fitted_cov(self) -> Any:
        """The variance or covariance matrix of the unsmoothed fit."""
        return self._unsmoothed.cov()

    @property
    def cov_deficit(self) -> Any:
        """Â, the sample's covariance minus the unsmoothed fit's; a number in one dimension."""
        deficit = self._sample_cov - np.asarray(self._unsmoothed.cov())
        return float(deficit) if self.dist.dim == 1 else self._labelled(deficit)

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log-density at `x`. A DataFrame goes through the model's formula, if any."""
        return self.dist.logpdf(self._variables.transform(x))

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density at `x`. A DataFrame goes through the model's formula, if any."""
        return self.dist.pdf(self._variables.transform(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability of a value of at most `x`, in one dimension."""
        return self._on_the_line("cdf").cdf(self._variables.transform(x))

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability of a value above `x`, in one dimension."""
        return self._on_the_line("sf").sf(self._variables.transform(x))

    def hazard(self, x: ArrayLike) -> Any:
        """Return the hazard rate at `x`, in one dimension."""
        return self._on_the_line("hazard").hazard(self._variables.transform(x))

    def ppf(self, q: ArrayLike) -> Any:
        """Return the quantiles at the probabilities `q`, in one dimension."""
        return self._on_the_line("ppf").ppf(q)

    def rvs(self, size: Any = None, *, rng: Seed = None) -> Any:
        """Draw independent values from the fitted law."""
        return self.dist.rvs(size, rng=rng)

    def to_json(self) -> str:
        """Return the fitted law as text for `read_json`. To keep the whole fit, use `save`."""
        return self.dist.to_json()

    def smooth(self: Self, bandwidth: Any = None) -> Self:
        """Return the results for the fit convolved with a normal law.

        The smoothed density is log-concave, has no kinks, and is positive everywhere. Smoothing
        always starts from the unsmoothed fit.

        Parameters
        ----------
        bandwidth : float or array_like, optional
            The kernel's standard deviation. In several dimensions also one for each column, or
            the kernel's d × d covariance matrix. By default the kernel is N(0, Â), which gives
            the smoothed law the sample's covariance.

        Returns
        -------
        results
            Of the same class. Its `bandwidth` is the kernel's standard deviation in one
            dimension, and its covariance matrix in several.
        """
        smoothed = copy.copy(self)
        smoothed.dist = law = self._smoothed_law(bandwidth)
        smoothed.bandwidth = law.bandwidth if law.dim == 1 else law.kernel_cov
        smoothed._default_kernel = bandwidth is None
        smoothed._llf, smoothed.llf_gap = None, None
        return smoothed

    def remove_data(self) -> None:
        """Drop the observations. The law, `summary()` and `smooth()` still work.

        This is no guarantee of privacy: the knots are observations.
        """
        if self.model.endog is not None:
            self._llf = self.llf
            self.model = without_rows(self.model)

    def __repr__(self) -> str:
        kind = "" if self.bandwidth is None else "smoothed, "
        return f"<{type(self).__name__}: {kind}{self.nobs} observations; see summary()>"

    @property
    def _variables(self) -> Variables:
        return variables_of(self.model)

    @abstractmethod
    def _loglike(self) -> float:
        """Return the log-likelihood of the observations under `dist`."""

    def _curves(self: Self, smoothed: bool) -> tuple[Self, Self | None]:
        """Return the results to draw: the unsmoothed ones, and the smoothed ones if wanted."""
        if self.bandwidth is None:
            return self, self.smooth() if smoothed and self.cov_deficit > 0 else None
        plain = copy.copy(self)
        plain.dist, plain.bandwidth = self._unsmoothed, None
        return plain, self if smoothed else None

    def _on_the_line(self, what: str) -> Any:
        if self.dist.dim > 1:
            raise ValueError(
                f"{what} needs one variable, and this fit has {self.dist.dim}. "
                "Use dist.marginal(column), or fit that column alone."
            )
        return self.dist

    def _labelled(self, matrix: Any) -> Any:
        if self.dist.dim == 1:
            return matrix
        labels = self._variables.labels
        if labels is None:
            return matrix.copy()
        return pd.DataFrame(matrix, index=list(labels), columns=list(labels), copy=True)

    def _smoothed_law(self, bandwidth: Any) -> Any:
        read = self._kernel_width if self.dist.dim == 1 else self._kernel_cov
        return smoothed_law(self._unsmoothed, read(bandwidth))

    def _kernel_width(self, bandwidth: Any) -> float:
        if bandwidth is None:
            if not self.cov_deficit > 0:
                raise ValueError(_NO_DEFICIT)
            return math.sqrt(self.cov_deficit)
        width, spread = check_positive(bandwidth, "bandwidth"), self._unsmoothed.std()
        if not spread / WIDEST_RATIO < width < spread * WIDEST_RATIO:
            raise ValueError(
                f"bandwidth={width:g} is out of all proportion to the data's standard deviation, "
                f"{spread:g}. Give it in the data's units."
            )
        return width

    def _kernel_cov(self, bandwidth: Any) -> FloatArray:
        dim, labels = self.dist.dim, self._variables.labels
        if bandwidth is None:
            matrix = np.asarray(self.cov_deficit)
        else:
            if labels is not None and isinstance(bandwidth, pd.Series | pd.DataFrame):
                for axis in range(bandwidth.ndim):  # a label that is absent becomes NaN
                    bandwidth = bandwidth.reindex(list(labels), axis=axis)
            matrix = as_numbers(bandwidth, "bandwidth")
            if matrix.shape in ((), (dim,)):
                matrix = np.diag(np.broadcast_to(matrix * np.abs(matrix), dim))
        if not _is_covariance(matrix, dim):
            raise ValueError(
                _NO_DEFICIT
                if bandwidth is None
                else f"bandwidth must be a positive number, one for each of the {dim} columns, "
                f"or a symmetric, positive definite {dim} × {dim} matrix."
            )
        return (matrix + matrix.T) / 2


_NO_DEFICIT = (
    "The fit has as much variance as the sample in some direction, so Â gives no kernel. "
    "Fit again with a smaller tol or a larger maxiter, or pass a bandwidth."
)


def _is_covariance(matrix: FloatArray, dim: int) -> bool:
    if matrix.shape != (dim, dim) or not np.isfinite(matrix).all() or (np.diag(matrix) <= 0).any():
        return False
    scale = np.sqrt(np.diag(matrix))
    correlation = matrix / np.outer(scale, scale)
    return np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 0
