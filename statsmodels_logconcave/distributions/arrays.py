"""What the other folders need of a distribution beyond its public methods.

These are functions, since a method without an underscore would be a promise to users.
"""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.base import Law
from statsmodels_logconcave.distributions.mixture import CopulaLogConcave
from statsmodels_logconcave.distributions.multivariate import (
    MultivariateLaw,
    MultivariateLogConcave,
    SmoothedMultivariateLogConcave,
)
from statsmodels_logconcave.distributions.transformed import on_mapped_scale
from statsmodels_logconcave.distributions.transformed.multivariate import MultivariateTransformed
from statsmodels_logconcave.distributions.transformed.univariate import UnivariateTransformed
from statsmodels_logconcave.distributions.univariate.law import UnivariateLaw
from statsmodels_logconcave.distributions.univariate.numerics import integrate
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave


def draw_rows(law: Law, size: int, rng: np.random.Generator) -> FloatArray:
    """Return unlabelled draws: flat in one dimension, else one to a row."""
    return law._rvs(size, rng)


def logpdf_of_rows(law: Law, rows: FloatArray, rough: bool = False) -> FloatArray:
    """Return the log-density at finite rows; if `rough`, to about 0.01 where that is quicker."""
    if isinstance(law, MultivariateLaw):
        return law._rough_logpdf(rows) if rough else law._logpdf(rows)
    return law._logpdf(rows.reshape(-1))


def labels_of(law: Law) -> tuple[Hashable, ...] | None:
    """Return the labels of the variables, if they have any."""
    return law._labels


def labelled_like(law: MultivariateLaw, values: FloatArray) -> Any:
    """Return a copy of a vector or a square matrix, with the variables' labels if any."""
    return law._labelled(values)


def read_points(law: MultivariateLaw, x: Any) -> FloatArray:
    """Return the caller's points as an array whose last axis holds the variables in order."""
    return law._points(x)


def read_column(law: UnivariateLaw, x: Any, name: str = "x") -> Any:
    """Take the distribution's column out of a DataFrame; leave anything else as it is."""
    return law._column(x, name)


def map_points(
    law: UnivariateLaw, function: Callable[[FloatArray], Any], x: Any, name: str = "x"
) -> Any:
    """Apply a function of flat arrays to the caller's points, keeping shape and labels."""
    return law._map(function, x, name)


def column_positions(law: MultivariateLaw, columns: list[Any]) -> list[int]:
    """Return the numbers of columns given by name or by position."""
    return law._positions(columns)


def draw_columns(
    law: MultivariateLaw, positions: list[int], size: int, rng: np.random.Generator
) -> FloatArray:
    """Return draws of the variables at these positions."""
    return draw_rows(law._marginal(positions), size, rng)


def count_knots(law: Any) -> int:
    """Return the number of knots of an unsmoothed fit; for a copula, over all its marginals."""
    law = on_mapped_scale(law)
    laws: Any = law._marginals if isinstance(law, CopulaLogConcave) else [law]
    return sum(len(one.knots) for one in laws)


def has_rough_form(law: Any) -> bool:
    """Return whether `logpdf_of_rows` gives other numbers with `rough`."""
    law = on_mapped_scale(law)
    parts = getattr(law, "components", ())
    return isinstance(law, SmoothedMultivariateLogConcave) or any(map(has_rough_form, parts))


def finite_means(law: Any) -> FloatArray:
    """Return each variable's mean; NaN, with no warning, where it has none."""
    if not isinstance(law, UnivariateTransformed | MultivariateTransformed):
        return np.ravel(law.mean())
    columns = law._columns if isinstance(law, MultivariateTransformed) else [law]
    lacking = [isinstance(one, UnivariateTransformed) and not one._has_moment(1) for one in columns]
    return np.array(
        [np.nan if no else one.mean() for one, no in zip(columns, lacking, strict=True)]
    )


def has_moment(dist: Any, order: int) -> bool:
    """Return whether a univariate distribution has a mean (1) or a variance (2)."""
    if isinstance(dist, UnivariateTransformed):
        return dist._has_moment(order)
    return all(has_moment(part, order) for part in getattr(dist, "components", ()))


def tail_slopes(law: UnivariateLogConcave) -> tuple[float | None, ...]:
    """Return the log-density's slope in each tail; None where the support ends."""
    return law._tail_slopes


def quadrature_panels(law: UnivariateLaw) -> FloatArray:
    """Return points that span all the probability, with a smooth density between neighbours."""
    return law._panels


def support_outline(tent: MultivariateLogConcave) -> FloatArray:
    """Return the corners of the support in the plane, in order, with the first again at the end."""
    ring = ConvexHull(tent._mesh.local, qhull_options="QJ").vertices
    return tent._mesh.vertices[np.r_[ring, ring[0]]]


def chance_to_exceed(one: UnivariateLaw, other: UnivariateLaw) -> float:
    """Return the probability that a draw from `one` exceeds an independent draw from `other`."""
    edges = []
    for law in (other, one):
        edges += [law._kinks(), quadrature_panels(getattr(law, "unsmoothed", law))]
    chance, _ = integrate(
        lambda x: np.exp(other._logpdf(x) + one._log_tail(x, True)),
        np.unique(np.concatenate(edges)),
    )
    return min(float(chance), 1.0)
