"""The fan chart of a forecast."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.options import check_share
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.graphics.canvas import FIT, add_legend, literal, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from statsmodels_logconcave.results.prediction import LogConcaveForecastResults


class Past(NamedTuple):
    """The end of a series."""

    name: str
    values: FloatArray
    length: int  # of the whole series
    dates: Any  # or years, of these values and of any forecasts, if the series has them


def plot_fan(
    series: Past, prediction: "LogConcaveForecastResults", ahead: bool, levels: Any, ax: Any
) -> "Figure":
    """Draw the series and intervals that follow it or lie along it."""
    shares = sorted(
        (check_share(level, "Each of levels") for level in np.ravel(levels)), reverse=True
    )
    mean = np.asarray(prediction.predicted_mean)
    bands = [np.asarray(prediction.conf_int(1 - share)) for share in shares]

    observed, length, dated = series.values, series.length, series.dates is not None
    past: Any = np.arange(length - observed.size, length)
    times: Any = np.arange(length, length + mean.size) if ahead else past
    if dated:
        past, future = np.split(_dates(series.dates), [observed.size])
        times = future if ahead else past
    if ahead and observed.size:  # the fan opens from the last value
        times, mean = np.r_[past[-1:], times], np.r_[observed[-1], mean]
        bands = [np.r_[[[observed[-1]] * 2], band] for band in bands]

    figure, (axis,) = panels(ax, size=(7.6, 4.2))
    axis.plot(past, observed, color="#333333", lw=1.2, label="Observed", zorder=3)
    axis.plot(times, mean, color=FIT, lw=1.8, label="Forecast" if ahead else "One step ahead")
    for count, (share, band) in enumerate(zip(shares, bands, strict=True), start=1):
        tint = 1 - (1 - _rgb(FIT)) * 0.5 * count / len(shares)
        axis.fill_between(times, *band.T, color=tint, lw=0, label=f"{100 * share:g}%")
    axis.set_ylabel(literal(series.name))
    axis.set_xlabel("" if dated else "Position in the series")
    add_legend(axis)
    return figure


def _dates(index: Any) -> Any:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    return (index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index).to_numpy()


def _rgb(colour: str) -> Any:
    return np.array(list(bytes.fromhex(colour[1:]))) / 255
