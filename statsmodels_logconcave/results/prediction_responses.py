"""The distributions of new responses: computed from that of the errors, or simulated."""

from typing import NamedTuple, Protocol

import numpy as np

from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.results.prediction_errors import (
    FittedErrors,
    Function,
    NewErrors,
    ResidualErrors,
    over_bandwidths,
)


class Responses(Protocol):
    """The distributions of some new responses. A family with another kind supplies these."""

    @property
    def size(self) -> int:
        """The number of responses."""

    def quantiles(self, q: FloatArray) -> FloatArray:
        """Return one row for each response, and one column for each probability."""

    def evaluate(self, function: Function, y: FloatArray) -> FloatArray:
        """Return each response's `function` at its own value."""

    def std(self) -> FloatArray:
        """Return each response's standard deviation."""


@stored_record("blurred_responses", "centres", "bandwidths", "scales", law="errors")
class ComputedResponses(NamedTuple):
    """Responses that are a centre, plus a scale times the sum of an error and a normal one."""

    errors: NewErrors | UnivariateLogConcave  # the latter in format version 1
    centres: FloatArray
    bandwidths: FloatArray  # the deviations of the normal errors, which are those of estimation
    scales: FloatArray | float = 1.0

    @property
    def size(self) -> int:
        return self.centres.size

    def quantiles(self, q: FloatArray) -> FloatArray:
        errors, out = self._errors(), np.empty((self.size, q.size))
        over_bandwidths(lambda _, h: errors.quantiles(q, h), self.bandwidths, errors.std(), out)
        return out * np.reshape(self.scales, (-1, 1)) + self.centres[:, None]

    def evaluate(self, function: Function, y: FloatArray) -> FloatArray:
        values = self._errors().evaluate(
            function, (y - self.centres) / self.scales, self.bandwidths
        )
        return values - np.log(self.scales) if function == "logpdf" else values

    def std(self) -> FloatArray:
        return self.scales * np.hypot(self.errors.std(), self.bandwidths)

    def _errors(self) -> NewErrors:
        errors = self.errors
        return FittedErrors(errors) if isinstance(errors, UnivariateLogConcave) else errors


@stored_record("simulated_responses", "draws")
class SimulatedResponses(NamedTuple):
    """Responses given by draws, one row for each response."""

    draws: FloatArray

    @property
    def size(self) -> int:
        return len(self.draws)

    def quantiles(self, q: FloatArray) -> FloatArray:
        if (np.minimum(q, 1 - q) * self.draws.shape[1] < 1 - 1e-9).any():
            raise ValueError(
                f"{self.draws.shape[1]} simulated paths are too few for so small a tail "
                "probability. Raise reps."
            )
        return np.quantile(self.draws, q, axis=1, method="weibull").T

    def evaluate(self, function: Function, y: FloatArray) -> FloatArray:
        """Invert the quantiles, with exponential tails. The density is a kernel estimate."""
        out = np.empty(self.size)
        for row, draws in enumerate(self.draws):
            errors, bandwidth = ResidualErrors.of_draws(draws), 0.0
            if function == "logpdf":  # Silverman's rule
                spread = min(errors.std(), np.ptp(np.quantile(draws, [0.25, 0.75])) / 1.34)
                bandwidth = 0.9 * spread * draws.size**-0.2
            out[row] = errors.evaluate(function, y[[row]], np.array([bandwidth]))[0]
        return out

    def std(self) -> FloatArray:
        return self.draws.std(axis=1, ddof=1)
