"""The standard errors of score matching.

Those of the baseline, least squares or median regression, come from a sandwich formula. For a
learnt loss a formula would take the loss as given, though it was chosen to look good on these
residuals. So there the default is a bootstrap that gives the rows random weights, and learns the
loss again each time. It needs no model of the errors' spread, and loses no rare category.

A blend of the two fits has the variance of a choice between them: with a learnt share w,

    w V(learnt) + (1 - w) V(baseline) + w (1 - w) gap gap'.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from statsmodels_logconcave.base.options import check_choice
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.inference.coefficients.dependence import (
    Dependence,
    choose_block_size,
    cluster_warnings,
    read_block_size,
    read_groups,
)
from statsmodels_logconcave.inference.coefficients.replicates import (
    WEIGHT_VARIANCE,
    read_cov_kwds,
    reweighted_blocks,
    reweighted_groups,
    shuffled_errors,
)
from statsmodels_logconcave.inference.coefficients.uncertainty import Uncertainty, larger_cov
from statsmodels_logconcave.regression.covariances.base import FittedModel, bootstrap
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimators.score import Fits, ScoreMatching
from statsmodels_logconcave.solver.regression.baseline import Linearised
from statsmodels_logconcave.solver.regression.categories import small_categories
from statsmodels_logconcave.solver.regression.design import Design
from statsmodels_logconcave.solver.regression.independence import NORMAL_IQR
from statsmodels_logconcave.solver.regression.location import weighted_quantiles
from statsmodels_logconcave.solver.regression.scale import scaled_covariances
from statsmodels_logconcave.solver.regression.score import score_covariances

COV_TYPES = ("bootstrap", "pairs", "cluster", "block", "sandwich", "fisher")
LARGE_SAMPLE = 10_000  # beyond this the loss is known well enough for the sandwich
_EDGEWORTH = (1.96**4 + 2 * 1.96**2 - 3) / 18
# Set by ``benchmarks/regression_coverage.py --sizes 500 --laws uniform exponential``.
_EDGE_GAINS, _EDGE_WIDENING = (5.0, 25.0), 1.15
_SHUFFLE_NOISE = 0.5  # checked by ``benchmarks/regression_slopes.py wide``
_FORMULAS = {
    "sandwich": "the sandwich formula, which allows for unequal spread but takes the loss as given",
    "fisher": "the information of the loss. They assume one distribution for all rows, and are "
    "too small in small samples",
}


@dataclass(frozen=True)
class ScoreCovariance:
    """A kind of standard errors for `ScoreMatching`, with its options."""

    cov_type: str
    options: dict[str, Any]

    @classmethod
    def read(cls, data: RegressionData, cov_type: Any, cov_kwds: Any) -> "ScoreCovariance":
        """Check the caller's choice, and fill in the defaults."""
        if cov_type is None:
            cov_type = "sandwich" if data.nobs > LARGE_SAMPLE and not cov_kwds else "bootstrap"
        check_choice(cov_type, "cov_type", COV_TYPES)
        columns = len(data.names) + (len(data.scale.names) if data.scale else 0)
        own: dict[str, Any] = {"cluster": {"groups": None}, "block": {"block_size": None}}.get(
            cov_type, {}
        )
        options = read_cov_kwds(
            cov_type, cov_kwds, None if cov_type in _FORMULAS else columns, **own
        )
        if cov_type == "cluster":
            options["groups"] = read_groups(options["groups"], data.align, data.row_weights() > 0)
        if cov_type == "block":
            options["block_size"] = read_block_size(options["block_size"], data.nobs)
        return cls(cov_type, options)

    def review(self, data: RegressionData, params: FloatArray) -> list[str]:
        """Choose the length of any blocks, and return what is wrong with the clusters or blocks."""
        if self.cov_type == "block" and self.options["block_size"] is None:
            self.options["block_size"], warnings = choose_block_size(data.observations(), params)
            return warnings
        if self.cov_type == "cluster":
            return cluster_warnings(data.dependence(self.options), data.names, data.terms())
        return []

    def label(self, reps: int) -> str:
        """Return the name in the summary, given how many replicates were run."""
        return self.cov_type if reps or self.cov_type not in ("bootstrap", "pairs") else "sandwich"

    def describe(self, estimator: ScoreMatching, reps: int) -> str:
        """Return the summary's note on where the standard errors come from."""
        units, allowed = "the rows", "unequal spread"
        if self.cov_type == "cluster":
            units, allowed = "the clusters", "any dependence within the clusters"
        elif self.cov_type == "block":
            units = f"blocks of {self.options['block_size']} rows"
            allowed = f"dependence within {units}"
        if self.cov_type != "fisher" and not estimator.learnt_share:
            scale = f" Those of the scale come from {reps} bootstrap replicates." if reps else ""
            return f"Standard errors come from a sandwich formula that allows for {allowed}.{scale}"
        step = (
            "shuffles the residuals"
            if self._shuffles(estimator)
            else f"gives {units} random weights"
        )
        replicates = f"a bootstrap of {reps} replicates, which {step} and learns the loss anew"
        source = _FORMULAS.get(self.cov_type, replicates)
        blend = " They allow for the blend." if 0 < estimator.learnt_share < 1 else ""
        return f"Standard errors come from {source}.{blend}"

    def estimate(self, estimator: ScoreMatching, fit: FittedModel) -> Uncertainty:
        """Return the errors of the coefficients."""
        data, fits = fit.data, None
        if estimator.learnt_share or data.scale is not None:
            fits = estimator.fits(data)
            rows, linearised = fits.rows, fits.linearised
        else:
            rows, _, linearised = estimator.fit_baseline(data)
        design, count = rows.design, data.slopes
        dependence = data.dependence(self.options)
        small = small_categories(rows.exog, design, data.square_shares())
        cov = baseline = self._baseline_cov(linearised, dependence, small)
        found = Uncertainty(np.empty(0), 0.0, dependence.df, matrix_df=dependence.matrix_df)
        if fits is not None:
            found, learnt = self._learnt_cov(estimator, fit, fits, dependence)
            cov = _blended_cov(learnt, baseline, estimator, small, fits.gap)
        if found.efficiency is None or estimator.learnt_share < 1 or estimator.category_share:
            found = replace(found, efficiency=_efficiency(data, estimator, cov, baseline))

        y, exog, _ = data.used()
        if not estimator.is_median:
            if (y != rows.y).any():  # the mean takes in a wild value, though the slopes do not
                _set_location_variance(cov, count, baseline[-1, -1])
            errors = (y - exog @ fit.params - fit.location) / fit.scales
            widening = _skewness_widening(errors, design.weights, data.effective_nobs)
            _set_location_variance(cov, count, cov[count, count] * widening**2)
        found = found.with_standard_cov(cov, design)
        if data.scale is None:
            return found
        scaled = exog / np.reshape(fit.scales, (-1, 1))
        strays = (scaled - design.weights @ scaled) @ found.root[:, :-1].T
        return replace(found, fitted_variance=float(design.weights @ (strays**2).sum(axis=1)))

    def _shuffles(self, estimator: ScoreMatching) -> bool:
        """Whether to shuffle residuals: random weights overstate the errors of many slopes."""
        return estimator.many_slopes > 0 and self.cov_type in ("bootstrap", "pairs")

    def _baseline_cov(
        self,
        rows: Linearised,
        dependence: Dependence,
        small: FloatArray | None,
    ) -> FloatArray:
        """Return the baseline's covariance, in standard coordinates."""
        pooled = rows.pooled_cov
        if self.cov_type == "fisher":
            return pooled.copy()
        cov = dependence.cov(rows)
        floor = 1e-12 * pooled  # residuals can vanish, as in a group whose responses are all 0
        if small is not None and dependence.groups is None:
            # A few residuals say little about their variance, and a single one nothing.
            root = _root(small)
            floor[:-1, :-1] += root @ pooled[:-1, :-1] @ root
        return larger_cov(cov, floor)

    def _learnt_cov(
        self, estimator: ScoreMatching, fit: FittedModel, fits: Fits, dependence: Dependence
    ) -> tuple[Uncertainty, FloatArray]:
        """Return the replicates' particulars, and the learnt fit's covariance."""
        data, (y, exog, design, _) = fit.data, fits.rows
        sandwich, pooled = _linearised_covs(estimator, fits, data.square_shares())
        if self.cov_type in _FORMULAS:
            cov = pooled if self.cov_type == "fisher" else larger_cov(sandwich, pooled)
            return Uncertainty(np.empty(0), 0.0, dependence.df), cov

        observed = data.observations()._replace(y=y.repeat(data.counts().astype(int)))
        centre, variance = estimator.centre(fits), WEIGHT_VARIANCE
        scheme = reweighted_groups(observed, dependence.groups)
        if self.cov_type == "block":
            scheme = reweighted_blocks(observed, self.options["block_size"])
        elif self._shuffles(estimator):
            # The fit has lined up its residuals, so they get some noise on the scale of its error.
            fitted, plain = (
                observed.exog @ centre.params,
                observed.design.least_squares(observed.y)[1],
            )
            ratio = np.trace(sandwich[:-1, :-1]) / (data.slopes * plain.var() / data.effective_nobs)
            share = _SHUFFLE_NOISE * math.sqrt(min(ratio, 1.0))
            errors = observed.y - fitted
            errors += share * (plain - errors + observed.design.weights @ errors)
            scheme, variance = shuffled_errors(observed, fitted, errors), data.df_resid / data.nobs
        found, _, efficiency = bootstrap(
            estimator, scheme, centre, design, dependence.df, self.options
        )
        matrix_df = found.reps if dependence.groups is None else found.df
        found = replace(found, matrix_df=matrix_df, efficiency=efficiency)
        cov, count = dependence.stretched(found.standard_cov(design) / variance), data.slopes
        own, formula = cov[count, count], pooled[count, count]
        if dependence.groups is None:
            # A few rows with much leverage show little of their errors in their residuals.
            cov = larger_cov(cov, pooled)
            if count and data.scale is None and not self._shuffles(estimator):
                variance = cov.diagonal()[:count].mean() * data.effective_nobs
                widening = _edge_widening(y - exog @ centre.params, design.weights, variance)
                cov[:count] *= widening
                cov[:, :count] *= widening
            if estimator.is_median and not self._shuffles(estimator):
                # Both are so noisy that the larger is too large.
                _set_location_variance(cov, count, (own + formula) / 2)
        elif own == 0:  # a median that ties hold in place
            cov[count, count] = formula
        return found, cov


