"""The null distribution of a departure from log-concavity, and its correction.

Where the true log-density is straight, the fit bends, and it ends at the extreme observations. So
samples from the fit depart less from log-concavity than the data did, and a plain bootstrap
rejects too often. Resampling each replicate once more shows how much the departure shrinks from
one generation to the next, and the replicates are inflated to undo that.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from statsmodels_logconcave.base.options import as_generator
from statsmodels_logconcave.base.types import FloatArray, Seed
from statsmodels_logconcave.hypotheses.null_samplers import Sampler, Scheme
from statsmodels_logconcave.inference.resampling import run_replicates

Departure: TypeAlias = Callable[[Any, Any], Any]
"""Takes a sample, and its fit or None, and returns a non-negative number or array."""

_NESTED_REPS = 199
# The first generation shrinks more than the second. In one dimension extended tails make up the
# difference, and in several this power does. It is empirical: see benchmarks/tests_evidence.py.
_POWER_IN_SPACE = 3


def null_departures(
    scheme: Scheme,
    fit: Any,
    departure: Departure,
    reps: int,
    *,
    calibrate: bool,
    smooth: bool = False,
    rng: Seed = None,
    **options: Any,
) -> tuple[FloatArray, FloatArray]:
    """Return the departures of samples from `fit`, and the factor of 1 or more that corrects them.

    Failed replicates are left out. `options` go to `run_replicates`.
    """
    options.update(rng=as_generator(rng), prefer=scheme.prefer)
    draw = scheme.sampler(fit, smooth, extend=calibrate and not smooth)
    single = partial(_one_generation, departure, draw)
    if not calibrate:
        values = run_replicates(single, reps, **options).values
        return values, np.ones(values.shape[1:])

    nested = min(reps, _NESTED_REPS)
    double = partial(_two_generations, scheme, departure, draw, smooth)
    pairs = run_replicates(double, nested, **options).values
    values, (first, second) = pairs[:, 0], pairs.mean(axis=0)
    if reps > nested:
        values = np.concatenate((values, run_replicates(single, reps - nested, **options).values))
    # The limit is for coarse lattices, on which nearly all departures can be 0.
    ratio = np.clip(first / np.where(second > 0, second, np.inf), 1.0, 2.0)
    return values, ratio ** (1 if scheme.dim == 1 else _POWER_IN_SPACE)


def _one_generation(departure: Departure, draw: Sampler, generator: np.random.Generator) -> Any:
    return departure(draw(generator), None)


def _two_generations(
    scheme: Scheme,
    departure: Departure,
    draw: Sampler,
    smooth: bool,
    generator: np.random.Generator,
) -> list[Any]:
    sample = draw(generator)
    fit = scheme.fit(sample)
    draw_again = scheme.sampler(fit, smooth, extend=not smooth)
    return [departure(sample, fit), _one_generation(departure, draw_again, generator)]
