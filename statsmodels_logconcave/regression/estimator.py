"""What the rest of the regression needs of an estimator of its coefficients."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.new_errors import NewErrors
from statsmodels_logconcave.regression.scale import FittedScale
from statsmodels_logconcave.regression.schemes import Mechanism
from statsmodels_logconcave.solver.regression.design import Rows
from statsmodels_logconcave.solver.regression.loss import Loss

if TYPE_CHECKING:
    from statsmodels_logconcave.regression.covariance import Uncertainty


class Estimate(NamedTuple):
    """What an estimator finds in the data."""

    estimator: "Estimator"  # with what it measured in them, which its replicates keep
    params: FloatArray
    iterations: int
    converged: bool
    loss: Loss | None = None  # of the residuals over their scales, if it is not the likelihood's
    scale: FittedScale | None = None


class Refit(NamedTuple):
    """What it finds in a replicate."""

    params: FloatArray
    location: float  # of the errors; 0 if there is an intercept
    scale_params: FloatArray = np.empty(0)
    scales: FloatArray | float = 1.0  # of the rows


class FittedModel(NamedTuple):
    """A fit, as its standard errors need it."""

    data: RegressionData
    params: FloatArray
    location: float
    scale_params: FloatArray
    error_dist: UnivariateLogConcave
    mechanism: Callable[[], Mechanism]


class Estimator(Protocol):
    """A way to estimate coefficients. In a refit, adding X b to the response must add b to them."""

    @property
    def method(self) -> str:
        """Its name as an argument of `fit`."""

    @property
    def title(self) -> str:
        """Its name in the summary."""

    @property
    def location(self) -> str:
        """What the linear predictor is of the response: "mean" or "median"."""

    def fit(self, data: RegressionData) -> Estimate:
        """Estimate the coefficients. Warns of nothing."""

    def review(
        self, data: RegressionData, params: FloatArray, options: dict[str, Any]
    ) -> list[str]:
        """Settle those `options` of the covariance that depend on the fit, and return warnings."""

    def refit(self, rows: Rows) -> Refit:
        """Fit a replicate's rows, as quickly as is fair."""

    def cov_options(
        self, data: RegressionData, cov_type: Any, cov_kwds: Any
    ) -> tuple[str, dict[str, Any]]:
        """Check the caller's choice of standard errors, and fill in the defaults."""

    def uncertainty(
        self, fit: FittedModel, cov_type: str, options: dict[str, Any]
    ) -> "Uncertainty":
        """Return the errors of the coefficients."""

    def describe_uncertainty(self, cov_type: str, options: dict[str, Any], reps: int) -> str:
        """Return the summary's note on where the standard errors come from."""

    def new_errors(
        self, errors: FloatArray, weights: FloatArray, law: UnivariateLogConcave, nobs: float
    ) -> NewErrors:
        """Return the distribution of an error that was not among these, whose fit is `law`."""
