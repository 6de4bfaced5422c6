"""The histogram of bootstrap replicates."""

from typing import TYPE_CHECKING, Any

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.graphics.canvas import FIT, add_legend, literal, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_replicates(values: FloatArray, estimate: float, name: str, ax: Any) -> "Figure":
    """Draw the replicates of one number, and the estimate among them."""
    figure, (axis,) = panels(ax)
    axis.hist(values, "sqrt", color="#c9c9c9", edgecolor="white", label="Replicates")
    axis.axvline(estimate, color=FIT, label="Estimate")
    axis.set(xlabel=literal(name), ylabel="Count")
    add_legend(axis)
    return figure
