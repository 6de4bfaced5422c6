"""Plots of a fit to censored observations."""

from typing import TYPE_CHECKING, Any

import numpy as np

from statsmodels_logconcave.base.options import check_choice
from statsmodels_logconcave.graphics.canvas import DATA, panels
from statsmodels_logconcave.graphics.univariate import abscissae, draw_curves, finish, fits_to_draw
from statsmodels_logconcave.solver.censored.turnbull import survival_steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_censored(results: Any, kind: str, ax: Any, smoothed: bool) -> "Figure":
    """Draw the fit. See `CensoredLogConcaveDensityResults.plot`."""
    check_choice(kind, "kind", ("survival", "cdf", "density", "logdensity", "hazard"))
    figure, (axis,) = panels(ax)
    plain, smooth = fits_to_draw(results, smoothed)
    x = abscissae(plain, smooth)
    if kind in ("survival", "cdf") and results.model.endog is not None:
        name, times, survival = survival_steps(*results.model._observations.distinct())
        axis.plot(times, survival if kind == "survival" else 1 - survival, color=DATA, label=name)
        x = np.union1d(x, times[[0, -1]])
    draw_curves(axis, kind, x, plain, smooth)
    finish(axis, results.model._names[0])
    return figure
