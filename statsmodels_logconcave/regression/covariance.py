"""The sampling error of a regression's coefficients.

The default is a bootstrap that draws new errors, and the question is from which law. The fitted
density ends abruptly at the extreme residuals and its kinks are tuned to the coefficients, so
replicates drawn from it are too easy to fit. A fixed smoothing would blunt the true edges that
make the estimator precise. So the law gets tails, a pilot run measures how far the fitted values
can stray, and the law is smoothed on that scale: finer detail may be the fit's own making.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from statsmodels_logconcave.base.matrices import triangular_root
from statsmodels_logconcave.base.options import as_generator, check_choice, check_count, check_flag
from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.arrays import draw_rows, quadrature_panels
from statsmodels_logconcave.distributions.build import with_tails
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.distributions.univariate.smoothed import SmoothedUnivariateLogConcave
from statsmodels_logconcave.inference.resampling import check_jobs, run_replicates
from statsmodels_logconcave.regression.estimator import Estimator
from statsmodels_logconcave.regression.schemes import Mechanism, Scheme, new_errors
from statsmodels_logconcave.solver.regression.design import Design, Rows

COV_TYPES = ("bootstrap", "pairs", "fisher")
_PILOT_REPS = 30


@stored_record("coefficient_uncertainty", "root", "blur", "df", "reps", "failed")
@dataclass(frozen=True)
class Uncertainty:
    """The errors of the coefficients and, in one more place, that of the error law's mean.

    Attributes
    ----------
    root : ndarray of shape (m, k + 1)
        ``root.T @ root`` is their covariance. Unlike that matrix, the root keeps its accuracy
        when a regressor lies far from zero.
    blur : float
        The mean variance of the fitted values that is due to the slopes.
    df : float
        The degrees of freedom of the t law that studentised estimates are referred to.
    reps, failed : int
        The replicates that were run, and that failed.
    """

    root: FloatArray
    blur: float
    df: float
    reps: int = 0
    failed: int = 0


def check_cov_options(cov_type: Any, cov_kwds: Any, columns: int) -> dict[str, Any]:
    """Return `cov_kwds` with the defaults filled in, and the seed as a whole number."""
    check_choice(cov_type, "cov_type", COV_TYPES)
    options: dict[str, Any] = {}
    if cov_type != "fisher":
        options = {"reps": max(200, 10 * columns), "rng": 0, "n_jobs": None, "progress": None}
    if cov_kwds is not None and not isinstance(cov_kwds, dict):
        raise TypeError(f"cov_kwds must be a dict, such as {{'reps': 999}}, not {cov_kwds!r}.")
    for key, value in (cov_kwds or {}).items():
        if key not in options:
            known = ", ".join(map(repr, options)) or "none"
            raise ValueError(
                f"cov_kwds has the key {key!r}, but cov_type={cov_type!r} takes {known}."
            )
        options[key] = value
    if options:
        options["reps"] = check_count(options["reps"], "reps", minimum=columns + 2)
        options["n_jobs"] = check_jobs(options["n_jobs"])
        if options["progress"] is not None:
            check_flag(options["progress"], "progress")
        generator = as_generator(options["rng"])
        if not isinstance(options["rng"], int):  # the bootstrap runs later, but is decided now
            options["rng"] = int(generator.integers(2**63))
    return options


def error_bootstrap(
    estimator: Estimator,
    mechanism: Mechanism,
    design: Design,
    params: FloatArray,
    law: UnivariateLogConcave,
    variance: float,
    options: dict[str, Any],
) -> Uncertainty:
    """Refit responses built from new errors, which have the given variance."""
    tailed = with_tails(law, design.standard_error**-2)
    location = 0.0 if design.constant is not None else law.mean()
    centre, spread, size = tailed.mean(), tailed.var(), design.weights.size

    def run(bandwidth: float, **changes: Any) -> Uncertainty:
        stretch = math.sqrt(variance / (spread + bandwidth**2))

        def draw(rng: np.random.Generator) -> FloatArray:
            errors = draw_rows(tailed, size, rng) - centre + bandwidth * rng.standard_normal(size)
            return location + stretch * errors

        scheme = new_errors(mechanism, draw)
        return bootstrap(estimator, scheme, design, params, location, {**options, **changes})

    pilot_seed, seed = np.random.SeedSequence(options["rng"]).spawn(2)
    bandwidth = 0.0
    if len(design.z):
        pilot = run(0.0, reps=_PILOT_REPS, rng=pilot_seed)
        bandwidth = _bandwidth(law, pilot.blur, variance, design)
    return run(bandwidth, rng=seed)


def _bandwidth(law: UnivariateLogConcave, blur: float, variance: float, design: Design) -> float:
    """Return how much to smooth the error law, given the pilot's variance of the fitted values.

    Two signs speak for real edges, which need little: a large gain on least squares, and a density
    that is still high where it ends. Without either, the law is taken most of the way to the
    normal, which is the hardest to fit. The constants are set by simulation.
    """
    slopes, heights = len(design.z), law.logpdf_at_knots
    relative = blur / (variance * slopes * design.standard_error**2)
    taper = 1.0 - np.exp(heights[[0, -1]] - heights.max()).mean()
    doubt = 0.3 + 8.0 * taper * relative * (1.0 + relative)
    return math.sqrt(doubt * blur * (slopes + 1) / slopes)


def bootstrap(
    estimator: Estimator,
    scheme: Scheme,
    design: Design,
    params: FloatArray,
    location: float,
    options: dict[str, Any],
) -> Uncertainty:
    """Refit replicates. Moments are about the fit, so that an autoregression's bias counts too."""
    replicates = run_replicates(
        lambda rng: _deviation(estimator, scheme(rng), params, location),
        **options,
        description="Standard errors",
    )
    count = len(replicates.values)
    root = triangular_root(replicates.values / math.sqrt(count), positive=False)
    blur = float((design.to_slopes(root[:, :-1]) ** 2).sum())
    df = 1 / (1 / count + 1 / _law_df(design.standard_error**-2, len(design.z)))
    return Uncertainty(root, blur, df, count + replicates.failed, replicates.failed)


