"""What a linear model needs of a kind of standard errors, and the bootstrap that they share."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from statsmodels_logconcave.base.matrices import triangular_root
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.inference.coefficients.replicates import (
    Mechanism,
    Scheme,
)
from statsmodels_logconcave.inference.coefficients.uncertainty import Uncertainty
from statsmodels_logconcave.inference.resampling import run_replicates
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimators.base import Estimator, Refit
from statsmodels_logconcave.solver.regression.design import Design


class FittedModel(NamedTuple):
    """A fit, as its standard errors need it."""

    data: RegressionData
    params: FloatArray
    location: float
    scales: FloatArray  # of the rows with weight
    error_dist: UnivariateLogConcave
    mechanism: Callable[[], Mechanism]


class Covariance(Protocol):
    """A kind of standard errors for some estimator, with the caller's options."""

    @property
    def cov_type(self) -> str:
        """Its name as an argument of `fit`."""

    @property
    def options(self) -> dict[str, Any]:
        """The `cov_kwds`, with their defaults."""

    def review(self, data: RegressionData, params: FloatArray) -> list[str]:
        """Settle those options that depend on the fit, and return warnings."""

    def estimate(self, estimator: Any, fit: FittedModel) -> Uncertainty:
        """Return the errors of the coefficients."""

    def label(self, reps: int) -> str:
        """Return its name in the summary, given how many replicates were run."""

    def describe(self, estimator: Any, reps: int) -> str:
        """Return the summary's note on where the standard errors come from."""


class Bootstrap(NamedTuple):
    """What the replicates show."""

    uncertainty: Uncertainty
    deviations: FloatArray  # of each replicate's coefficients from the fit's
    efficiency: float | None


def bootstrap(
    estimator: Estimator,
    scheme: Scheme,
    centre: Refit,
    design: Design,
    df: float,
    options: dict[str, Any],
) -> Bootstrap:
    """Refit replicates. Moments are about `centre`, so that an autoregression's bias counts too.

    `df` are the degrees of freedom that endless replicates would have.
    """
    params, location, scale_params, _ = centre

    def deviation(rng: np.random.Generator) -> FloatArray:
        rows = scheme(rng)
        rows = rows._replace(y=rows.y - rows.exog @ params)
        found = estimator.refit(rows)
        peer = rows.design.to_params @ rows.design.least_squares(rows.y)[0]
        return np.concatenate(
            [peer, found.params, [found.location - location], found.scale_params - scale_params]
        )

    engine = {key: options[key] for key in ("reps", "rng", "n_jobs", "progress")}
    replicates = run_replicates(deviation, **engine, description="Standard errors")
    count, failed = len(replicates.values), replicates.failed
    peers, values = np.hsplit(replicates.values, [params.size])
    whole = triangular_root(values / math.sqrt(count), positive=False)
    root, scale_root = whole[:, : params.size + 1], whole[:, params.size + 1 :]
    fitted_variance = float((design.to_slopes(root[:, :-1]) ** 2).sum())
    df = 1 / (1 / count + 1 / df)
    scale = scale_root if scale_params.size else None
    own = design.to_slopes(values[:, : params.size]).var(axis=0).sum()
    efficiency = float(design.to_slopes(peers).var(axis=0).sum() / own) if own else None
    return Bootstrap(
        Uncertainty(root, fitted_variance, df, count + failed, failed, scale),
        values[:, : params.size],
        efficiency,
    )
