"""The results of a fit to censored observations."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from statsmodels_logconcave.base.formatting import number
from statsmodels_logconcave.base.options import as_generator
from statsmodels_logconcave.base.summary import Facts, Summary
from statsmodels_logconcave.base.types import FloatArray, Seed
from statsmodels_logconcave.density.base_results import FittedDensity
from statsmodels_logconcave.density.bootstrap import BootstrapResults, bootstrap_statistic
from statsmodels_logconcave.density.summary import fit_facts, heading_of, univariate_tables
from statsmodels_logconcave.distributions.arrays import map_points, tail_slopes
from statsmodels_logconcave.distributions.univariate.law import as_probabilities
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.distributions.univariate.smoothed import SmoothedUnivariateLogConcave
from statsmodels_logconcave.graphics.censored import plot_censored
from statsmodels_logconcave.inference.bootstrap import check_unweighted
from statsmodels_logconcave.solver.censored import CensoredSolution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from statsmodels_logconcave.censored.model import CensoredLogConcaveDensity


class CensoredLogConcaveDensityResults(FittedDensity):
    """A log-concave density fitted to censored observations, plain or smoothed.

    With a cure fraction, `dist` is the law of those who do have the event, while `pdf`, `cdf`,
    `sf`, `hazard`, `ppf` and `rvs` here are for everybody: `sf` levels off at `cure`, and the cured
    have an infinite time. `sample_cov` spreads each observation over its interval as fitted.

    Attributes
    ----------
    dist : law
        The fitted law. It has an unbounded exponential tail where the data call for one.
    cure : float
        The share that never has the event; 0 unless `fit` allowed one.
    nobs, converged, iterations, bandwidth, model
        As in `LogConcaveDensityResults`.
    """

    _stored: ClassVar = {"options": "_options", "counts": "_counts"}
    model: "CensoredLogConcaveDensity"

    def __init__(
        self,
        model: "CensoredLogConcaveDensity",
        dist: UnivariateLogConcave,
        found: CensoredSolution,
        variance: float,
        options: dict[str, Any],
    ) -> None:
        observations = model._observations
        super().__init__(model, dist, found.solution, "em", observations.sample, variance)
        self.cure, self._options = float(found.cure), options
        self._counts = observations.counts()

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log-density at `x`."""
        return self.dist.logpdf(x) + math.log1p(-self.cure)

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density at `x`."""
        return (1 - self.cure) * self.dist.pdf(x)

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability of an event by `x`."""
        return (1 - self.cure) * self.dist.cdf(x)

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability of no event by `x`: the survival function."""
        return self.cure + (1 - self.cure) * self.dist.sf(x)

    def hazard(self, x: ArrayLike) -> Any:
        """Return the hazard rate at `x`."""
        return self.pdf(x) / self.sf(x) if self.cure else self.dist.hazard(x)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the quantiles at the probabilities `q`; inf beyond 1 - cure."""

        def quantiles(p: FloatArray) -> FloatArray:
            share = as_probabilities(p) / (1 - self.cure)
            return np.where(share > 1, np.inf, self.dist.ppf(np.minimum(share, 1.0)))

        return map_points(self.dist, quantiles, q, name="q")

    def rvs(self, size: Any = None, *, rng: Seed = None) -> Any:
        """Draw independent event times; inf for the cured."""
        generator = as_generator(rng)
        times = self.dist.rvs(size, rng=generator)
        if self.cure:
            times = np.where(generator.random(np.shape(times)) < self.cure, np.inf, times)[()]
        return times

    def to_json(self) -> str:
        """Return the fitted law as text for `read_json`. To keep the whole fit, use `save`."""
        if self.cure:
            raise ValueError(
                "The cure fraction is not part of the law, and would be lost. "
                "Use save(), or dist.to_json() for the law of the uncured alone."
            )
        return super().to_json()

    def summary(self, title: str | None = None) -> Summary:
        """Summarise the fit, under the heading `title` if given."""
        left, right, notes = fit_facts(self)
        right += [(kind, count) for kind, count in self._counts.items() if count]
        if self._options["cure"] != 0:
            how = "estimated" if self._options["cure"] is None else "fixed"
            left.append((f"Cure fraction ({how})", number(self.cure, 4)))
            notes.append("Below the first block, all figures are for those who are not cured.")
        for side, slope in zip(("Left", "Right"), tail_slopes(self._unsmoothed), strict=True):
            if slope is not None:
                left.append((f"{side} tail's log-slope", number(slope)))
                notes.append(
                    f"The {side.lower()} tail is exponential, by extrapolation beyond the data. "
                    "The mean and the variances depend on it."
                )
        if self._counts["Exact"] < self.nobs:
            notes.append(
                "The sample variance spreads each observation over its interval as fitted."
            )
        if not self._counts["Exact"]:
            notes.append(
                "Without exact observations the data fix only the probabilities of their "
                "intervals. Other shapes within them, with other knots, may fit equally well."
            )
        tables = univariate_tables(self, None, notes)
        heading = (
            heading_of(self, "Censored Log-Concave Density Results") if title is None else title
        )
        return Summary([Facts(left, right, heading), *tables], notes)

    def plot(self, kind: str = "survival", *, ax: Any = None, smoothed: bool = False) -> "Figure":
        """Draw the fit.

        Parameters
        ----------
        kind : {"survival", "cdf", "density", "logdensity", "hazard"}, optional
            The first two add the estimate that assumes no shape: Kaplan and Meier's for
            right-censored data, else Turnbull's.
        ax : matplotlib Axes, optional
        smoothed : bool, optional
            Add the smoothed curve. Smoothed results always show it.
        """
        curves = self._curves(smoothed or self.bandwidth is not None)
        intervals = None if self.model.endog is None else self.model._observations.distinct()
        return plot_censored(*curves, intervals, self._variables.names[0], kind, ax)

    def bootstrap(
        self,
        statistic: Callable[[Any], Any],
        reps: int = 999,
        *,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> BootstrapResults:
        """Bootstrap a functional of `dist`, by resampling the observed intervals.

        The arguments are those of `LogConcaveDensityResults.bootstrap`.
        """
        check_unweighted(self._weighted, "bootstrap")
        model, observations = self.model, self.model._observations

        def replicate(generator: np.random.Generator) -> Any:
            law, found = model._solve(observations.resampled(generator), self._options)
            if not found.solution.converged:
                raise RuntimeError("EM did not converge")
            if self.bandwidth is None:
                return law
            deficit = found.variance * self.nobs / (self.nobs - 1) - law.var()
            width = math.sqrt(deficit) if self._default_kernel else self.bandwidth
            return SmoothedUnivariateLogConcave(law, width)

        options: dict[str, Any] = {"rng": rng, "n_jobs": n_jobs, "progress": progress}
        return bootstrap_statistic(
            statistic, self.dist, self.dist, replicate, "the observed intervals", reps, **options
        )

    def _loglike(self) -> float:
        lower, upper, weights = self.model._observations.distinct()
        # Subtract within the nearer tail, where probabilities are accurate.
        high = lower > self.dist.median()
        outer = np.where(high, self.dist.logsf(lower), self.dist.logcdf(upper))
        inner = np.where(high, self.dist.logsf(upper), self.dist.logcdf(lower))
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.where(outer > inner, outer + np.log(-np.expm1(inner - outer)), -np.inf)
            narrow = (lower == upper) | (outer - inner < 1e-6)  # there that difference cancels
            widths = np.log(np.where(lower == upper, 1.0, upper - lower))
            logs = np.where(narrow, self.dist.logpdf((lower + upper) / 2) + widths, logs)
            logs = np.logaddexp(logs + math.log1p(-self.cure), np.log(self.cure * np.isinf(upper)))
        return float(self.nobs * np.average(logs, weights=weights))
