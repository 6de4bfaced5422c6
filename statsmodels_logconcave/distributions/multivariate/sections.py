"""Marginal and conditional distributions that have no simpler form than the joint one."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.base import Distribution, frozen, stored_labels
from statsmodels_logconcave.distributions.functionals import HighestDensityRegion
from statsmodels_logconcave.distributions.multivariate.base import (
    MultivariateDistribution,
    other_columns,
)
from statsmodels_logconcave.distributions.storage import read_array, read_dist, read_labels
from statsmodels_logconcave.distributions.univariate.base import UnivariateDistribution

NO_VALUES = np.empty(0)


class JointDistribution(MultivariateDistribution):
    """A distribution that can integrate out some of its variables while others are held fixed."""

    @abstractmethod
    def _log_marginal(self, columns: list[int], points: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _tabulate(self, section: "UnivariateSection") -> UnivariateDistribution:
        """Return a distribution in closed form that is close to this section."""

    def _column_support(self, column: int) -> tuple[float, float]:
        return -math.inf, math.inf

    def _check_given(self, given: list[int], values: FloatArray) -> None:
        """Refuse values for which the two methods below cannot answer."""
        if given:
            raise ValueError("it holds variables fixed in a distribution that is sliced instead")

    def _moments_given(self, given: list[int], values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the mean and covariance of all the variables when some are fixed."""
        return self._mean(), self._cov()

    def _rvs_given(
        self, given: list[int], values: FloatArray, size: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draw all the variables when some are fixed."""
        return self._rvs(size, rng)


def section(
    joint: JointDistribution, columns: list[int], given: list[int], values: FloatArray
) -> Any:
    """Return the distribution of `columns` when the columns `given` have these values."""
    cls = UnivariateSection if len(columns) == 1 else MultivariateSection
    return cls(joint, columns, given, values)


class Section(Distribution):
    """What sections in one and in several dimensions share."""

    def __init__(
        self, joint: JointDistribution, columns: list[int], given: list[int], values: FloatArray
    ) -> None:
        joint._check_given(given, values)
        self._joint, self._columns, self._given = joint, columns, given
        self._values, self._labels = frozen(values), None

    def __repr__(self) -> str:
        fixed = f" given columns {self._given}" if self._given else ""
        return f"<Distribution of columns {self._columns}{fixed} of {self._joint!r}>"

    @cached_property
    def _log_evidence(self) -> float:
        if not self._given:
            return 0.0
        return float(self._joint._log_marginal(self._given, self._values[None])[0])

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        mean, cov = self._joint._moments_given(self._given, self._values)
        return mean[self._columns], cov[np.ix_(self._columns, self._columns)]

    def _integrated(self, points: FloatArray) -> FloatArray:
        """Return the log-density, by integrating the joint distribution at each point."""
        points = np.column_stack([points, np.tile(self._values, (len(points), 1))])
        return self._joint._log_marginal(self._columns + self._given, points) - self._log_evidence

    def _draws(self, size: int, rng: np.random.Generator) -> FloatArray:
        return self._joint._rvs_given(self._given, self._values, size, rng)[:, self._columns]

    def _fields(self) -> dict[str, Any]:
        return {
            "labels": stored_labels(self._labels),
            "joint": self._joint._state(),
            "columns": self._columns,
            "given": self._given,
            "values": self._values.tolist(),
        }

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> "Section":
        joint = read_dist(fields.get("joint"), JointDistribution)  # type: ignore[type-abstract]
        columns, given = fields.get("columns"), fields.get("given")
        values = read_array(fields, "values", 1)
        if not (
            isinstance(columns, list)
            and isinstance(given, list)
            and all(type(j) is int and 0 <= j < joint.dim for j in columns + given)
            and len(set(columns + given)) == len(columns + given)
            and 0 < len(columns) < joint.dim
            and len(given) == values.size
        ):
            raise ValueError("its columns are not distinct variables of its joint distribution")
        dist = section(joint, columns, given, values)
        if not isinstance(dist, cls):
            raise ValueError("it has the wrong number of columns for its kind")
        dist._labels = read_labels(fields, len(columns))
        return dist


class MultivariateSection(Section, MultivariateDistribution):
    """Several variables of a joint distribution, with the others integrated out or held fixed."""

    _kind = "multivariate_section"

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self._columns)

    def _logpdf(self, points: FloatArray) -> FloatArray:
        return self._integrated(points)

    def _rvs(self, size: int, rng: np.random.Generator) -> FloatArray:
        return self._draws(size, rng)

    def _mean(self) -> FloatArray:
        return self._moments[0]

    def _cov(self) -> FloatArray:
        return self._moments[1]

    def _default_draws(self) -> int:
        return 5000 if self._joint.dim == 3 else 1000

    def _marginal(self, columns: list[int]) -> Any:
        return section(self._joint, [self._columns[j] for j in columns], self._given, self._values)

    def _conditional(self, columns: list[int], values: FloatArray) -> Any:
        given = self._given + [self._columns[j] for j in columns]
        dist = self._joint._conditional(given, np.r_[self._values, values])
        free = other_columns(self._joint.dim, given)
        kept = [free.index(j) for j in self._columns if j in free]
        return dist if dist.dim == 1 else dist._marginal(kept)


class UnivariateSection(Section, UnivariateDistribution):
    """One variable of a joint distribution, with the others integrated out or held fixed.

    Probabilities, quantiles and expectations come from a table of the density, which is built
    when first needed.
    """

    _kind = "univariate_section"

    def support(self) -> tuple[float, float]:
        """Return the ends of the interval on which the density is positive."""
        return self._joint._column_support(self._columns[0])

    def mean(self) -> float:
        """Return the mean."""
        return float(self._moments[0][0])

    def mode(self) -> float:
        """Return the point of highest density."""
        return self._table.mode()

    def entropy(self) -> float:
        """Return the differential entropy, in nats."""
        return self._table.entropy()

    def _expect(self, func: Callable[[Any], Any] | None, lb: float, ub: float) -> Any:
        return self._table.expect(func, lb, ub)

    def hdr(self, prob: float) -> HighestDensityRegion:
        """Return the highest-density region: the shortest interval with probability `prob`."""
        region = self._table.hdr(prob)
        return HighestDensityRegion(region.prob, region.level, region.intervals, self)

    @cached_property
    def _table(self) -> UnivariateDistribution:
        return self._joint._tabulate(self)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        # Slices give exact values. Smoothed integrals are no better than their table.
        bounded = np.isfinite(self.support()[0])
        out = np.full(x.size, -np.inf) if bounded else self._table._logpdf(x)
        beyond = np.isfinite(x) & (out == -np.inf)
        if self._given:
            beyond |= np.isfinite(x) & (out < self._table._logpdf(self._moments[0])[0] - 40)
        out[beyond] = self._integrated(x[beyond, None])
        return out

    def _log_tail(self, x: FloatArray, upper: bool) -> FloatArray:
        return self._table._log_tail(x, upper)

    def _tail_quantile(self, p: FloatArray, upper: bool) -> FloatArray:
        return self._table._tail_quantile(p, upper)

    def _rvs(self, size: int, rng: np.random.Generator) -> FloatArray:
        return self._draws(size, rng)[:, 0]

    def _central_moment(self, order: int) -> float:
        return float(self._moments[1][0, 0]) if order == 2 else self._table._central_moment(order)
