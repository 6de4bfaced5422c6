"""Plots of a fit to censored observations."""

from typing import TYPE_CHECKING, Any

import numpy as np

from statsmodels_logconcave.base.options import check_choice
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.graphics.canvas import DATA, panels
from statsmodels_logconcave.graphics.univariate import abscissae, draw_curves, finish
from statsmodels_logconcave.solver.censored.turnbull import survival_steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from statsmodels_logconcave.density.base_results import FittedDensity


def plot_censored(
    plain: "FittedDensity",
    smooth: "FittedDensity | None",
    intervals: tuple[FloatArray, FloatArray, FloatArray] | None,
    variable: str,
    kind: str,
    ax: Any,
) -> "Figure":
    """Draw the fit, over the estimate that `intervals` and their weights give with no shape."""
    check_choice(kind, "kind", ("survival", "cdf", "density", "logdensity", "hazard"))
    figure, (axis,) = panels(ax)
    x = abscissae(plain, smooth)
    if kind in ("survival", "cdf") and intervals is not None:
        name, times, survival = survival_steps(*intervals)
        axis.plot(times, survival if kind == "survival" else 1 - survival, color=DATA, label=name)
        x = np.union1d(x, times[[0, -1]])
    draw_curves(axis, kind, x, plain, smooth)
    finish(axis, variable)
    return figure
