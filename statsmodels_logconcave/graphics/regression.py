"""Plots of a regression: the fit with its prediction band, and residual diagnostics."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from statsmodels_logconcave.base.options import check_share
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.graphics.canvas import DATA, FIT, SMOOTHED, literal, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 5000  # more would not show
_DOTS = {"color": DATA, "s": 12, "lw": 0, "alpha": 0.7}


def plot_fit(results: Any, x: Any, alpha: float, ax: Any) -> "Figure":
    """Draw the data, the fitted mean and the band, as `LogConcaveRegressionResults.plot` says."""
    model, alpha = results.model, check_share(alpha, "alpha")
    endog, exog = model._arrays()
    shown = _thinned(np.flatnonzero(model._row_weights() > 0))
    name, values = _abscissa(results, x)
    shown = shown[np.argsort(values[shown], kind="stable")]
    at, observed = values[shown], endog[shown]
    frame = results._prediction(exog[shown], None).summary_frame(alpha)
    mean, lower, upper = frame[["mean", "obs_ci_lower", "obs_ci_upper"]].to_numpy().T
    label = f"{100 * (1 - alpha):g}% prediction"

    figure, (axis,) = panels(ax)
    axis.scatter(at, observed, label="Data", zorder=3, **_DOTS)
    if at[0] < at[-1] and (x is None or len(_variables(results)) == 1):
        axis.plot(at, mean, color=FIT, lw=1.8, label="Fitted mean", zorder=4)
        axis.fill_between(at, lower, upper, color=FIT, alpha=0.18, lw=0, label=f"{label} band")
    else:  # the other regressors differ from row to row
        axis.scatter(at, mean, color=FIT, s=12, lw=0, label="Fitted mean", zorder=4)
        axis.vlines(at, lower, upper, color=FIT, alpha=0.2, label=f"{label} interval")
    axis.set(xlabel=literal(name), ylabel=literal(model._name))
    axis.legend(frameon=False, fontsize="small")
    return figure


def plot_diagnostics(results: Any, ax: Any) -> "Figure":
    """Draw the residuals' density, their quantiles, and two views of whether one law fits all."""
    model, law = results.model, results.error_dist
    y, exog, weights = model._rows()
    fitted = exog @ results._params
    residuals = y - fitted
    figure, (density, quantiles, spread, last) = panels(ax, 2, 2)

    bins = int(np.clip(2.5 * model._effective_nobs ** (1 / 3), 5, 60))
    style = {"color": "#dcdcdc", "edgecolor": "white", "label": "Residuals"}
    density.hist(residuals, bins, weights=weights, density=True, **style)
    grid = np.unique(np.r_[np.linspace(law.knots[0], law.knots[-1], 400), law.knots])
    ends = np.r_[grid[0], grid, grid[-1]]
    density.plot(ends, np.r_[0, law.pdf(grid), 0], color=FIT, lw=1.8, label="Log-concave fit")
    centre, sd = law.mean(), np.sqrt(law.var() + results.cov_deficit)
    normal = np.exp(-(((grid - centre) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
    density.plot(grid, normal, "--", color=SMOOTHED, lw=1.2, label="Normal")
    density.set(xlabel="Residual", ylabel="Density")

    order = np.argsort(residuals)
    levels = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    ranks = _thinned(np.arange(order.size))
    levels, ordered = np.clip(levels[ranks], 1e-16, 1 - 1e-16), residuals[order[ranks]]
    quantiles.plot(law.support(), law.support(), color=DATA, lw=0.8)
    quantiles.scatter(law.ppf(levels), ordered, color=FIT, s=12, lw=0, label="Log-concave fit")
    style = {"color": SMOOTHED, "label": "Normal"}
    quantiles.plot(centre + sd * ndtri(levels), ordered, "--", lw=1.2, **style)
    quantiles.set(xlabel="Quantile of the law", ylabel="Residual")

    spread.scatter(fitted[ranks], residuals[ranks], **_DOTS)
    for level, quantile in zip((5, 50, 95), law.ppf([0.05, 0.5, 0.95]), strict=True):
        label = "Fitted 5%, 50%, 95%" if level == 50 else None
        spread.axhline(quantile, color=FIT, lw=1, ls="-" if level == 50 else ":", label=label)
    spread.set(xlabel="Fitted value", ylabel="Residual")

    if hasattr(results, "_autocorrelations"):
        _draw_correlogram(last, results)
    else:
        last.scatter(fitted[ranks], law.cdf(residuals[ranks]), **_DOTS)
        last.set(xlabel="Fitted value", ylabel="Fitted CDF of the residual", ylim=(-0.02, 1.02))
        last.set_title("Spread evenly when one law fits all rows", fontsize="small")
    for axis in (density, quantiles, spread):
        axis.legend(frameon=False, fontsize="small")
    return figure


def _draw_correlogram(axis: Any, results: Any) -> None:
    lags = np.arange(1, max(min(results.nobs // 4, 24), 1) + 1)
    limit = ndtri(0.975) / np.sqrt(results.nobs)
    axis.axhspan(-limit, limit, color=FIT, alpha=0.18, lw=0, label="95% if independent")
    axis.bar(lags, results._autocorrelations(lags.size), width=0.4, color=FIT)
    axis.axhline(0.0, color=DATA, lw=0.8)
    axis.set(xlabel="Lag", ylabel="Residual autocorrelation")
    axis.legend(frameon=False, fontsize="small")


def _variables(results: Any) -> dict[Any, Any]:
    """Return what the caller varies: the formula's columns, or the regressors but a constant."""
    model = results.model
    if model._formula is not None:
        frame = model._formula.variables.iloc[model._kept]
        if frame.shape[1]:
            return dict(frame.items())
    columns = zip(model._names, model.exog.T, strict=True)
    return {name: column for name, column in columns if np.ptp(column) > 0}


def _abscissa(results: Any, x: Any) -> tuple[Any, FloatArray]:
    model = results.model
    variables = _variables(results)
    numeric = {
        name: pd.Series(column).to_numpy(float)
        for name, column in variables.items()
        if column.dtype.kind in "iuf"
    }
    if x is None:
        if len(variables) == len(numeric) == 1:
            return next(iter(numeric.items()))
        return "Fitted mean", results._mean(model.exog)
    choices = {**dict(zip(model._names, model.exog.T, strict=True)), **numeric}
    if isinstance(x, int) and x not in choices and 0 <= x < len(model._names):
        x = model._names[x]
    if not isinstance(x, str | int) or x not in choices:
        raise ValueError(f"x={x!r} is not a numeric variable. Choose one of {list(choices)}.")
    return x, choices[x]


def _thinned(rows: Any) -> Any:
    return rows[np.unique(np.linspace(0, rows.size - 1, min(rows.size, _MOST_POINTS)).astype(int))]
