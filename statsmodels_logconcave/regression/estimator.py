"""What the rest of the regression needs of an estimator of its coefficients."""

from typing import NamedTuple, Protocol

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.regression.design import Rows


class Estimate(NamedTuple):
    """The coefficients, how the search for them went, and what the summary must say of it."""

    params: FloatArray
    iterations: int
    converged: bool
    notes: list[str]


class Estimator(Protocol):
    """A way to estimate coefficients. Adding X b to the response must add b to them."""

    @property
    def title(self) -> str:
        """Its name in the summary."""

    def refit(self, rows: Rows) -> FloatArray:
        """Return the coefficients for a replicate's rows, as quickly as is fair."""
