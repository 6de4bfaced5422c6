"""The standard errors of score matching.

A formula for the variance takes the loss as given, though it was chosen to look good on these
residuals. So the default is a bootstrap that gives the rows random weights, and learns the loss
again each time. It needs no model of the errors' spread, and no replicate loses a rare category.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from statsmodels_logconcave.base.options import check_choice
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.regression.covariance import (
    Uncertainty,
    bootstrap,
    larger_cov,
    read_cov_kwds,
)
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimator import Estimator, FittedModel
from statsmodels_logconcave.regression.grouping import (
    FEW_CLUSTERS,
    FEWEST_BLOCKS,
    effective_groups,
    group_leverage,
    needed_block_size,
    read_block_size,
    read_groups,
)
from statsmodels_logconcave.regression.schemes import (
    WEIGHT_VARIANCE,
    reweighted_blocks,
    reweighted_groups,
)
from statsmodels_logconcave.solver.regression.design import Rows
from statsmodels_logconcave.solver.regression.location import weighted_quantiles

COV_TYPES = ("bootstrap", "pairs", "cluster", "block", "sandwich", "fisher")
LARGE_SAMPLE = 10_000  # beyond this the loss is known well enough for the sandwich
_MOST_LEVERAGE = 0.75  # so no variance is more than quadrupled for it
_EDGEWORTH, _MOST_WIDENING = (1.96**4 + 2 * 1.96**2 - 3) / 18, 1.2
_RELEARN = (
    "a bootstrap of {reps} replicates, which gives {units} random weights and learns the loss anew"
)
# Set by ``benchmarks/regression_coverage.py --sizes 500 --laws uniform exponential``.
_EDGE_GAINS, _EDGE_WIDENING = (5.0, 25.0), 1.15
_NORMAL_IQR = 1.349
_SOURCES = {
    "sandwich": "the sandwich formula, which allows for unequal spread but takes the loss as given",
    "fisher": "the information of the learnt loss. They assume one distribution for all rows, "
    "and are too small in small samples",
}


def read_options(data: RegressionData, cov_type: Any, cov_kwds: Any) -> tuple[str, dict[str, Any]]:
    """Check the caller's choice, and fill in the defaults."""
    if cov_type is None:
        cov_type = "sandwich" if data.nobs > LARGE_SAMPLE and not cov_kwds else "bootstrap"
    check_choice(cov_type, "cov_type", COV_TYPES)
    columns = len(data.names) + (len(data.scale.names) if data.scale else 0)
    own: dict[str, Any] = {"cluster": {"groups": None}, "block": {"block_size": None}}.get(
        cov_type, {}
    )
    options = read_cov_kwds(cov_type, cov_kwds, None if cov_type in _SOURCES else columns, **own)
    if cov_type == "cluster":
        options["groups"] = read_groups(options["groups"], data)
    if cov_type == "block":
        options["block_size"] = read_block_size(options["block_size"], data.nobs)
    return cov_type, options


