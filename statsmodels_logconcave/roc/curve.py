"""ROC curves from log-concave fits to controls and cases (Rufibach 2012)."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_logconcave.base.formatting import locations, number
from statsmodels_logconcave.base.numbers import as_numbers
from statsmodels_logconcave.base.options import check_flag, warn
from statsmodels_logconcave.base.sample import check_spread, read_sample
from statsmodels_logconcave.base.storage import Storable
from statsmodels_logconcave.base.summary import Facts, Summary, Table
from statsmodels_logconcave.base.types import FloatArray, Seed
from statsmodels_logconcave.base.variables import REMOVED
from statsmodels_logconcave.distributions.arrays import chance_to_exceed
from statsmodels_logconcave.distributions.build import fitted_law, smoothed_to_match
from statsmodels_logconcave.distributions.univariate.law import UnivariateLaw
from statsmodels_logconcave.graphics.roc import plot_roc
from statsmodels_logconcave.inference.bootstrap import replicate_limits
from statsmodels_logconcave.inference.resampling import run_replicates
from statsmodels_logconcave.solver import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def roc_curve(
    controls: ArrayLike, cases: ArrayLike, smooth: bool = False, *, missing: str = "raise"
) -> "RocCurve":
    """Estimate the ROC curve of a marker that is log-concave in both groups.

    High values of the marker count as a positive result. A skewed marker may need a log first: the
    true curve is the same on any increasing scale, but the assumption is not.

    Parameters
    ----------
    controls, cases : array_like of shape (n,)
        The marker in the two groups.
    smooth : bool, optional
        Use the smoothed fits.
    missing : {"raise", "drop"}, optional
        What to do about missing values.

    Returns
    -------
    RocCurve
        Call it on false-positive rates to get true-positive rates.

    References
    ----------
    Rufibach (2012), The International Journal of Biostatistics 8(1).

    Examples
    --------
    >>> import statsmodels_logconcave as lc
    >>> roc = lc.roc_curve([0.0, 1.0, 2.0], [1.0, 2.0, 3.0])  # two uniform fits
    >>> round(roc(0.25), 6), round(roc.auc, 6)
    (0.75, 0.875)
    """
    groups = []
    for name, values in (("controls", controls), ("cases", cases)):
        sample = read_sample(values, missing=missing, name=name)
        if sample.dim > 1:
            raise ValueError(f"{name} has {sample.dim} columns. Pass the values of one marker.")
        check_spread(sample, name)
        groups.append(np.sort(sample.values))
    return RocCurve(groups[0], groups[1], check_flag(smooth, "smooth"))


class RocCurve(Storable):
    """The true-positive rate as a function of the false-positive rate. See `roc_curve`.

    Attributes
    ----------
    auc : float
        The area under the curve: the chance that a case's marker exceeds a control's.
    empirical_auc : float
        The same share among the observed pairs, with ties counted half.
    controls_dist, cases_dist : law
        The two fitted laws.
    smooth : bool
        Whether those are smoothed.
    """

    _stored: ClassVar = {"groups": "_groups", "sizes": "_sizes"}

    def __init__(self, controls: FloatArray, cases: FloatArray, smooth: bool) -> None:
        self._groups: tuple[FloatArray, FloatArray] | None = (controls, cases)
        self._sizes = controls.size, cases.size
        self.smooth = smooth
        self.controls_dist, self.cases_dist = _fit(controls, smooth), _fit(cases, smooth)
        self.auc = chance_to_exceed(self.cases_dist, self.controls_dist)
        ranks = np.searchsorted(controls, cases, "left") + np.searchsorted(controls, cases, "right")
        self.empirical_auc = float(ranks.mean() / (2 * controls.size))

    def __call__(self, fpr: ArrayLike) -> Any:
        """Return the true-positive rates at the false-positive rates `fpr`."""
        return self.cases_dist.sf(self.threshold(fpr))

    def threshold(self, fpr: ArrayLike) -> Any:
        """Return the marker's cut-offs that give the false-positive rates `fpr`."""
        return self.controls_dist.isf(fpr)

    def conf_int(
        self,
        fpr: ArrayLike | None = None,
        alpha: float = 0.05,
        *,
        reps: int = 999,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Any:
        """Return percentile bootstrap limits, from resampling each group's observations.

        Parameters
        ----------
        fpr : array_like, optional
            Where to give pointwise limits for the curve. By default, they are for the area.
        alpha : float, optional
            One minus the confidence level.
        reps, rng, n_jobs, progress
            As for `LogConcaveDensityResults.bootstrap`.

        Returns
        -------
        (lower, upper) for the area, else an ndarray of shape (len(fpr), 2), or a DataFrame
        """
        groups, smooth = self._observations(), self.smooth
        rates = None if fpr is None else as_numbers(fpr, "fpr").reshape(-1)
        if rates is not None and np.isnan(self(rates)).any():
            raise ValueError("fpr has missing values. Pass rates between 0 and 1.")

        def replicate(generator: np.random.Generator) -> Any:
            controls, cases = (_fit(generator.choice(x, x.size), smooth) for x in groups)
            return (
                chance_to_exceed(cases, controls)
                if rates is None
                else cases.sf(controls.isf(rates))
            )

        options: dict[str, Any] = {"rng": rng, "n_jobs": n_jobs, "progress": progress}
        replicates = run_replicates(replicate, reps, description="ROC bootstrap", **options)
        limits = replicate_limits(replicates.values, alpha)
        if isinstance(fpr, pd.Series):
            return pd.DataFrame(limits, index=fpr.index, columns=["lower", "upper"])
        return tuple(limits.tolist()) if rates is None else limits

    def summary(self) -> Summary:
        """Tabulate the area, and the curve at some usual false-positive rates."""
        facts = Facts(
            [("No. Controls", self._sizes[0]), ("No. Cases", self._sizes[1])],
            [("Area", f"{self.auc:.4f}"), ("Empirical area", f"{self.empirical_auc:.4f}")],
            "Smoothed Log-Concave ROC Curve" if self.smooth else "Log-Concave ROC Curve",
        )
        rates = np.array([0.01, 0.05, 0.1, 0.2, 0.3, 0.5])
        cutoffs = locations(self.threshold(rates), self.controls_dist.std())
        rows = zip(map(number, rates), (f"{p:.4f}" for p in self(rates)), cutoffs, strict=True)
        header = ["False-positive rate", "True-positive rate", "Threshold"]
        return Summary([facts, Table(rows, header)])

    def plot(self, *, ax: Any = None, alpha: float | None = None, **options: Any) -> "Figure":
        """Draw the curve beside the empirical one.

        With `alpha`, shade pointwise 1 - alpha limits; `options` then go to `conf_int`.
        """
        if options and alpha is None:
            raise TypeError(f"{', '.join(options)} would go to conf_int(), which needs alpha too.")
        rates = np.linspace(0, 1, 201) ** 2
        limits = None if alpha is None else self.conf_int(rates, alpha, **{"rng": 0, **options})
        return plot_roc(self, rates, self._groups, limits, alpha, ax)

    def remove_data(self) -> None:
        """Drop the observations, which only `conf_int` and the empirical curve need."""
        self._groups = None

    def __repr__(self) -> str:
        return f"<RocCurve with area {self.auc:.4f}>"

    def _observations(self) -> tuple[FloatArray, FloatArray]:
        if self._groups is None:
            raise ValueError(REMOVED)
        return self._groups


def _fit(values: FloatArray, smooth: bool) -> UnivariateLaw:
    solution = solve(values)
    if not solution.converged:
        warn("A fit behind the ROC curve did not converge. Check the data.", ConvergenceWarning)
    law = fitted_law(solution)
    return smoothed_to_match(law, values) if smooth else law
