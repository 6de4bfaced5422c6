"""The maximum-likelihood estimator of a linear model with a log-concave error distribution."""

from dataclasses import dataclass
from typing import Any

from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.build import with_tails
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.regression import likelihood_covariance
from statsmodels_logconcave.regression.checks import check_ties
from statsmodels_logconcave.regression.covariance import Uncertainty
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimator import Estimate, FittedModel, Refit
from statsmodels_logconcave.regression.new_errors import LawErrors, NewErrors
from statsmodels_logconcave.solver.regression.design import Rows
from statsmodels_logconcave.solver.regression.likelihood import (
    MAX_ROUNDS,
    maximise_likelihood,
    quick_maximum,
)


@stored_record("maximum_likelihood", "guess", "starts", "maxiter")
@dataclass(frozen=True)
class MaximumLikelihood:
    """The coefficients whose residuals have the best log-concave fit."""

    guess: FloatArray | None = None
    starts: int | None = None
    maxiter: int = MAX_ROUNDS

    method = "mle"
    title = "Maximum likelihood"
    location = "mean"

    def fit(self, data: RegressionData) -> Estimate:
        """Search from many starts."""
        found = maximise_likelihood(
            *data.used(), data.constant, starts=self.starts, maxiter=self.maxiter, guess=self.guess
        )
        return Estimate(self, *found)

    def review(
        self, data: RegressionData, params: FloatArray, options: dict[str, Any]
    ) -> list[str]:
        """Say so if the maximum has locked on to ties."""
        y, exog, _ = data.used()
        return check_ties(y, exog, data.counts(), params, data.slopes)

    def refit(self, rows: Rows) -> Refit:
        """Fit a replicate's rows by a short search."""
        params = quick_maximum(rows.design, rows.y)
        if rows.design.constant is not None:
            return Refit(params, 0.0)
        return Refit(params, rows.design.weights @ (rows.y - rows.exog @ params))

    def cov_options(
        self, data: RegressionData, cov_type: Any, cov_kwds: Any
    ) -> tuple[str, dict[str, Any]]:
        """Check the caller's choice of standard errors, and fill in the defaults."""
        return likelihood_covariance.read_options(data, cov_type, cov_kwds)

    def uncertainty(self, fit: FittedModel, cov_type: str, options: dict[str, Any]) -> Uncertainty:
        """Return the errors of the coefficients."""
        return likelihood_covariance.estimate(self, fit, cov_type, options)

    def describe_uncertainty(self, cov_type: str, options: dict[str, Any], reps: int) -> str:
        """Return the summary's note on where the standard errors come from."""
        return likelihood_covariance.describe(cov_type, options, reps)

    def new_errors(
        self, errors: FloatArray, weights: FloatArray, law: UnivariateLogConcave, nobs: float
    ) -> NewErrors:
        """Return the fitted distribution with tails."""
        return LawErrors(with_tails(law, nobs))