def review(data: RegressionData, residuals: FloatArray, options: dict[str, Any]) -> list[str]:
    """Choose the length of any blocks, and return what is wrong with the clusters or blocks."""
    if "block_size" in options and options["block_size"] is None:
        rows, residuals = data.observations(), residuals[data.row_weights() > 0]
        residuals = residuals.repeat(data.counts().astype(int))
        needed = needed_block_size(_with_ones(rows), residuals)
        size = options["block_size"] = math.ceil(min(needed, data.nobs // FEWEST_BLOCKS))
        if needed > max(3 * size, math.sqrt(data.nobs)):
            return [
                "The errors are too persistent for a series of this length, so the blocks miss "
                "part of their dependence and the standard errors can be too small. Difference "
                "the data, or model the dependence with LogConcaveAR."
            ]
    if "groups" not in options:
        return []
    rows, groups = data.rows(), options["groups"][options["groups"] >= 0]
    worth = effective_groups(groups, rows.design.weights)
    if worth < FEW_CLUSTERS - 0.5:
        uneven = f", worth {worth:.0f} of equal size" if worth < groups.max() + 0.5 else ""
        return [
            f"There are only {groups.max() + 1} clusters{uneven}. With so few clusters the "
            "standard errors are unreliable, and often too small. Use a finer grouping if its "
            "clusters are independent, or analyse the clusters' averages."
        ]
    if np.linalg.eigvalsh(group_leverage(_with_ones(rows), rows.design.weights, groups))[-1] > 0.7:
        return [
            "Some coefficient rests on too few clusters, as a dummy for one cluster does. Its "
            "standard error is too small; do not report it."
        ]
    return []


def estimate(
    estimator: Estimator,
    fit: FittedModel,
    rows: Rows,
    scales: FloatArray | float,
    sandwich: FloatArray,
    alike: FloatArray,
    cov_type: str,
    options: dict[str, Any],
) -> Uncertainty:
    """Return the errors, given two covariances from linearising, in standard coordinates.

    The one that takes all errors as `alike` is a floor for independent rows. A few rows with much
    leverage show little of their errors in their residuals, and a single row none.
    """
    data, design = fit.data, rows.design
    df = max(data.effective_nobs - data.slopes - 1, 1.0)
    if cov_type in _SOURCES:
        cov = alike if cov_type == "fisher" else larger_cov(sandwich, alike)
        squares = data.square_shares() * design.least_squares(rows.y)[1] ** 2
        ours, theirs = cov.diagonal()[: data.slopes].sum(), (design.z**2 @ squares).sum()
        found = Uncertainty(np.empty(0), 0.0, df, efficiency=float(theirs / ours) if ours else None)
    else:
        observed, groups = data.observations(), None
        if cov_type == "cluster":
            groups = options["groups"][options["groups"] >= 0].repeat(data.counts().astype(int))
            # A regressor varies more between some clusters than others, which halves their worth.
            df = max(effective_groups(groups, observed.design.weights) / 2, 1.0)
        scheme = reweighted_groups(observed, groups)
        if cov_type == "block":
            groups = np.arange(data.nobs) // options["block_size"]
            df, scheme = (
                data.nobs / options["block_size"] - 1,
                reweighted_blocks(observed, options["block_size"]),
            )
        found, _, efficiency = bootstrap(estimator, scheme, fit, design, df, options)
        found = replace(
            found, matrix_df=found.reps if groups is None else found.df, efficiency=efficiency
        )
        cov = found.standard_cov(design) / WEIGHT_VARIANCE

        columns = _with_ones(rows).repeat(data.counts().astype(int), axis=1)
        values, vectors = np.linalg.eigh(group_leverage(columns, observed.design.weights, groups))
        stretch = np.eye(len(cov)) / math.sqrt(1 - min(values.mean(), _MOST_LEVERAGE))
        shown = 1 - np.minimum(values, _MOST_LEVERAGE)
        # The location's error can be vast beside the slopes', so the two are not mixed.
        visible = (vectors * shown) @ vectors.T
        values, vectors = np.linalg.eigh(visible[:-1, :-1])
        stretch[: data.slopes, : data.slopes] = (vectors / np.sqrt(values)) @ vectors.T
        stretch[data.slopes, data.slopes] = 1 / math.sqrt(visible[-1, -1])
        cov = stretch @ cov @ stretch
        own, formula = cov[data.slopes, data.slopes], alike[data.slopes, data.slopes]
        if groups is None:
            cov = larger_cov(cov, alike)
            if data.slopes and data.scale is None:
                variance = cov.diagonal()[: data.slopes].mean() * data.effective_nobs
                widening = _edge_widening(rows.y - rows.exog @ fit.params, design.weights, variance)
                cov[: data.slopes] *= widening
                cov[:, : data.slopes] *= widening
            if estimator.location == "median":  # both are so noisy that the larger is too large
                _set_location_variance(cov, data.slopes, (own + formula) / 2)
        elif own == 0:  # a median that ties hold in place
            cov[data.slopes, data.slopes] = formula

    if estimator.location == "mean":
        errors = (rows.y - rows.exog @ fit.params - fit.location) / scales
        widening = _skewness_widening(errors, design.weights, data.effective_nobs)
        _set_location_variance(cov, data.slopes, cov[data.slopes, data.slopes] * widening**2)
    found = found.with_standard_cov(cov, design)
    if data.scale is None:
        return found
    scaled = rows.exog / np.reshape(scales, (-1, 1))
    strays = (scaled - design.weights @ scaled) @ found.root[:, :-1].T
    return replace(found, blur=float(design.weights @ (strays**2).sum(axis=1)))


def describe(cov_type: str, options: dict[str, Any], reps: int) -> str:
    """Return the summary's note."""
    units = "the rows"
    if cov_type == "cluster":
        units = "the clusters"
    elif cov_type == "block":
        units = f"blocks of {options['block_size']} rows"
    source = _SOURCES.get(cov_type, _RELEARN.format(reps=reps, units=units))
    return f"Standard errors come from {source}."


def _skewness_widening(errors: FloatArray, weights: FloatArray, nobs: float) -> float:
    """Return how much wider a mean's 95% interval must be, by Edgeworth's expansion (Hall 1988)."""
    standard = errors / math.sqrt(weights @ errors**2)
    return min(1 + _EDGEWORTH * float(weights @ standard**3) ** 2 / nobs, _MOST_WIDENING)


def _edge_widening(errors: FloatArray, weights: FloatArray, variance: float) -> float:
    """Return how much wider the slopes' intervals must be, given n times their `variance`.

    Slopes far more precise than the errors' bulk allows rest on the few rows at a sharp edge. Their
    errors then have longer tails than the normal.
    """
    low, high = weighted_quantiles(errors, weights, [0.25, 0.75])
    gain = ((high - low) / _NORMAL_IQR) ** 2 / max(variance, 1e-300)
    return float(np.interp(math.log(max(gain, 1.0)), np.log(_EDGE_GAINS), (1.0, _EDGE_WIDENING)))


def _set_location_variance(cov: FloatArray, place: int, variance: float) -> None:
    factor = math.sqrt(variance / cov[place, place])
    cov[place] *= factor
    cov[:, place] *= factor


def _with_ones(rows: Rows) -> FloatArray:
    return np.vstack([rows.design.z, np.ones(rows.y.size)])
