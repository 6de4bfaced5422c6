"""What the rest of the regression needs of an estimator of its coefficients."""

from typing import NamedTuple, Protocol

import numpy as np

from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.scale import FittedScale
from statsmodels_logconcave.results.prediction_errors import NewErrors
from statsmodels_logconcave.solver.regression.design import Rows
from statsmodels_logconcave.solver.regression.independence import Evidence
from statsmodels_logconcave.solver.regression.loss import Loss


class Estimate(NamedTuple):
    """What an estimator finds in the data."""

    estimator: "Estimator"  # with what it measured in them, which its replicates keep
    params: FloatArray
    iterations: int
    converged: bool
    loss: Loss | None = None  # of the residuals over their scales, if it is not the likelihood's
    scale: FittedScale | None = None
    evidence: Evidence | None = None


class Refit(NamedTuple):
    """What it finds in a replicate."""

    params: FloatArray
    location: float  # of the errors; 0 if there is an intercept
    scale_params: FloatArray = np.empty(0)
    scales: FloatArray | float = 1.0  # of the rows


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

    @property
    def assume(self) -> str | None:
        """What the caller vouches for: "independent" errors, or nothing."""

    def fit(self, data: RegressionData) -> Estimate:
        """Estimate the coefficients. Warns of nothing."""

    def examine(self, data: RegressionData, groups: IntArray | None = None) -> Evidence:
        """Return the evidence on independent errors. Those in one of the `groups` may be alike."""

    def refit(self, rows: Rows) -> Refit:
        """Fit a replicate's rows, as quickly as is fair."""

    def new_errors(
        self, errors: FloatArray, weights: FloatArray, dist: UnivariateLogConcave, nobs: float
    ) -> NewErrors:
        """Return the distribution of an error that was not among these, whose fit is `dist`."""
