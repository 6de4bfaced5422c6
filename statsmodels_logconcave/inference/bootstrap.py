"""The pieces of a bootstrap: refitting a density, and limits from replicates."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from statsmodels_logconcave.base.options import check_share
from statsmodels_logconcave.base.sample import Sample, column_names
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.base import Law
from statsmodels_logconcave.distributions.build import fitted_law, smoothed_law, smoothed_to_match
from statsmodels_logconcave.distributions.predictive import predictive_law
from statsmodels_logconcave.distributions.transformed import in_data_units
from statsmodels_logconcave.distributions.transformed.choice import Request, map_sample
from statsmodels_logconcave.solver import solve

Refit = Callable[[FloatArray, np.random.Generator], Law]


def check_unweighted(weighted: bool, what: str) -> None:
    """Refuse inference for a fit with relative weights."""
    if weighted:
        raise ValueError(
            f"{what} assumes independent observations of equal weight, and relative weights do "
            "not say how much each is worth. If yours are counts, pass them as freq_weights."
        )


def check_fixed_scale(request: Request | None) -> None:
    """Refuse to carry a given bandwidth over to replicates that choose their own maps."""
    if "auto" in (request or ()):
        raise ValueError(
            "A bandwidth has no meaning on the scale of another map, which each replicate would "
            "choose. Use smooth() without one, or fit(transform=res.transform)."
        )


def replicate_limits(replicates: FloatArray, alpha: float) -> FloatArray:
    """Return the replicates' central 1 - alpha range, along a new last axis."""
    if (len(replicates) + 1) * check_share(alpha, "alpha") < 2 - 1e-9:
        raise ValueError(
            f"{len(replicates)} replicates cannot give limits at alpha={alpha:g}. "
            f"Use reps={math.ceil(2 / alpha) - 1} or more."
        )
    limits = np.quantile(replicates, [alpha / 2, 1 - alpha / 2], axis=0, method="weibull")
    return np.moveaxis(limits, 0, -1)


def refit_density(
    labels: tuple[Hashable, ...] | None, kernel: Any, request: Request | None = None
) -> Refit:
    """Return a `Refit` after the maps of `request`.

    `kernel` is None, a fixed one to smooth with, "deficit" for N(0, Â), or "predictive".
    """

    def refit(points: FloatArray, generator: np.random.Generator) -> Law:
        maps = None
        if request is not None:
            maps, sample = map_sample(request, Sample(points), column_names(labels, len(request)))
            points = sample.values
        solution = solve(points)
        if not solution.converged:
            raise RuntimeError("the fit did not converge")
        law = fitted_law(solution, labels)
        if not isinstance(kernel, str):
            return in_data_units(law if kernel is None else smoothed_law(law, kernel), maps)
        if kernel == "deficit":
            return in_data_units(smoothed_to_match(law, points), maps)
        smoothed = smoothed_to_match(law, points) if law.dim > 1 else None
        return predictive_law(in_data_units(law, maps), smoothed, len(points))

    return refit
