"""One Newton step on a fixed triangulation, where the objective is smooth and convex."""

import math

from statsmodels_logconcave.solver.multivariate.integrals import integrate
from statsmodels_logconcave.solver.multivariate.mesh import folds, inherit
from statsmodels_logconcave.solver.multivariate.quadratic import constrained_step
from statsmodels_logconcave.solver.multivariate.tents import Pitcher, Tent

_RIDGE = 2e-4


def newton_step(pitcher: Pitcher, tent: Tent, weights, margin, force, accuracy) -> Tent:
    """Return a concave tent on the same simplices that is better, up to `accuracy`."""
    heights, simplices, sizes = tent.heights, tent.simplices, tent.sizes
    inherited = inherit(weights, simplices, tent.home, tent.coordinates)
    _, gradient, hessians = integrate(heights, simplices, sizes, 2)
    # The ridge lets a knot move in proportion to its depth below the top.
    ridge = _RIDGE / len(heights) / (1 + 0.1 * (heights.max() - heights)) ** 3
    step = constrained_step(
        heights,
        gradient - inherited,
        simplices,
        hessians,
        ridge,
        *folds(pitcher.axes, pitcher.points, simplices, tent.beside, tent.frame, sizes),
        margin=margin,
        force=force / len(heights),
        accuracy=accuracy,
    )
    for _ in range(0 if step is None else 20):
        moved = heights + step
        mass = integrate(moved, simplices, sizes, 0)[0]
        if 0 < mass < math.inf and inherited @ step - math.log(mass) > -accuracy:
            return tent.with_heights(moved, mass, pitcher.weights)
        step /= 2
    return tent
