"""The ways to draw a replicate of a linear model's rows."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.regression.design import Design, Rows

Scheme: TypeAlias = Callable[[np.random.Generator], Rows]


class Mechanism(Protocol):
    """How the fitted model turns errors into a response, and a response into regressors."""

    @property
    def response(self) -> FloatArray:
        """The observed response."""

    def simulate(self, errors: FloatArray) -> FloatArray:
        """Return the response that the fitted coefficients give with these errors."""

    def rows(self, response: FloatArray) -> Rows:
        """Return the regression that a response gives."""


class FixedDesign(NamedTuple):
    """The `Mechanism` of a regression, whose regressors do not depend on the response."""

    observed: Rows
    fitted: FloatArray

    @property
    def response(self) -> FloatArray:
        return self.observed.y

    def simulate(self, errors: FloatArray) -> FloatArray:
        return self.fitted + errors

    def rows(self, response: FloatArray) -> Rows:
        return self.observed._replace(y=response)


def new_errors(mechanism: Mechanism, draw: Callable[[np.random.Generator], FloatArray]) -> Scheme:
    """Build each replicate from the fitted coefficients and errors that `draw` gives."""
    return lambda rng: mechanism.rows(mechanism.simulate(draw(rng)))


def resampled_rows(observed: Rows) -> Scheme:
    """Draw rows with replacement."""
    y, exog, design = observed

    def draw(rng: np.random.Generator) -> Rows:
        counts = np.bincount(rng.integers(y.size, size=y.size), minlength=y.size)
        drawn = counts > 0
        weights = (counts * design.weights)[drawn]
        return Rows(y[drawn], exog[drawn], Design(exog[drawn], weights, design.constant))

    return draw
