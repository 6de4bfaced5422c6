"""What the results of the regression and the autoregression share."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import chdtrc
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults

from statsmodels_logconcave.base.options import check_flag, check_share
from statsmodels_logconcave.base.results import Storable
from statsmodels_logconcave.base.sample import Sample, weighted_cov
from statsmodels_logconcave.base.summary import Summary
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.piecewise import UnivariateLogConcave
from statsmodels_logconcave.graphics.regression import plot_diagnostics
from statsmodels_logconcave.hypotheses.logconcavity import refuse_weights, run_error_test
from statsmodels_logconcave.inference.coefficients import (
    Mechanism,
    Uncertainty,
    error_bootstrap,
    fisher_uncertainty,
    pairs_bootstrap,
    with_tails,
)
from statsmodels_logconcave.inference.restrictions import Restrictions
from statsmodels_logconcave.regression.linear import Estimate
from statsmodels_logconcave.regression.prediction import LogConcavePredictionResults, NormalBlur
from statsmodels_logconcave.regression.summary import summarise_linear
from statsmodels_logconcave.solver.regression import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LinearResults(Storable, LikelihoodModelResults):
    """Coefficients, their inference, and an error law. Labels are attached here, by no wrapper."""

    _title: str

    def __init__(self, model: Any, estimate: Estimate) -> None:
        self.model, self.nobs, self.k_constant = model, model.nobs, model.k_constant
        self.df_model, self.df_resid = model.df_model, model.df_resid
        self.converged, self.iterations = bool(estimate.converged), estimate.iterations
        self.cov_type, self.cov_kwds = estimate.cov_type, estimate.cov_kwds
        self.error_dist = UnivariateLogConcave._from_solution(estimate.errors)
        self._params, self._llf = estimate.params, float(estimate.errors.llf)
        self._notes, self._use_t = estimate.notes, True
        self._location = 0.0 if model.k_constant else self.error_dist.mean()
        # A dict of plain values, so that stored results do not depend on a private class.
        self._stored_uncertainty: dict[str, Any] | None = None

        residuals = self._residuals()
        unbiased = Sample(residuals, model.weights, model.freq_weights).unbiasing_factor()
        variance = unbiased * weighted_cov(residuals, model._row_weights())
        self.cov_deficit = variance - self.error_dist.var()
        # The residuals' variance exceeds that of least squares by the squared distance between
        # the two fits. In the model, that distance varies at most as least squares itself does.
        distance = max(variance / unbiased - model._normal_variance, 0.0)
        statistic = model._effective_nobs * distance / self.scale
        self._contrast_pvalue = float(chdtrc(self.df_model, statistic)) if self.df_model else 1.0

    @property
    def params(self) -> Any:
        """The estimated coefficients."""
        return self._by_name(self._params.copy())

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._llf

    @property
    def llf_normal(self) -> float:
        """The log-likelihood of the same model with normal errors, fitted by least squares."""
        return -self.nobs / 2 * (math.log(2 * math.pi * self.model._normal_variance) + 1)

    @property
    def aic(self) -> float:
        """Akaike's criterion, with the error law counted as one parameter.

        It compares log-concave fits to the same rows. It would flatter them against OLS.
        """
        return -2 * self._llf + 2 * (self.df_model + 2)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the parameters counted as for `aic`."""
        return -2 * self._llf + math.log(self.nobs) * (self.df_model + 2)

    @property
    def scale(self) -> float:
        """The unbiased least-squares estimate of the errors' variance."""
        rows = self.model._effective_nobs
        return self.model._normal_variance * rows / max(rows - self.df_model - 1, 1.0)

    @property
    def fittedvalues(self) -> Any:
        """The linear predictor of each row."""
        return self._by_row(self.model._arrays()[1] @ self._params)

    @property
    def resid(self) -> Any:
        """The response minus `fittedvalues`; `error_dist` is their fitted law."""
        return self._by_row(self._residuals())

    @property
    def bse(self) -> Any:
        """The standard errors. The first use runs the bootstrap."""
        return self._by_name(np.linalg.norm(self._uncertainty.root[:, :-1], axis=0))

    @property
    def df_resid_inference(self) -> float:
        """The degrees of freedom of tests and intervals.

        They are fewer than `df_resid`, because the standard errors rest on an estimated error
        law and on a limited number of replicates.
        """
        return self._uncertainty.df

    @property
    def tvalues(self) -> Any:
        """The coefficients over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> Any:
        """Two-sided p-values for the hypotheses that each coefficient is zero."""
        return self._by_name(2 * self._reference().sf(np.abs(np.asarray(self.tvalues))))

    @property
    def normalized_cov_params(self) -> Any:
        """`cov_params` over `scale`."""
        return self.cov_params() / self.scale

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return 1 - `alpha` intervals for the coefficients, as a lower and an upper column."""
        margin = self._reference().isf(check_share(alpha, "alpha") / 2) * np.asarray(self.bse)
        limits = np.column_stack([self._params - margin, self._params + margin])
        return pd.DataFrame(limits, index=self.model._names) if self.model._is_labelled else limits

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, cov_p: Any = None, other: Any = None
    ) -> Any:
        """Return the covariance matrix of the coefficients.

        Parameters
        ----------
        r_matrix, other : array_like, optional
            Return the covariance of ``r_matrix @ params`` with ``other @ params``, or with itself.
        column : int or list of int, optional
            Return the covariance of these coefficients only.
        cov_p : array_like, optional
            A covariance matrix to use in place of the estimated one.
        """
        if cov_p is None:
            root = self._uncertainty.root[:, :-1]
            if r_matrix is not None and column is None:
                right = r_matrix if other is None else other
                return (np.asarray(r_matrix) @ root.T) @ (root @ np.asarray(right).T)
            cov_p = root.T @ root
        cov = super().cov_params(r_matrix, column, cov_p=np.asarray(cov_p), other=other)
        if r_matrix is None and column is None and self.model._is_labelled:
            return pd.DataFrame(cov, index=self.model._names, columns=self.model._names)
        return cov

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Text such as ``"x1 = 2 * x2, x3 = 1"``, a matrix R for R b = 0, or (R, q) for R b = q.
        cov_p : array_like, optional
            A covariance matrix to use in place of the estimated one.
        use_t : bool, optional
            False refers the statistics to the normal law.
        """
        use_t = self.use_t if use_t is None else check_flag(use_t, "use_t")
        return self._restrictions(r_matrix, cov_p).t_test(self.df_resid_inference, use_t)

    def wald_test(
        self, r_matrix: Any, cov_p: Any = None, use_f: bool | None = None, scalar: bool = True
    ) -> ContrastResults:
        """Test linear hypotheses jointly.

        Parameters
        ----------
        r_matrix, cov_p
            As for `t_test`.
        use_f : bool, optional
            False refers the statistic to the chi-squared law, and not to F.
        scalar : bool, optional
            False returns the statistic as a 1 by 1 array.
        """
        use_f = self.use_t if use_f is None else check_flag(use_f, "use_f")
        return self._restrictions(r_matrix, cov_p).wald_test(self.df_resid_inference, use_f, scalar)

    def f_test(self, r_matrix: Any, cov_p: Any = None) -> ContrastResults:
        """Return `wald_test` with the F law."""
        return self.wald_test(r_matrix, cov_p, use_f=True)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool = True,
    ) -> Any:
        """Test each term of the formula, with all its columns together, as OLS does."""
        self.model._attach_spec()
        return super().wald_test_terms(skip_single, extra_constraints, combine_terms, scalar)

    def summary(
        self,
        yname: str | None = None,
        xname: list[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        tests: bool = False,
    ) -> Summary:
        """Summarise the coefficients and the error law.

        Parameters
        ----------
        yname, xname, title : optional
            Replace the names of the response and the coefficients, and the heading.
        alpha : float, optional
            One minus the intervals' confidence level.
        tests : bool, optional
            Add the trace test of the errors' log-concavity, with a fixed seed.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or use its ``as_html``, ``as_latex`` or ``as_csv``.
        """
        test = self.test_logconcavity(rng=0) if check_flag(tests, "tests") else None
        return summarise_linear(self, yname, xname, title, alpha, test)

    def test_logconcavity(self, method: str = "trace", **options: Any) -> Any:
        """Test whether the errors have a log-concave density. Each replicate refits the model.

        Parameters
        ----------
        method : {"trace", "multiscale", "permutation"}, optional
            See `trace_test`, `multiscale_test` and `permutation_test`.
        **options
            That function's options, such as `reps`, `rng` and `n_jobs`.

        Returns
        -------
        test result
            With `statistic`, `pvalue`, ``summary()`` and ``plot()``.
        """
        if self.model._is_weighted:
            refuse_weights(self.model.weights)
        mechanism = self._mechanism()

        def refit(response: FloatArray) -> FloatArray:
            y, exog, design = mechanism.rows(response)
            return y - exog @ design.refit(y)

        y, exog, _ = mechanism.rows(mechanism.response)
        return run_error_test(
            y - exog @ self._params,
            mechanism.response,
            mechanism.simulate,
            refit,
            name=self.model._name,
            method=method,
            **options,
        )

    def plot_diagnostics(self, *, ax: Any = None) -> "Figure":
        """Draw the residuals against the fitted law, in four panels; `ax` takes four Axes."""
        return plot_diagnostics(self, ax)

    def remove_data(self) -> None:
        """Drop the observations, after running the bootstrap if that is still to do.

        Inference, `summary()` and prediction still work. This is no guarantee of privacy: the
        knots are residuals, and a formula keeps the values that its terms must learn from.
        """
        _ = self._uncertainty
        self.model = self.model._without_data()

    def _mechanism(self) -> Mechanism:
        raise NotImplementedError

    def _summary_parts(self) -> tuple[list[tuple[str, Any]], list[Any], list[str]]:
        """Return what a subclass adds to the summary: facts at the top, tables and notes."""
        return [], [], []

    @property
    def _uncertainty(self) -> Uncertainty:
        if self._stored_uncertainty is None:
            self._stored_uncertainty = vars(self._estimate_uncertainty())
        return Uncertainty(**self._stored_uncertainty)

    def _estimate_uncertainty(self) -> Uncertainty:
        model, constant = self.model, self.model._constant
        y, exog, weights = model._rows() if self.cov_type == "fisher" else model._observations()
        design = Design(exog, weights, constant)
        if self.cov_type == "fisher":
            shares = model._square_shares()
            return fisher_uncertainty(design, constant, self.error_dist, self.scale, shares)
        if self.cov_type == "pairs":
            return pairs_bootstrap(
                y, exog, design, constant, self._params, self._location, self.cov_kwds
            )
        return error_bootstrap(
            self._mechanism(),
            design,
            self._params,
            self.error_dist,
            self.scale,
            constant is not None,
            self.cov_kwds,
        )

    def _reference(self) -> Any:
        """Return the law of a studentised estimate."""
        return stats.t(self.df_resid_inference) if self.use_t else stats.norm()

    def _restrictions(self, r_matrix: Any, cov_p: Any) -> Restrictions:
        root = self._uncertainty.root[:, :-1]
        return Restrictions(r_matrix, self.model._names, self._params, root, cov_p)

    def _residuals(self) -> FloatArray:
        endog, exog = self.model._arrays()
        return endog - exog @ self._params

    def _by_name(self, values: FloatArray) -> Any:
        return pd.Series(values, index=self.model._names) if self.model._is_labelled else values

    def _by_row(self, values: FloatArray) -> Any:
        return pd.Series(values, index=self.model._index) if self.model._is_labelled else values

    def _mean(self, exog: FloatArray) -> FloatArray:
        return exog @ self._params + self._location

    def _new_errors(self) -> UnivariateLogConcave:
        """Return the law of an error that was not among those fitted."""
        return with_tails(self.error_dist, self.model._effective_nobs)

    def _one_step(self, exog: FloatArray) -> tuple[FloatArray, FloatArray, NormalBlur]:
        """Return the mean at rows of the design, its standard error, and a new response's law."""
        uncertainty = self._uncertainty
        root = uncertainty.root
        se_mean = np.linalg.norm(exog @ root[:, :-1].T + root[:, -1], axis=1)
        # The law was fitted at the mean row, so only the distance from that row adds error. And
        # the residuals are tighter than new errors by as much as the fitted values stray.
        stray = (((exog - self.model._means) @ root[:, :-1].T) ** 2).sum(axis=1)
        law = NormalBlur(self._new_errors(), exog @ self._params, np.sqrt(stray + uncertainty.blur))
        return self._mean(exog), se_mean, law

    def _prediction(self, exog: FloatArray, index: Any) -> LogConcavePredictionResults:
        mean, se_mean, law = self._one_step(exog)
        df = self.df_resid_inference if self.use_t else math.inf
        return LogConcavePredictionResults(mean, se_mean, [law], df, index)
