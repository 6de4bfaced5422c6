"""Add components to a mixture in one dimension, one at a time, where it fits worst."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.special import rel_entr

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.mixture.components import Collapse, Rows
from statsmodels_logconcave.solver.mixture.em import MixtureFit, Settings, run_em
from statsmodels_logconcave.solver.mixture.starts import soften

_TRIAL_STEPS, _MOST_STEPS = 8, 40  # of EM, from each start and then from the best one
_TOL = 0.05
_FEWEST_ROWS = 4  # in a stretch that is compared with the fit


def growing_mixtures(rows: Rows, kind: str, df: float) -> Iterator[MixtureFit]:
    """Yield rough fits with 1, 2, ... components, until every start collapses."""
    fit = run_em(rows, np.ones((1, rows.weights.size)), Settings([kind], df, _TOL, _MOST_STEPS))
    while True:
        yield fit
        settings = Settings([kind] * (len(fit.components) + 1), df, _TOL, _TRIAL_STEPS)
        trials = []
        for start in _starts(rows, fit):
            with suppress(Collapse):
                trials.append(run_em(rows, soften(rows, start)[0], settings))
        trials.sort(key=lambda trial: -trial.llf_history[-1])
        for trial in trials:
            with suppress(Collapse):
                fit = run_em(rows, trial.posteriors, settings._replace(maxiter=_MOST_STEPS))
                break
        else:
            return


def _starts(rows: Rows, fit: MixtureFit) -> list[FloatArray]:
    """Return memberships with one more component: split at the worst dip, or at the worst bump."""
    x, ranks = rows.points[:, 0], np.arange(rows.weights.size)
    density = np.exp(fit.logpdf)
    fitted = np.r_[0.0, np.cumsum(np.diff(x) * np.sqrt(density[1:]) * np.sqrt(density[:-1]))]
    observed = (np.cumsum(rows.weights) - rows.weights / 2) / rows.weights.sum()
    found = []
    for width in np.unique(np.geomspace(1, max(x.size // 2, 1), 16).astype(int)).tolist():
        p, q = (cdf[width:] - cdf[:-width] for cdf in (observed, fitted / fitted[-1]))
        q = np.clip(q, 1e-300, 1 - 1e-12)
        scores = np.sign(p - q) * (rel_entr(p, q) + rel_entr(1 - p, 1 - q))
        found += [(scores[at], at, at + width) for at in (scores.argmin(), scores.argmax())]
    _, first, last = min(found)
    cut = (x[first] + x[last]) / 2
    owner = fit.posteriors[:, first : last + 1].sum(axis=1).argmax()
    split = np.vstack([fit.posteriors, fit.posteriors[owner] * (x > cut)])
    split[owner] *= x <= cut
    _, first, last = max(
        (one for one in found if one[2] - one[1] >= _FEWEST_ROWS), default=found[0]
    )
    inside = 1.0 * ((first <= ranks) & (ranks <= last))
    return [split, np.vstack([fit.posteriors * (1 - 0.8 * inside), 0.8 * inside])]
