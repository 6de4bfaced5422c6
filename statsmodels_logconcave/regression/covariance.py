"""The sampling error of a regression's coefficients, whatever the estimator.

Covariances are compared and corrected in standard coordinates: the slopes on the orthonormal
regressors, then the fitted location at the mean row, then the coefficients of any scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from statsmodels_logconcave.base.matrices import triangular_root
from statsmodels_logconcave.base.options import as_generator, check_count, check_flag
from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.inference.resampling import check_jobs, run_replicates
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimator import Estimator, Refit
from statsmodels_logconcave.regression.schemes import Mechanism, Scheme
from statsmodels_logconcave.solver.regression.design import Design


@stored_record(
    "coefficient_uncertainty",
    *("root", "df", "reps", "failed", "scale_root", "matrix_df", "efficiency"),
    blur="fitted_variance",
)
@dataclass(frozen=True)
class Uncertainty:
    """The errors of the coefficients and, in one more place, that of the errors' location.

    Attributes
    ----------
    root : ndarray of shape (m, k + 1)
        ``root.T @ root`` is their covariance. Unlike that matrix, the root keeps its accuracy
        when a regressor lies far from zero.
    fitted_variance : float
        The mean variance of the fitted values that is due to the slopes, over the errors' scales.
    df : float
        The degrees of freedom of the t distribution that studentised estimates are referred to.
    reps, failed : int
        The replicates that were run, and that failed.
    scale_root : ndarray of shape (m, j) or None
        Further columns of the root, for the coefficients of the errors' scale.
    matrix_df : float
        The degrees of freedom of the covariance as a matrix, for joint tests.
    efficiency : float or None
        The variance that least squares gives the fitted values through its slopes, over ours.
    """

    root: FloatArray
    fitted_variance: float
    df: float
    reps: int = 0
    failed: int = 0
    scale_root: FloatArray | None = None
    matrix_df: float = math.inf
    efficiency: float | None = None

    def standard_cov(self, design: Design) -> FloatArray:
        """Return the covariance in standard coordinates."""
        params = self.root[:, :-1]
        parts = [design.to_slopes(params), params @ design.means + self.root[:, -1]]
        root = np.column_stack(parts if self.scale_root is None else [*parts, self.scale_root])
        return root.T @ root

    def with_standard_cov(self, cov: FloatArray, design: Design) -> "Uncertainty":
        """Return a copy with this covariance, given in standard coordinates."""
        count, spreads = len(design.z), np.sqrt(cov.diagonal())
        values, vectors = np.linalg.eigh(cov / np.outer(spreads, spreads))
        standard = triangular_root((vectors * np.sqrt(np.maximum(values, 0.0))).T) * spreads
        params, level = standard[:, :count] @ design.to_params.T, standard[:, count]
        if design.constant is None:
            root = np.column_stack([params, level - params @ design.means])
        else:
            root = np.column_stack([params + np.outer(level, design.constant), 0 * level])
        scale_root = standard[:, count + 1 :] if len(cov) > count + 1 else None
        return replace(
            self,
            root=root,
            fitted_variance=float(np.trace(cov[:count, :count])),
            scale_root=scale_root,
        )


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


def read_cov_kwds(
    cov_type: str, cov_kwds: Any, columns: int | None, **defaults: Any
) -> dict[str, Any]:
    """Return `cov_kwds` with the defaults filled in, and the seed as a whole number.

    `columns` is the number of coefficients if `cov_type` resamples, and None if it does not.
    """
    options: dict[str, Any] = {}
    if columns is not None:
        options = {"reps": max(200, 10 * columns), "rng": 0, "n_jobs": None, "progress": None}
    options.update(defaults)
    if cov_kwds is not None and not isinstance(cov_kwds, dict):
        raise TypeError(f"cov_kwds must be a dict, such as {{'reps': 999}}, not {cov_kwds!r}.")
    for key, value in (cov_kwds or {}).items():
        if key not in options:
            known = ", ".join(map(repr, options)) or "none"
            raise ValueError(
                f"cov_kwds has the key {key!r}, but cov_type={cov_type!r} takes {known}."
            )
        options[key] = value
    if columns is not None:
        options["reps"] = check_count(options["reps"], "reps", minimum=columns + 2)
        options["n_jobs"] = check_jobs(options["n_jobs"])
        if options["progress"] is not None:
            check_flag(options["progress"], "progress")
        generator = as_generator(options["rng"])
        is_seed = isinstance(options["rng"], int | np.integer)
        # The bootstrap runs later, but is decided now.
        options["rng"] = int(options["rng"] if is_seed else generator.integers(2**63))
    return options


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


def larger_cov(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return a covariance that is at least both in every direction, and equals one in each of some.

    Those are the directions that are uncorrelated under both, so the units play no part.
    """
    spreads = np.sqrt(one.diagonal() + other.diagonal())
    one, other = (cov / np.outer(spreads, spreads) for cov in (one, other))
    values, vectors = np.linalg.eigh(one + other)
    roots = np.sqrt(np.maximum(values, 1e-14))
    shares, turn = np.linalg.eigh((vectors / roots).T @ one @ (vectors / roots))
    back = spreads[:, None] * (vectors * roots) @ turn
    return np.asarray((back * np.maximum(shares, 1 - shares)) @ back.T)
