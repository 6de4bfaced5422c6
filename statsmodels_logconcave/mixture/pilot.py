"""Find the clusters of a large sample in a part of it, and then run EM once on the whole."""

from typing import Any

import numpy as np

from statsmodels_logconcave.base.inputs.sample import Sample
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.arrays import logpdf_of_rows
from statsmodels_logconcave.mixture.parts import build_part
from statsmodels_logconcave.solver.mixture import Collapse, Rows, Settings
from statsmodels_logconcave.solver.mixture.components import fit_t
from statsmodels_logconcave.solver.mixture.em import MixtureFit, normalise, run_em
from statsmodels_logconcave.solver.mixture.search import BestRun, OnStep, RunAll, search

PILOT_ROWS = 10_000
# The pilot's components end at its own rows. A small t component lets them grow beyond those.
_BEYOND_SHARE, _BEYOND_DF = 0.01, 10.0


def search_from_pilot(
    rows: Rows,
    start: tuple[str, ...] | FloatArray,
    settings: Settings,
    n_starts: int,
    rng: np.random.Generator,
    run_all: RunAll,
    on_step: OnStep = None,
) -> BestRun:
    """Do what `search` does. The starts' likelihoods are scaled up from the subsample."""
    total = rows.weights.sum()
    counts = rng.multinomial(PILOT_ROWS, rows.weights / total)
    drawn = counts > 0
    pilot = Rows(rows.points[drawn], counts[drawn].astype(float))
    start = start if isinstance(start, tuple) else start[:, drawn]
    small = settings._replace(tol=max(settings.tol * PILOT_ROWS / total, 0.3))
    found = search(pilot, start, small, n_starts, rng, run_all, on_step)
    if found.best is None:
        return found
    try:
        best = run_em(rows, _posteriors(found.best, pilot, rows.points), settings, on_step)
    except Collapse as error:
        return BestRun(None, [], [*found.collapses, str(error)], found.restarted)
    return found._replace(
        best=best, start_llfs=[one * total / PILOT_ROWS for one in found.start_llfs]
    )


def _posteriors(fit: MixtureFit, pilot: Rows, points: FloatArray) -> FloatArray:
    sample, log_joint = Sample(pilot.points, None, pilot.weights), []
    for share, component in zip(fit.proportions, fit.components, strict=True):
        part = build_part(component.parameters, sample, component.posteriors)
        own = logpdf_of_rows(part.plain, points)
        ellipse: Any = fit_t(pilot, component.posteriors, None, _BEYOND_DF).parameters
        wide = ellipse.logpdf(points)
        log_joint.append(np.log(share) + np.logaddexp(own, np.log(_BEYOND_SHARE) + wide))
    return normalise(np.array(log_joint))[0]
