"""The maximum-likelihood estimator of a linear model with a log-concave error law."""

from dataclasses import dataclass

from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.checks import check_ties
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimator import Estimate
from statsmodels_logconcave.solver.regression.design import Rows
from statsmodels_logconcave.solver.regression.likelihood import (
    MAX_ROUNDS,
    maximise_likelihood,
    quick_maximum,
)


@stored_record("maximum_likelihood")
@dataclass(frozen=True)
class MaximumLikelihood:
    """The coefficients whose residuals have the best log-concave fit."""

    title = "Maximum likelihood"

    def fit(
        self,
        data: RegressionData,
        guess: FloatArray | None,
        starts: int | None,
        maxiter: int | None,
    ) -> Estimate:
        """Search from many starts, and warn if the maximum has locked on to ties."""
        y, exog, weights = data.used()
        params, iterations, converged = maximise_likelihood(
            y,
            exog,
            weights,
            data.constant,
            starts=starts,
            maxiter=maxiter or MAX_ROUNDS,
            guess=guess,
        )
        note = check_ties(y, exog, data.counts(), params, data.slopes)
        return Estimate(params, iterations, converged, [note] if note else [])

    def refit(self, rows: Rows) -> FloatArray:
        """Return the coefficients from a short search."""
        return quick_maximum(rows.design, rows.y)
