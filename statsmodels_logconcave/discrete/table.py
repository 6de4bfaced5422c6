"""A sample of evenly spaced values, as a table of frequencies."""

import math
from typing import NamedTuple

import numpy as np

from statsmodels_logconcave.base.inputs.sample import Sample
from statsmodels_logconcave.base.lattice import detect_step
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.discrete import Lattice
from statsmodels_logconcave.distributions.transformed.choice import effective_nobs
from statsmodels_logconcave.solver.univariate import distinct_values

_MOST_STEPS = 2_000_000
_CHANCE = 1e-3  # how rarely whole numbers may share a factor by chance, and it be taken as the step
_FARTHEST_OFF = 0.2  # steps by which a value may miss the lattice, as 0.33 misses a third


class Frequencies(NamedTuple):
    """How often each value of a lattice occurs, from its origin to the largest observation.

    Under relative weights the counts sum to the number of observations that they are worth.
    """

    lattice: Lattice
    counts: FloatArray

    @property
    def values(self) -> FloatArray:
        """The value in each row."""
        return self.lattice.values(np.arange(self.counts.size))

    @property
    def zero(self) -> int | None:
        """The row of the value 0, if there is one."""
        row = self.lattice.floor(0.0)
        return int(row) if row == self.lattice.ceil(0.0) and 0 <= row < self.counts.size else None


def tabulate(sample: Sample, step: float | None) -> Frequencies:
    """Count the observations at each multiple of `step`, which is detected if it is None."""
    x, weights = distinct_values(sample.values, sample.row_weights)
    stated, step = step is not None, step or _find_step(x, sample.nobs)
    if not step:
        raise ValueError(
            "The values are not evenly spaced, as counts and ratings are. Fit them with "
            "LogConcaveDensity, or round them and pass the spacing as step."
        )
    if x[-1] - x[0] > _MOST_STEPS * step:
        raise ValueError(
            f"The values span more than {_MOST_STEPS:,} steps of {step:g}. So fine a spacing makes "
            "no difference: use LogConcaveDensity, with fit(transform='auto') for a long tail."
        )
    positions = (x - x[0]) / step
    rows = np.rint(positions)
    off = np.abs(positions - rows)
    if stated and (off.max() > _FARTHEST_OFF or rows[-1] == 0):
        raise ValueError(
            f"The values {x[0]:.15g} and {x[off.argmax()]:.15g} are not a whole number of steps "
            f"of {step:g} apart. Round the values, or leave out step to have it detected."
        )
    tolerance = min(1.5 * off.max() + 1e-7 + 4 * np.spacing(np.abs(x).max()) / step, 0.45)
    counts = np.bincount(rows.astype(int), weights).astype(float)
    if sample.weights is not None:
        counts *= effective_nobs(sample) / counts.sum()
    return Frequencies(Lattice(float(x[0]), step, float(tolerance)), counts)


def _find_step(x: FloatArray, nobs: int) -> float:
    if (x % 1).any() or np.abs(x).max() > 2.0**53:
        return detect_step(x)
    factor = int(np.gcd.reduce(np.diff(x).astype(np.int64)))
    return float(factor) if (nobs - 1) * math.log(factor) > -math.log(_CHANCE) else 1.0
