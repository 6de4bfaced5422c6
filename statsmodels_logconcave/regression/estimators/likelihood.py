"""The maximum-likelihood estimator of a linear model with a log-concave error distribution."""

from dataclasses import dataclass

from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.distributions.build import with_tails
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimators.base import Estimate, Refit
from statsmodels_logconcave.regression.estimators.score import ScoreMatching
from statsmodels_logconcave.results.prediction_errors import FittedErrors, NewErrors
from statsmodels_logconcave.solver.regression.design import Rows
from statsmodels_logconcave.solver.regression.independence import Evidence
from statsmodels_logconcave.solver.regression.likelihood import (
    MAX_ROUNDS,
    maximise_likelihood,
    quick_maximum,
)


@stored_record("maximum_likelihood", "guess", "starts", "maxiter", "assume")
@dataclass(frozen=True)
class MaximumLikelihood:
    """The coefficients whose residuals have the best log-concave fit."""

    guess: FloatArray | None = None
    starts: int | None = None
    maxiter: int = MAX_ROUNDS
    assume: str | None = None

    method = "mle"
    title = "Maximum likelihood"
    location = "mean"

    def fit(self, data: RegressionData) -> Estimate:
        """Search from many starts."""
        found = maximise_likelihood(
            *data.used(), data.constant, starts=self.starts, maxiter=self.maxiter, guess=self.guess
        )
        return Estimate(self, *found)._replace(evidence=self.examine(data))

    def examine(self, data: RegressionData, groups: IntArray | None = None) -> Evidence:
        """Return the evidence of the score fit, since this one lines up its own residuals."""
        return ScoreMatching(assume=None).examine(data, groups)

    def refit(self, rows: Rows) -> Refit:
        """Fit a replicate's rows by a short search."""
        params = quick_maximum(rows.design, rows.y)
        if rows.design.constant is not None:
            return Refit(params, 0.0)
        return Refit(params, rows.design.weights @ (rows.y - rows.exog @ params))

    def new_errors(
        self, errors: FloatArray, weights: FloatArray, dist: UnivariateLogConcave, nobs: float
    ) -> NewErrors:
        """Return the fitted distribution with tails."""
        return FittedErrors(with_tails(dist, nobs))