def fisher_uncertainty(
    design: Design,
    law: UnivariateLogConcave,
    variance: float,
    shares: FloatArray,
) -> Uncertainty:
    """Use the Fisher information of the fit, smoothed until it has the given variance.

    `shares` holds each row's sum of squared weights, which differs from its squared weight where
    it stands for several observations.
    """
    deficit = max(variance - law.var(), 1e-12 * variance)
    smoothed = SmoothedUnivariateLogConcave(law, math.sqrt(deficit))
    step = 1e-3 * smoothed.bandwidth
    # The score is a difference quotient, so a fixed rule suits it better than an adaptive one.
    edges = quadrature_panels(smoothed)
    nodes, node_weights = np.polynomial.legendre.leggauss(10)
    halves = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + halves * (nodes + 1)
    score = (smoothed.logpdf(x + step) - smoothed.logpdf(x - step)) / (2 * step)
    information = float((halves * node_weights * smoothed.pdf(x) * score**2).sum())

    # Each row's influence on the slopes and on the mean, whose errors are uncorrelated.
    slopes = triangular_root(design.z.T * np.sqrt(shares / information)[:, None], positive=False)
    root = np.zeros((len(slopes) + 1, design.means.size + 1))
    root[:-1, :-1] = slopes @ design.to_params.T
    mean_error = math.sqrt(variance * shares.sum())
    if design.constant is None:
        root[:, -1] = np.r_[-root[:-1, :-1] @ design.means, mean_error]
    else:
        root[-1, :-1] = design.constant * mean_error
    return Uncertainty(root, float((slopes**2).sum()), _law_df(1 / shares.sum(), len(slopes)))


def _deviation(estimator: Estimator, rows: Rows, params: FloatArray, location: float) -> FloatArray:
    """Refit, and return how far the coefficients and the errors' mean lie from the given ones."""
    y, exog, design = rows
    out = np.zeros(params.size + 1)
    out[:-1] = estimator.refit(rows._replace(y=y - exog @ params))
    if design.constant is None:
        out[-1] = design.weights @ (y - exog @ (params + out[:-1])) - location
    return out


def _law_df(nobs: float, slopes: int) -> float:
    """Return the degrees of freedom that allow for the error law's being estimated.

    A standard error depends on the law's shape, which is learnt more slowly than its variance.
    """
    residual = max(nobs - slopes - 1, 1.0)
    return min(residual, 2 * math.sqrt(residual))
