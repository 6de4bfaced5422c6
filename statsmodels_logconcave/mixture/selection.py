"""Choose the number of components by the held-out likelihood of the predictive mixture."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.inputs.sample import Sample
from statsmodels_logconcave.base.progress import Progress
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.arrays import logpdf_of_rows
from statsmodels_logconcave.distributions.transformed.choice import effective_nobs
from statsmodels_logconcave.inference.resampling import run_each
from statsmodels_logconcave.mixture.fitting import NoMixture, fit_mixture
from statsmodels_logconcave.solver.mixture import Settings


def cross_validate(
    sample: Sample,
    candidates: list[Settings],
    start: tuple[str, ...],
    folds: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    progress: bool | None,
) -> pd.DataFrame:
    """Return the table that `LogConcaveMixture.cross_validate` describes."""
    if folds > min(sample.nobs, 1000):
        raise ValueError(f"folds={folds} exceeds 1,000 or the number of observations. Use fewer.")
    relative = np.ones(len(sample.values)) if sample.weights is None else sample.weights
    counts = np.where(
        relative > 0, 1.0 if sample.freq_weights is None else sample.freq_weights, 0.0
    )
    held_out, seeds = _deal(counts, folds, rng), rng.integers(2**63, size=folds)
    tasks = [
        (settings, *fold) for settings in candidates for fold in zip(held_out, seeds, strict=True)
    ]
    outcomes = []
    with (
        Progress("Cross-validating", len(tasks), progress, unit=" fits") as bar,
        closing(run_each(partial(_held_out_logpdf, sample, counts, start), tasks, n_jobs)) as fits,
    ):
        for outcome in fits:
            outcomes.append(outcome)
            bar.update()

    by_count = [outcomes[first : first + folds] for first in range(0, len(outcomes), folds)]
    failed = np.array([sum(isinstance(part, str) for part in parts) for parts in by_count])
    if failed.all():
        reason = next(part for part in outcomes if isinstance(part, str))
        raise ValueError(f"No number of components could be fitted in every fold. {reason}")
    logpdf = np.array([np.concatenate(by_count[i]) for i in np.flatnonzero(failed == 0)])
    fold, row = np.nonzero(held_out)
    repeats, weights = held_out[fold, row], relative[row] / relative.max()
    weights *= sample.nobs / (repeats @ weights)
    totals = logpdf @ (repeats * weights)
    changes = logpdf - logpdf[totals.argmax()]
    changes -= (totals - totals.max())[:, None] / sample.nobs

    table = pd.DataFrame(
        {"heldout_llf": -np.inf, "difference": -np.inf, "std_err": 0.0, "failed": failed},
        index=pd.Index([len(settings.kinds) for settings in candidates], name="k_components"),
    )
    errors = np.sqrt((weights * changes) ** 2 @ repeats)
    table.iloc[np.flatnonzero(failed == 0), :3] = np.column_stack(
        [totals, totals - totals.max(), errors]
    )
    table["selected"] = table.index == (table["difference"] >= -2 * table["std_err"]).idxmax()
    return table


def _deal(counts: FloatArray, folds: int, rng: np.random.Generator) -> FloatArray:
    """Deal each row's observations round the folds. Returns counts of shape (folds, n)."""
    order = rng.permutation(counts.size)
    firsts = np.empty(counts.size)
    firsts[order] = np.cumsum(counts[order] % folds) - counts[order] % folds
    return counts // folds + ((np.arange(folds)[:, None] - firsts) % folds < counts % folds)


def _held_out_logpdf(
    sample: Sample,
    counts: FloatArray,
    start: tuple[str, ...],
    task: tuple[Settings, FloatArray, Any],
) -> FloatArray | str:
    """Return the log-density at the rows held out, or why the rest could not be fitted."""
    settings, held, seed = task
    rest = replace(sample, freq_weights=counts - held)
    try:
        fitted = fit_mixture(rest, settings, start, np.random.default_rng(seed))
    except NoMixture as error:
        return str(error)
    return logpdf_of_rows(fitted.predictive(effective_nobs(rest)), sample.values[held > 0])
