"""Fit log-concave probabilities to a table of frequencies, and check the fit against it.

``benchmarks/report_evidence.py limits`` sets the two limits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.tilted.line import solve_lattice

ZERO_GAIN = 4.0
"""The gain in log-likelihood at which ``zero_inflated="auto"`` adds mass at zero."""

MISFIT_LIMIT = 3.5
"""Above this, `largest_misfit` is beyond chance."""

_LEAST_EXPECTED = 0.25  # observations; else each one on a fine lattice would stand out


class Probabilities(NamedTuple):
    """A fit to a table of frequencies, with one entry for each of its rows."""

    logs: FloatArray
    knots: IntArray  # the rows at which the log-concave part bends or ends
    extra_zeros: float = 0.0


class Misfit(NamedTuple):
    """The share of the data that are equal to, at most or above a row's value, and the fit's."""

    statistic: float
    relation: str
    row: int
    observed: float
    fitted: float


def fit_table(counts: FloatArray, zero: int | None, zero_inflated: bool | str) -> Probabilities:
    """Fit the frequencies of consecutive values. `zero` is the row of the value 0, if any."""
    plain = Probabilities(*solve_lattice(counts))
    if not zero_inflated or zero is None or not 0 < counts[zero] < counts.sum():
        return plain
    inflated = _with_extra_zeros(counts, zero)
    if inflated is None:
        return plain
    seen = counts > 0
    gain = counts[seen] @ (inflated.logs[seen] - plain.logs[seen])
    return inflated if gain > (ZERO_GAIN if zero_inflated == "auto" else 0.0) else plain


def _with_extra_zeros(counts: FloatArray, zero: int) -> Probabilities | None:
    """Return the best fit with a point mass at zero, or None if it needs none.

    Many splits of the zeros fit equally well. This one leaves to the log-concave part as many as
    it can fit exactly, so the extra mass is the smallest.
    """
    rest, total, seen = counts.copy(), counts.sum(), np.flatnonzero(counts)
    rest[zero] = 0.0
    others = rest.sum()
    if zero in (seen[0], seen[-1]):  # the line through its neighbours is carried on
        logs, knots = solve_lattice(rest)
        inwards = np.r_[logs[zero:] if zero == seen[0] else logs[zero::-1], -np.inf]
        height = -np.inf if inwards[1] == -np.inf else 2 * inwards[1] - inwards[2]
        if height + math.log(others) >= math.log(counts[zero]):
            return None
        kept = others * math.exp(height)
    else:  # by bisection: the fitted less the given number of zeros falls as the latter rises
        kept, too_many = 0.0, counts[zero]
        for _ in range(36):
            rest[zero] = (kept + too_many) / 2
            logs, knots = solve_lattice(rest)
            is_fitted = math.exp(logs[zero]) * rest.sum() >= rest[zero] * (1 - 1e-9)
            kept, too_many = (rest[zero], too_many) if is_fitted else (kept, rest[zero])
        if too_many == counts[zero]:
            return None
    logs += math.log(rest.sum() / total)
    logs[zero] = math.log(counts[zero] / total)
    return Probabilities(logs, knots, float((counts[zero] - kept) / total))


def largest_misfit(counts: FloatArray, logs: FloatArray) -> Misfit:
    """Compare the share at each value and in each tail with the fit's (Berk and Jones 1979).

    Each gets its binomial log-likelihood ratio, less the log of the number of distinct values.
    """
    nobs, distinct, masses = counts.sum(), np.count_nonzero(counts), np.exp(logs)
    found = []
    least = min(_LEAST_EXPECTED / nobs, 0.1)
    for relation, observed, fitted in (
        ("equal to", counts / nobs, masses),
        ("at most", np.cumsum(counts)[:-1] / nobs, np.cumsum(masses)[:-1]),
        ("above", _above(counts) / nobs, _above(masses)),
    ):
        p, q = np.minimum(observed, 1.0), np.clip(fitted, least, 1 - 1e-12)
        ratios = nobs * (rel_entr(p, q) + rel_entr(1 - p, 1 - q))
        if relation != "equal to":  # each split is named by its smaller side
            ratios[q > 0.5 + 1e-9] = 0.0
        row = int(ratios.argmax())
        statistic = float(ratios[row]) - math.log(distinct)
        found.append(Misfit(statistic, relation, row, float(p[row]), float(fitted[row])))
    return max(found)


def _above(masses: FloatArray) -> FloatArray:
    return np.cumsum(masses[::-1])[::-1][1:]
