"""The results of a log-concave density fit."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_logconcave.base.inputs.sample import Sample
from statsmodels_logconcave.base.model import SampleModel, variables_of
from statsmodels_logconcave.base.options import check_flag, warn
from statsmodels_logconcave.base.reporting.summary import Summary
from statsmodels_logconcave.base.types import FloatArray, Seed
from statsmodels_logconcave.density.base_results import FittedDensity
from statsmodels_logconcave.density.refit import refit_density
from statsmodels_logconcave.density.summary import summarise_density
from statsmodels_logconcave.distributions.base import Law
from statsmodels_logconcave.distributions.build import smoothed_to_match
from statsmodels_logconcave.distributions.transformed import Maps, in_data_units, maps_of
from statsmodels_logconcave.distributions.transformed.choice import Request, mapped_by
from statsmodels_logconcave.graphics.univariate import plot_univariate
from statsmodels_logconcave.hypotheses.checked_data import counted_rows
from statsmodels_logconcave.hypotheses.logconcavity import (
    offending_projection,
    rejection,
    run_for_summary,
    run_sample_test,
)
from statsmodels_logconcave.hypotheses.mapped_scheme import as_recorded
from statsmodels_logconcave.hypotheses.results import ResamplingTestResult
from statsmodels_logconcave.hypotheses.rounding import Rounding, find_rounding
from statsmodels_logconcave.hypotheses.screen import Departure, Look, look_at_sample
from statsmodels_logconcave.hypotheses.verdict import density_verdict
from statsmodels_logconcave.inference.bootstrap import (
    check_fixed_scale,
    check_unweighted,
)
from statsmodels_logconcave.inference.intervals import Intervals
from statsmodels_logconcave.inference.mapped_intervals import MappedIntervals
from statsmodels_logconcave.inference.tail_index import tail_index
from statsmodels_logconcave.results.bootstrap import BootstrapResults, bootstrap_law
from statsmodels_logconcave.solver import Solution
from statsmodels_logconcave.solver.univariate import distinct_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LogConcaveDensityResults(FittedDensity):
    """A fitted log-concave density: plain, smoothed or predictive.

    Attributes
    ----------
    dist : distribution
        The fitted distribution, with moments, quantiles, sampling and more.
    nobs : int
        The number of rows with positive weight, each counted `freq_weights` times.
    converged : bool
        Whether the solver met its stopping rule.
    iterations : int
        How many rounds it ran.
    method : str
        The algorithm.
    llf_gap : float or None
        After ``fit(certify=True)``: no log-concave density beats ``llf + llf_gap``.
    bandwidth : float, matrix or None
        After `smooth`: the kernel's standard deviation, or its covariance matrix.
    model : LogConcaveDensity
    """

    _stored: ClassVar = {
        "binned": "_binned",
        "mode_interval": "_mode_interval",
        "lattice": "_lattice",
        "screened": "_screened",
        "options": "_options",
    }
    _options: dict[str, Any] | None = None  # those of `fit`, for refits
    _screened: tuple[str, ...] | None = None  # the departure beyond chance, or nothing
    _lattice: tuple[FloatArray, FloatArray] | None = None  # the rounding's steps and origins

    def __init__(
        self,
        model: SampleModel,
        dist: Law,
        solution: Solution,
        method: str,
        sample_cov: Any,
        binned: tuple[FloatArray, FloatArray] | None = None,
        request: Request | None = None,
        maps: Maps | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        sample = variables_of(model).sample
        super().__init__(model, dist, solution, method, sample, sample_cov, request, maps)
        self._options = options
        self._binned = binned  # the grid points and their weights, after fit(grid=...)
        self._mode_interval: tuple[float, float] | None = None

    def predict(self, x: ArrayLike | None = None) -> Any:
        """Return the density at `x`, by default at the observations.

        Parameters
        ----------
        x : array_like or table, optional
            The points. Named columns are matched by name, and go through the model's formula.

        Returns
        -------
        float, ndarray or Series
            One value for each point. A pandas input keeps its index.
        """
        if x is not None:
            return self.pdf(x)
        sample = self._variables.sample
        density = self.dist.pdf(sample.values)
        return density if sample.index is None else pd.Series(density, index=sample.index)

    def summary(
        self, title: str | None = None, *, tests: bool | str | Sequence[str] = False
    ) -> Summary:
        """Summarise the fit. If the data are clearly not log-concave, the first note says so.

        Parameters
        ----------
        title : str, optional
            Replaces the heading.
        tests : bool, str or list of str, optional
            Add tests of log-concavity, with a fixed seed. True is the trace test for one column,
            and the projection test for several. For the names see `test_logconcavity`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or use its ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> res = lc.LogConcaveDensity(sm.datasets.nile.load().data["volume"]).fit()
        >>> "Log-Likelihood" in res.summary().as_text()
        True
        """
        default = "trace" if self.dist.dim == 1 else "projection"
        done = run_for_summary(tests, default, self.test_logconcavity)
        grid_points = None if self._binned is None else self._binned[0].size
        return summarise_density(
            self,
            self._details(),
            title,
            done,
            self._verdict(done),
            self._quick_mode_interval(),
            grid_points,
        )

    def plot(
        self, kind: str | None = None, *, ax: Any = None, scale: str = "data", **options: Any
    ) -> "Figure":
        """Draw the fit.

        Parameters
        ----------
        kind : str, optional
            In one dimension "density" (the default), "logdensity", "cdf", "hazard", "fit" (the
            empirical CDF less the fitted one, beside what chance gives), "quantiles" (the data's
            against the fit's), "diagnostic" (the process H, which checks the optimiser only), or
            "all" for all but the hazard. In several, "contour" (the default for two columns),
            "surface", "hdr" or "marginals" (the default for more).
        ax : matplotlib Axes, optional
            Where to draw; one for each panel.
        scale : {"data", "transformed"}, optional
            After ``fit(transform=...)``, draw in the data's units, or on the scale on which the
            fit is log-concave. H is always drawn on the latter.
        **options
            In one dimension: `data` ("histogram", "rug" or None) and `bins`; `smoothed`, False to
            leave out the smoothed curve; `alpha`, to shade 1 - alpha intervals for the density or
            the CDF; `simultaneous`, to shade a band for the whole CDF. For "hdr": `probs`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        view, maps, names = self._shown_on(scale)
        sample = self._variables.sample_if_kept
        if maps is not None and sample is not None:
            sample = self._mapped_sample()
            view.model = type(self.model)(sample.values, sample.weights, sample.freq_weights)
        if self.dist.dim == 1:
            curves, nobs = view._curves, self._equivalent_nobs
            return plot_univariate(
                view, curves, view._points, nobs, names[0], kind, ax=ax, **options
            )
        from statsmodels_logconcave.graphics.multivariate import plot_multivariate

        return plot_multivariate(view.dist, sample, names, kind=kind, ax=ax, **options)

    def conf_int_mode(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the likelihood-ratio interval for the mode (Doss and Wellner 2019).

        It holds the points that can be the mode at little cost in likelihood. Like all intervals
        here it is for one dimension, and comes from the unsmoothed fit. After a `transform` that
        likelihood ratio does not apply, and the interval is a wider one: the points at which
        `conf_int_pdf` reaches the highest of its lower limits.

        Parameters
        ----------
        alpha : float, optional
            One minus the confidence level, from 0.001 to 0.9.

        Returns
        -------
        tuple of float
            The lower and the upper limit.

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> res = lc.LogConcaveDensity(sm.datasets.nile.load().data["volume"]).fit()
        >>> low, high = res.conf_int_mode()
        >>> bool(low < res.mode < high)
        True
        """
        interval = self._intervals("conf_int_mode").mode(alpha)
        self._warn_of_choice("conf_int_mode")
        return interval

    def conf_int_pdf(self, x: ArrayLike, alpha: float = 0.05) -> Any:
        """Return pointwise intervals for the density.

        They need no tuning: the spacing of the knots around x acts as a bandwidth, as in Deng, Han
        and Sen (2023). They cover too little at a kink of the true log-density.

        Parameters
        ----------
        x : array_like
            The points.
        alpha : float, optional
            One minus the confidence level, from 0.001 to 0.9.

        Returns
        -------
        ndarray of shape (len(x), 2), or a DataFrame with `lower` and `upper` for pandas input
        """
        intervals = self._intervals("conf_int_pdf")
        self._warn_of_choice("conf_int_pdf")
        return self._limits(lambda t: intervals.pdf(t, alpha), self._variables.transform(x))

    def conf_int_cdf(self, x: ArrayLike, alpha: float = 0.05, *, simultaneous: bool = False) -> Any:
        """Return intervals for the CDF.

        Parameters
        ----------
        x : array_like or table
            The points. Named columns are matched by name, and go through the model's formula.
        alpha : float, optional
            One minus the confidence level.
        simultaneous : bool, optional
            Give Kolmogorov's band around the empirical CDF, which covers the whole curve. By
            default they are pointwise score intervals around the fitted CDF.

        Returns
        -------
        ndarray of shape (n, 2), or DataFrame
            The lower and upper limits; a DataFrame for pandas input.
        """
        intervals = self._intervals("conf_int_cdf")
        limits = intervals.cdf_band if check_flag(simultaneous, "simultaneous") else intervals.cdf
        return self._limits(lambda t: limits(t, alpha), self._variables.transform(x))

    def conf_int_ppf(self, q: ArrayLike, alpha: float = 0.05) -> Any:
        """Return pointwise intervals for the quantiles at `q`, shaped as by `conf_int_pdf`.

        A limit is infinite where the sample is too small to bound the quantile on that side.

        Parameters
        ----------
        q : array_like
            Probabilities, from 0 to 1.
        alpha : float, optional
            One minus the confidence level.

        Returns
        -------
        ndarray of shape (n, 2), or DataFrame
            The lower and upper limits; a DataFrame for pandas input.
        """
        intervals = self._intervals("conf_int_ppf")
        return self._limits(lambda p: intervals.ppf(p, alpha), q, "q")

    def bootstrap(
        self,
        statistic: Callable[[Any], Any],
        reps: int = 999,
        *,
        rng: Seed = None,
        smooth: bool | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> BootstrapResults:
        """Bootstrap any functional, by refitting samples drawn from the fit.

        After ``fit(transform=...)`` each sample is rounded as the data were, and a map that was
        chosen is chosen again.

        Parameters
        ----------
        statistic : callable
            Takes a distribution like `dist`, and returns a number or an array.
        reps : int, optional
            The number of replicates.
        rng : int or numpy.random.Generator, optional
            Source of randomness. The same seed gives the same result for any `n_jobs`.
        smooth : bool, optional
            Draw the samples from the smoothed fit. By default, from `dist`.
        n_jobs : int, optional
            The number of workers; -1 uses all cores.
        progress : bool, optional
            Show a progress bar. By default slow work does, on a terminal or in a notebook.

        Returns
        -------
        BootstrapResults
            With `estimate`, `bse` and ``conf_int()``.

        Examples
        --------
        >>> import numpy as np
        >>> import statsmodels_logconcave as lc
        >>> res = lc.LogConcaveDensity(np.random.default_rng(0).normal(size=100)).fit()
        >>> round(res.bootstrap(lambda dist: dist.mean(), reps=199, rng=0).bse, 1)
        0.1
        """
        check_unweighted(self._weighted, "bootstrap")
        source, name = self.dist, "the fit"
        if smooth is not None and check_flag(smooth, "smooth") and self.bandwidth is None:
            source, name = self.smooth().dist, "the smoothed fit"
        elif smooth is not None and not smooth and self._form:
            source = in_data_units(self._unsmoothed, self._maps)
            name = "the plain fit" if self._predictive else "the fit before smoothing"
        kernel: Any = None if self.bandwidth is None else np.asarray(self.bandwidth)
        kernel = "predictive" if self._predictive else "deficit" if self._default_kernel else kernel
        request = self._request
        refit = plain_refit = refit_density(
            self._variables.labels, kernel, request, self._options or {}, self.converged
        )
        if request is not None:
            if isinstance(kernel, np.ndarray):
                check_fixed_scale(request)
            rounding = self._rounding()

            def refit(points: FloatArray, generator: np.random.Generator) -> Law:
                return plain_refit(as_recorded(points, rounding, request), generator)

        return bootstrap_law(
            statistic, self.dist, source, name, refit, self.nobs, reps, rng, n_jobs, progress
        )

    def tail_index(
        self, method: str = "pickands", k: ArrayLike | None = None, *, endpoint: float | None = None
    ) -> pd.DataFrame:
        """Estimate the extreme-value index of the upper tail (Müller and Rufibach 2009).

        The classical estimators are computed from the fit's quantiles in place of the order
        statistics, which makes them far steadier in k. A log-concave distribution has an index
        between -1 and 0: heavy tails break the assumption, and only a fit with a `transform` can
        find their positive index.

        Parameters
        ----------
        method : {"pickands", "falk", "mvue"}, optional
            Pickands' estimator, Falk's, or Falk's for a known upper `endpoint`.
        k : array_like of int, optional
            How many of the largest observations to use. By default every possible number, or
            2,000 of them spread on a log scale.
        endpoint : float, optional
            The upper end of the true support, for "mvue".

        Returns
        -------
        DataFrame
            For each k the `smoothed` estimate, and the `empirical` one from the order statistics,
            which is NaN where ties leave it undefined.
        """
        self._univariate("tail_index")
        check_unweighted(self._weighted, "tail_index")
        return tail_index(
            in_data_units(self._unsmoothed, self._maps), *self._counts(), method, k, endpoint
        )

    def test_logconcavity(self, method: str = "trace", **options: Any) -> Any:
        """Test whether the data come from a log-concave density.

        After ``fit(transform=...)`` the question is whether they do after such a map. Each
        replicate is then rounded as the data were, and a map that was chosen is chosen again.

        Parameters
        ----------
        method : {"trace", "projection", "multiscale", "permutation"}, optional
            See `trace_test`, `projection_test`, `multiscale_test` and `permutation_test`. With
            several columns the projection test is the fastest, and has the most power. Unlike the
            others, it chooses a map for the data alone.
        **options
            That function's options, such as `reps`, `rng` and `n_jobs`.

        Returns
        -------
        test result
            With `statistic`, `pvalue`, ``summary()`` and ``plot()``.

        Examples
        --------
        >>> import statsmodels_logconcave as lc
        >>> import statsmodels.api as sm
        >>> res = lc.LogConcaveDensity(sm.datasets.nile.load().data["volume"]).fit()
        >>> res.test_logconcavity("trace", rng=0).pvalue > 0.01
        True
        """
        return run_sample_test(self._variables.sample, method, request=self._request, **options)

    def remove_data(self) -> None:
        """Drop the observations. `dist`, `summary()`, `smooth()` and `bootstrap()` still work.

        This is no guarantee of privacy: the knots are observations.
        """
        self._departure()
        self._quick_mode_interval()
        if self._request is not None and self.model.endog is not None:
            self._rounding()
        super().remove_data()

    def _loglike(self) -> float:
        return self._variables.sample.loglike(self.dist.logpdf)

    def _smoothed_law(self, bandwidth: Any) -> Any:
        if bandwidth is not None or self.dist.dim == 1 or self.model.endog is None:
            return super()._smoothed_law(bandwidth)
        # From the rows themselves, Â stays accurate across nearly collinear columns too.
        sample = self._mapped_sample()
        factor = sample.unbiasing_factor()
        return smoothed_to_match(self._unsmoothed, sample.values, sample.row_weights, factor)

    def _mapped_sample(self) -> Sample:
        """Return the observations on the scale of the fit."""
        sample = self._variables.sample
        return sample if self._maps is None else mapped_by(self._maps, sample)

    def _rounding(self) -> Rounding:
        if self._lattice is None:
            found = find_rounding(counted_rows(self._variables.sample)[0])
            self._lattice = found.steps, found.origins
        return Rounding(*self._lattice)

    def _points(self) -> tuple[FloatArray, FloatArray]:
        """Return the distinct values that were fitted, and their weights."""
        if self._binned is None:
            return self._counts()
        x, weights = self._binned
        return x if self._maps is None else self._maps[0].inverse(x), weights

    def _counts(self) -> tuple[FloatArray, FloatArray]:
        """Return the distinct observations, and the weight or count of each."""
        return distinct_values(self._variables.sample.values, self._variables.sample.row_weights)

    def _intervals(self, what: str) -> Intervals | MappedIntervals:
        self._univariate(what)
        check_unweighted(self._weighted, what)
        if self._binned is not None:
            raise ValueError(f"{what} needs the exact fit. Fit again without grid=.")
        if not self.converged:
            raise ValueError(f"{what} needs a converged fit. Fit again with a larger maxiter.")
        if (departure := self._departure()) is not None:
            verdict = density_verdict(departure, None, self._request)
            warn(
                f"{what} assumes a log-concave density, and may mislead. {verdict}",
                EstimationWarning,
            )
        maps = maps_of(self.dist)
        if maps is not None:
            return MappedIntervals(self._unsmoothed, self.nobs, self._counts, maps[0])
        return Intervals(self._unsmoothed, self.nobs, self._counts)

    def _look(self) -> Look:
        return look_at_sample(self._variables.sample, self._variables.names, self._maps)

    def _departure(self) -> Departure | None:
        """Return how the data depart from log-concavity, if a quick look shows that they do."""
        if self._screened is None and self.model.endog is not None:
            look = self._look()
            self._screened = tuple(look.departure()) if look.excess > 1 else ()
        return Departure(*self._screened) if self._screened else None

    def _verdict(self, tests: list[ResamplingTestResult]) -> list[str]:
        """Return the note that opens the summary if the model does not fit."""
        evidence, departure = rejection(tests), self._departure()
        if evidence is not None:
            departure = offending_projection(tests) or departure or self._look().departure()
        return [] if departure is None else [density_verdict(departure, evidence, self._request)]

    def _quick_mode_interval(self) -> tuple[float, float] | None:
        """Return the mode's 95% interval if it exists and takes no noticeable time."""
        endog = self.model.endog
        quick = endog is not None and endog.ndim == 1 and self.converged
        quick = quick and maps_of(self.dist) is None
        if self._mode_interval is None and quick and not self._weighted and self._binned is None:
            x, counts = self._counts()
            if x.size <= 20_000 and len(self.knots) <= 200:
                intervals = Intervals(self._unsmoothed, self.nobs, lambda: (x, counts))
                self._mode_interval = intervals.mode(0.05)
        return self._mode_interval
