"""Newton's method on the heights of a given set of knots, dropping those that go flat.

It maximises  sum_j W_j phi_j - unit * integral(exp phi),  where W_j is the weight of knot j.
`unit` is the total weight over the range of the data, so the heights are free of both scales.
"""

import math

import numpy as np

from statsmodels_logconcave.base.compiled import kernel
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.solver.univariate.knots import Knots, bend, knot_weight, remove_knots
from statsmodels_logconcave.solver.univariate.segments import segment_moments, total_mass

# A Newton step that raises no height by more than this is sure to gain, since exp(s) - 1 - s < s^2
# for every s below 1.79. Only longer steps need a line search.
SAFE_RISE = 1.5


@kernel
def flat_segment(knots: Knots, count: int, flat_after: int) -> int:
    """Return the segment that covers the gap after data point `flat_after`, or -1 if that is -1."""
    for j in range(count - 1):
        if knots.rows[j] <= flat_after < knots.rows[j + 1]:
            return j
    return -1


@kernel
def solve_tridiagonal(
    step: FloatArray, diagonal: FloatArray, coupling: FloatArray, count: int, flat: int
) -> None:
    """Turn the gradient in `step` into the Newton step, with entries flat and flat + 1 tied."""
    for j in range(count - 1):
        if j == flat:
            diagonal[j + 1] += diagonal[j] + 2.0 * coupling[j]
            step[j + 1] += step[j]
        else:
            factor = coupling[j] / diagonal[j]
            diagonal[j + 1] -= factor * coupling[j]
            step[j + 1] -= factor * step[j]
    step[count - 1] /= diagonal[count - 1]
    for j in range(count - 2, -1, -1):
        step[j] = step[j + 1] if j == flat else (step[j] - coupling[j] * step[j + 1]) / diagonal[j]


@kernel
def feasible_length(knots: Knots, count: int, step: FloatArray, room: FloatArray) -> float:
    """Return how much of the step keeps the heights concave; room[j] is where kink j vanishes."""
    length = 1.0
    for j in range(1, count - 1):
        kink, noise = bend(knots.positions, knots.heights, j)
        change = bend(knots.positions, step, j)[0]
        room[j] = np.inf
        if kink + change <= noise:
            room[j] = min(kink / -change, 1.0) if kink > noise else 0.0
            length = min(length, room[j])
    return length


@kernel
def _newton_step(
    knots: Knots, count: int, unit: float, flat: int, work: FloatArray
) -> tuple[float, float]:
    """Put the Newton step in work[0], keeping the two ends of segment `flat` level.

    Returns the step's relative size, and the multiplier of that constraint.
    """
    step, diagonal, coupling = work[0], work[1], work[2]
    heights = knots.heights
    peak = -np.inf
    for j in range(count):
        step[j] = knot_weight(knots, j)
        diagonal[j] = 0.0
        peak = max(peak, heights[j])
    for j in range(count - 1):
        high, low = (j, j + 1) if heights[j] >= heights[j + 1] else (j + 1, j)
        zeroth, first, second = segment_moments(heights[high] - heights[low])
        scale = unit * (knots.positions[j + 1] - knots.positions[j]) * math.exp(heights[high])
        step[high] -= scale * (zeroth - first)
        step[low] -= scale * first
        diagonal[high] += scale * (zeroth - 2.0 * first + second)
        diagonal[low] += scale * second
        coupling[j] = scale * (first - second)
    for j in range(count):
        # Where the density is far too low its curvature vanishes. This term, which is zero at the
        # optimum, keeps such a knot from being thrown above the peak.
        diagonal[j] += max(step[j], 0.0) / (8.0 + peak - heights[j]) + 1e-300
    multiplier = step[flat] if flat >= 0 else 0.0

    solve_tridiagonal(step, diagonal, coupling, count, flat)
    size = 0.0
    for j in range(count):
        size += (step[j] / (1.0 + peak - heights[j])) ** 2
    return math.sqrt(size / count), multiplier


@kernel
def _gaining_length(
    knots: Knots, count: int, unit: float, step: FloatArray, length: float, trial: FloatArray
) -> float:
    """Shorten a step until it gains."""
    rise = linear = 0.0
    for j in range(count):
        rise = max(rise, step[j])
        linear += knot_weight(knots, j) * step[j]
    if length * rise > SAFE_RISE:
        mass = unit * total_mass(knots.positions, knots.heights, count)
        while length * rise > SAFE_RISE:
            for j in range(count):
                trial[j] = knots.heights[j] + length * step[j]
            change = unit * total_mass(knots.positions, trial, count) - mass
            if length * linear - change >= -1e-14 * mass:
                break
            length *= 0.5
    return length


@kernel
def fit_heights(
    knots: Knots, count: int, unit: float, flat_after: int, precision: float
) -> tuple[int, float, bool]:
    """Maximise over concave functions with kinks at these knots at most, starting from one.

    Stops after a whole step of relative size below `precision`, which leaves about its square.
    Returns the number of knots left, the multiplier of the flat segment, and whether it converged.
    """
    work = np.empty((4, count))
    step, room = work[0], work[3]
    multiplier = 0.0
    for _ in range(2000 + 4 * count):
        flat = flat_segment(knots, count, flat_after)
        if flat >= 0:
            knots.heights[flat + 1] = knots.heights[flat]
        size, multiplier = _newton_step(knots, count, unit, flat, work)
        if not size < np.inf:
            break

        length = feasible_length(knots, count, step, room)
        length = _gaining_length(knots, count, unit, step, length, work[1])
        for j in range(count):
            knots.heights[j] += length * step[j]

        before = count
        count = remove_knots(knots, count, room, length)
        if count == before and length == 1.0 and size < precision:
            return count, multiplier, True
    return count, multiplier, False
