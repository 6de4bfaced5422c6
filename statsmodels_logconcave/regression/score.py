"""The estimator that learns a convex loss from the residuals, with or without a scale model."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.regression import score_covariance
from statsmodels_logconcave.regression.covariance import Uncertainty
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimator import Estimate, FittedModel, Refit
from statsmodels_logconcave.regression.new_errors import NewErrors, ResidualErrors
from statsmodels_logconcave.regression.scale import COLLAPSE, FittedScale
from statsmodels_logconcave.solver.regression.design import Design, Rows
from statsmodels_logconcave.solver.regression.location import locate
from statsmodels_logconcave.solver.regression.loss import Loss, logistic_loss
from statsmodels_logconcave.solver.regression.scale import (
    ScaleCollapse,
    ScaledFit,
    fit_scaled,
    scaled_covariances,
)
from statsmodels_logconcave.solver.regression.score import (
    MAX_STEPS,
    Learning,
    ScoreFit,
    fit_score,
    response_resolution,
    score_covariances,
)


@stored_record("score_matching", "location", "maxiter", "nobs", "resolution", "doubt")
@dataclass(frozen=True)
class ScoreMatching:
    """Minimises a loss that is learnt from the residuals. The last three fields are measured."""

    location: str = "mean"
    maxiter: int = MAX_STEPS
    nobs: float = 0.0
    resolution: float = 0.0
    doubt: float | None = None

    method = "score"
    title = "Score matching"

    def fit(self, data: RegressionData) -> Estimate:
        """Estimate the coefficients, and any scale."""
        rows, nobs = data.rows(), data.effective_nobs
        weights = rows.design.weights
        resolution = response_resolution(rows.y, weights, data.square_shares())
        estimator = replace(self, nobs=nobs, resolution=resolution, doubt=None)
        try:
            found, learnt, scaled = estimator._solve(rows)
        except ScaleCollapse:
            raise ValueError(COLLAPSE) from None
        errors = (rows.y - rows.exog @ found.params) / found.scales
        if learnt is not None:
            loss = learnt.loss.shifted(weights @ (errors - learnt.residuals))
        elif self.location == "median":
            size = weights @ np.abs(errors)
            loss = logistic_loss(0.0, size / math.sqrt(nobs), height=2 / size)
        else:
            loss = Loss(0.0, 1 / (weights @ errors**2), *np.empty((3, 0)))
        scale = None
        if scaled is not None and rows.scale_exog is not None:
            scale = FittedScale(found.scale_params, weights @ rows.scale_exog, scaled.link)
        return Estimate(
            replace(estimator, doubt=learnt.doubt if learnt else 0.0),
            found.params,
            iterations=learnt.rounds if learnt else 0,
            converged=learnt.converged if learnt else True,
            loss=loss,
            scale=scale,
        )

    def review(
        self, data: RegressionData, params: FloatArray, options: dict[str, Any]
    ) -> list[str]:
        """Choose the length of any blocks, and say so if they or the clusters are too few."""
        return score_covariance.review(data, data.residuals(params), options)

    def refit(self, rows: Rows) -> Refit:
        """Fit a replicate's rows, and learn the loss anew."""
        found, learnt, _ = self._solve(rows)
        if learnt is not None and not learnt.converged:
            raise RuntimeError("the fit did not converge.")
        return found

    def cov_options(
        self, data: RegressionData, cov_type: Any, cov_kwds: Any
    ) -> tuple[str, dict[str, Any]]:
        """Check the caller's choice of standard errors, and fill in the defaults."""
        return score_covariance.read_options(data, cov_type, cov_kwds)

    def uncertainty(self, fit: FittedModel, cov_type: str, options: dict[str, Any]) -> Uncertainty:
        """Return the errors of the coefficients."""
        rows, shares, median = fit.data.rows(), fit.data.square_shares(), self.location == "median"
        found, learnt, scaled = self._solve(rows)
        z, weights = rows.design.z, rows.design.weights
        if scaled is None or rows.scale_exog is None:
            assert learnt is not None
            covs = score_covariances(learnt, z, weights, shares, self._learning, median)
        else:
            scale_design = Design(rows.scale_exog, weights, None)
            back = np.eye(len(z) + 1 + found.scale_params.size)
            back[len(z) + 1 :, len(z) + 1 :] = scale_design.to_params
            one, other = scaled_covariances(
                scaled, scale_design.z, weights, shares, self._learning, median
            )
            covs = back @ one @ back.T, back @ other @ back.T
        return score_covariance.estimate(self, fit, rows, found.scales, *covs, cov_type, options)

    def describe_uncertainty(self, cov_type: str, options: dict[str, Any], reps: int) -> str:
        """Return the summary's note on where the standard errors come from."""
        return score_covariance.describe(cov_type, options, reps)

    def new_errors(
        self, errors: FloatArray, weights: FloatArray, law: UnivariateLogConcave, nobs: float
    ) -> NewErrors:
        """Return the residuals' own distribution, since their tails need not be log-concave."""
        return ResidualErrors.of(errors, weights / weights.sum(), nobs)

    @property
    def _learning(self) -> Learning:
        return Learning(self.nobs, self.resolution, self.doubt, self.maxiter)

    def _solve(self, rows: Rows) -> tuple[Refit, ScoreFit | None, ScaledFit | None]:
        y, design, median = rows.y, rows.design, self.location == "median"
        z, weights, constant = design.z, design.weights, design.constant
        if rows.scale_exog is not None:
            assert constant is not None
            scale_design = Design(rows.scale_exog, weights, None)
            scaled = fit_scaled(z, y, weights, scale_design.z, self._learning, median)
            params = design.to_params @ scaled.slopes + constant * scaled.level
            scale_params = scale_design.to_params @ scaled.scale_slopes
            return Refit(params, 0.0, scale_params, scaled.scales), scaled.learnt, scaled

        learnt = fit_score(z, y, weights, self._learning)
        params, level = design.to_params @ learnt.slopes, weights @ y
        if median:
            level += locate(learnt.residuals, weights, True) - weights @ learnt.residuals
        if constant is None:
            return Refit(params, level - design.means @ params), learnt, None
        return Refit(params + constant * level, 0.0), learnt, None
