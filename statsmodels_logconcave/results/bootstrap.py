"""The bootstrap of a fitted distribution (Cule, Samworth and Stewart 2010, section 7)."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.options import check_choice, check_count
from statsmodels_logconcave.base.reporting.formatting import location, number
from statsmodels_logconcave.base.reporting.summary import Facts, Summary, Table
from statsmodels_logconcave.base.storage import Storable
from statsmodels_logconcave.base.types import FloatArray, Seed
from statsmodels_logconcave.distributions.arrays import draw_rows
from statsmodels_logconcave.distributions.base import Law
from statsmodels_logconcave.graphics.bootstrap import plot_replicates
from statsmodels_logconcave.inference.bootstrap import Refit, replicate_limits
from statsmodels_logconcave.inference.resampling import Replicates, run_replicates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_SAMPLE = 50_000_000


class BootstrapResults(Storable):
    """A statistic of a fit, and its values on refitted samples.

    Attributes
    ----------
    estimate : float, ndarray or Series
        The statistic of the fit itself.
    replicates : ndarray of shape (reps, ...)
        Its value in each replicate that succeeded.
    failed : int
        How many replicates did not.
    source : str
        What the samples were drawn from.
    """

    _stored: ClassVar = {"axes": "_axes", "estimate": "_estimate", "target": "_target"}

    def __init__(self, estimate: Any, target: Any, replicates: Replicates, source: str) -> None:
        # `target` is the statistic of the distribution sampled: what the replicates estimate.
        self._axes = estimate.axes if isinstance(estimate, pd.Series | pd.DataFrame) else None
        self._estimate, self._target = np.array(estimate, dtype=float), target
        self.replicates, self.failed, self.source = replicates.values, replicates.failed, source

    @property
    def estimate(self) -> Any:
        """The statistic of the fit itself."""
        return self._labelled(self._estimate)

    @property
    def bse(self) -> Any:
        """The standard error: the standard deviation of the replicates."""
        return self._labelled(self.replicates.std(axis=0, ddof=1))

    @property
    def bias(self) -> Any:
        """The replicates' mean, minus the statistic of the distribution that they came from."""
        return self._labelled(self.replicates.mean(axis=0) - self._known_target())

    def conf_int(self, alpha: float = 0.05, *, method: str = "basic") -> Any:
        """Return pointwise confidence limits, along a last axis of length 2.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level.
        method : {"basic", "percentile"}, optional
            "basic" subtracts the replicates' errors from the estimate, which removes the fit's
            bias towards too little spread. "percentile" takes the replicates' own quantiles: it
            doubles that bias, but never leaves the statistic's range.

        Returns
        -------
        ndarray or DataFrame
            The lower and upper limit of each entry of the statistic.
        """
        limits = replicate_limits(self.replicates, alpha)
        if check_choice(method, "method", ("basic", "percentile")) == "basic":
            errors = limits[..., ::-1] - self._known_target()[..., None]
            limits = self._estimate[..., None] - errors
        if self._axes is None:
            return limits
        return pd.DataFrame(limits.reshape(-1, 2), index=self._index(), columns=["lower", "upper"])

    def summary(self, alpha: float = 0.05, *, method: str = "basic") -> Summary:
        """Tabulate the estimate, its standard error and the limits of `conf_int`.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level.
        method : {"basic", "percentile"}, optional
            As for `conf_int`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or use its ``as_html``, ``as_latex`` or ``as_csv``.
        """
        limits = np.asarray(self.conf_int(alpha, method=method)).reshape(-1, 2)
        columns = self._names(), self._estimate.reshape(-1), np.ravel(self.bse), limits
        rows = [
            [name, location(value, bse, 3), number(bse, 3), *(location(e, bse, 3) for e in ends)]
            for name, value, bse, ends in zip(*columns, strict=True)
        ]
        facts = Facts(
            [("Samples from", self.source), ("Interval", method)],
            [("Replicates", len(self.replicates)), ("Failed", self.failed)],
            "Bootstrap Results",
        )
        header = ["", "estimate", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        return Summary([facts, Table(rows, header)])

    def plot(self, entry: int = 0, *, ax: Any = None) -> "Figure":
        """Draw a histogram of the replicates; for an array statistic, of its entry `entry`.

        Parameters
        ----------
        entry : int, optional
            Which entry to draw, if the statistic is an array.
        ax : matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if check_count(entry, "entry", minimum=0) >= self._estimate.size:
            raise ValueError(f"entry must be below {self._estimate.size}, the statistic's size.")
        values = self.replicates.reshape(len(self.replicates), -1)[:, entry]
        return plot_replicates(values, self._estimate.flat[entry], self._names()[entry], ax)

    def _known_target(self) -> FloatArray:
        if self._target is None:
            raise ValueError(
                "The statistic cannot be computed for the distribution that the samples were "
                "drawn from, so the replicates' errors are unknown. Use method='percentile'."
            )
        return np.asarray(self._target)

    def _labelled(self, values: Any) -> Any:
        if self._axes is None:
            return float(values) if np.ndim(values) == 0 else values.copy()
        return (pd.Series if len(self._axes) == 1 else pd.DataFrame)(values.copy(), *self._axes)

    def _index(self) -> Any:
        axes: Any = self._axes
        return axes[0] if len(axes) == 1 else pd.MultiIndex.from_product(axes)

    def _names(self) -> list[str]:
        if self._axes is not None:
            return [str(label) for label in self._index()]
        return [f"statistic{list(at) or ''}" for at in np.ndindex(self._estimate.shape)]


def bootstrap_statistic(
    statistic: Callable[[Any], Any],
    fitted: Any,
    sampled: Any,
    replicate: Callable[[np.random.Generator], Any],
    source: str,
    reps: int,
    **options: Any,
) -> BootstrapResults:
    """Bootstrap `statistic` of `fitted`, where `replicate` returns an estimate of `sampled`.

    `source` names what is sampled, and `options` go to `run_replicates`.
    """
    if not callable(statistic):
        raise TypeError(
            "statistic must be a function of a distribution, such as lambda dist: dist.median()."
        )

    def finite(value: Any) -> FloatArray:
        values = as_numbers(value, "The result of statistic")
        if values.size == 0 or not np.isfinite(values).all():
            raise ValueError("statistic gave an empty, infinite or NaN result. Choose another.")
        return values

    estimate = statistic(fitted)
    target: FloatArray | None = finite(estimate)
    if sampled is not fitted:
        try:
            target = finite(statistic(sampled))
        except (AttributeError, ValueError):  # it asks for knots, say, of a smoothed distribution
            target = None
    replicates = run_replicates(
        lambda generator: finite(statistic(replicate(generator))),
        check_count(reps, "reps", minimum=2),
        description="Bootstrap",
        **options,
    )
    return BootstrapResults(estimate, target, replicates, source)


def bootstrap_law(
    statistic: Callable[[Any], Any],
    fitted: Law,
    source: Law,
    name: str,
    refit: Refit,
    nobs: int,
    reps: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> BootstrapResults:
    """Bootstrap `statistic` of the distribution `fitted`, by refitting `nobs` draws from `source`.

    `name` says what that is.
    """
    if nobs > _LARGEST_SAMPLE:
        raise ValueError(
            f"Each replicate would draw {nobs:,} observations, too many to hold. "
            "Check that freq_weights are counts of observations."
        )
    return bootstrap_statistic(
        statistic,
        fitted,
        source,
        lambda generator: refit(draw_rows(source, nobs, generator), generator),
        name,
        reps,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