def _linearised_covs(
    estimator: ScoreMatching, fits: Fits, shares: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the learnt fit's sandwich, and its covariance if all errors have one distribution."""
    (_, _, design, scale_exog), learnt = fits.rows, fits.learnt
    how = design.weights, shares, estimator.learning, estimator.is_median
    if learnt.scaled is None or scale_exog is None:
        assert learnt.score is not None
        return score_covariances(learnt.score, design.z, *how)
    scale_design, first = Design(scale_exog, design.weights, None), len(design.z) + 1
    back = np.eye(first + scale_exog.shape[1])
    back[first:, first:] = scale_design.to_params
    sandwich, pooled = scaled_covariances(learnt.scaled, scale_design.z, *how)
    return back @ sandwich @ back.T, back @ pooled @ back.T


def _blended_cov(
    learnt: FloatArray,
    baseline: FloatArray,
    estimator: ScoreMatching,
    small: FloatArray | None,
    gap: FloatArray,
) -> FloatArray:
    """Return the covariance of the blend. `learnt` may go on with the scale's coefficients."""
    share, count = estimator.learnt_share, len(baseline)
    if share == 1 and not estimator.category_share:
        return learnt
    shares, kept = estimator.learnt_shares(small, count - 1), np.eye(len(learnt))
    kept[:count, :count], back = _root(shares), _root(np.eye(count) - shares)
    cov = kept @ learnt @ kept
    cov[:count, :count] += back @ baseline @ back
    if share:
        cov[:count, :count] += (1 - share) / share * np.outer(shares @ gap, shares @ gap)
    return np.asarray(cov)


def _efficiency(
    data: RegressionData, estimator: ScoreMatching, cov: FloatArray, baseline: FloatArray
) -> float | None:
    """Return the summed variance of the slopes of least squares, over ours."""
    if not data.slopes:
        return None
    theirs, ours = (matrix.diagonal()[: data.slopes].sum() for matrix in (baseline, cov))
    if estimator.is_median:
        y, _, design, _ = data.rows()
        theirs = (design.z**2 @ (data.square_shares() * design.least_squares(y)[1] ** 2)).sum()
    return float(theirs / ours)


def _root(shares: FloatArray) -> FloatArray:
    """Return the symmetric root of a matrix whose eigenvalues lie between 0 and 1."""
    values, vectors = np.linalg.eigh(shares)
    return np.asarray((vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))) @ vectors.T)


def _skewness_widening(errors: FloatArray, weights: FloatArray, nobs: float) -> float:
    """Return how much wider a mean's 95% interval must be, by Edgeworth's expansion (Hall 1988)."""
    standard = errors / math.sqrt(weights @ errors**2)
    return 1 + _EDGEWORTH * float(weights @ standard**3) ** 2 / nobs


def _edge_widening(errors: FloatArray, weights: FloatArray, variance: float) -> float:
    """Return how much wider the slopes' intervals must be, given n times their `variance`.

    Slopes far more precise than the errors' bulk allows rest on the few rows at a sharp edge. Their
    errors then have longer tails than the normal.
    """
    low, high = weighted_quantiles(errors, weights, [0.25, 0.75])
    gain = ((high - low) / NORMAL_IQR) ** 2 / max(variance, 1e-300)
    return float(np.interp(math.log(max(gain, 1.0)), np.log(_EDGE_GAINS), (1.0, _EDGE_WIDENING)))


def _set_location_variance(cov: FloatArray, place: int, variance: float) -> None:
    factor = math.sqrt(variance / cov[place, place])
    cov[place] *= factor
    cov[:, place] *= factor
