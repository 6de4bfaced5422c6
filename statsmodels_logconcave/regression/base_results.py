"""What the results of the regression and the autoregression share."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import chdtrc
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_logconcave.base.compat import SPEC_ATTRIBUTE
from statsmodels_logconcave.base.options import check_flag, check_share, warn
from statsmodels_logconcave.base.sample import Sample, weighted_cov
from statsmodels_logconcave.base.storage import Storable
from statsmodels_logconcave.base.summary import Summary
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.build import fitted_law, with_tails
from statsmodels_logconcave.distributions.univariate.piecewise import UnivariateLogConcave
from statsmodels_logconcave.graphics.regression import Residuals, plot_diagnostics
from statsmodels_logconcave.hypotheses.checked_data import refuse_weights
from statsmodels_logconcave.hypotheses.logconcavity import run_error_test
from statsmodels_logconcave.regression.base_model import LinearModel
from statsmodels_logconcave.regression.covariance import (
    Uncertainty,
    bootstrap,
    error_bootstrap,
    fisher_uncertainty,
)
from statsmodels_logconcave.regression.data import RegressionData
from statsmodels_logconcave.regression.estimator import Estimate, Estimator
from statsmodels_logconcave.regression.prediction import LogConcavePredictionResults, NormalBlur
from statsmodels_logconcave.regression.restrictions import Restrictions
from statsmodels_logconcave.regression.schemes import Mechanism, resampled_rows
from statsmodels_logconcave.regression.summary import summarise_linear

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_NOT_CONVERGED = "The fit did not converge: these figures may not be those of the maximum."


class LinearResults(Storable, LikelihoodModelResults):
    """Coefficients, their inference, and an error law. Labels are attached here, by no wrapper."""

    _stored: ClassVar = {
        "estimator": "_estimator",
        "params": "_params",
        "llf": "_llf",
        "location": "_location",
        "notes": "_notes",
        "use_t": "_use_t",
        "contrast_pvalue": "_contrast_pvalue",
        "uncertainty": "_known_uncertainty",
    }
    _title: str
    model: LinearModel

    def __init__(
        self,
        model: LinearModel,
        estimator: Estimator,
        estimate: Estimate,
        cov_type: str,
        cov_kwds: dict[str, Any],
    ) -> None:
        self.converged, self.iterations = bool(estimate.converged), estimate.iterations
        self.cov_type, self.cov_kwds = cov_type, cov_kwds
        self._estimator, self._notes, self._use_t = estimator, estimate.notes, True
        self.initialize(model, estimate.params)
        if not self.converged:
            self._notes.append(_NOT_CONVERGED)
            warn(f"{_NOT_CONVERGED} Raise maxiter.", ConvergenceWarning)

    def initialize(self, model: Any, params: Any, **kwargs: Any) -> None:
        """Take this model and these coefficients, and work out anew all that follows from them."""
        self.model, self.nobs, self.k_constant = model, model.nobs, model.k_constant
        self.df_model, self.df_resid = model.df_model, model.df_resid
        data = self._data
        self._params = data.read_params(params)
        residuals = self._residuals()
        errors = data.fit_errors(residuals)
        self.converged &= bool(errors.converged)
        self.error_dist: UnivariateLogConcave = fitted_law(errors)
        self._llf = float(errors.llf)
        self._location = 0.0 if model.k_constant else self.error_dist.mean()
        self._known_uncertainty: Uncertainty | None = None

        unbiased = Sample(residuals, data.weights, data.freq_weights).unbiasing_factor()
        variance = unbiased * weighted_cov(residuals, data.row_weights())
        self.cov_deficit = variance - self.error_dist.var()
        # The residuals' variance exceeds that of least squares by the squared distance between
        # the two fits. In the model, that distance varies at most as least squares itself does.
        distance = max(variance / unbiased - data.normal_variance, 0.0)
        statistic = data.effective_nobs * distance / self.scale
        self._contrast_pvalue = float(chdtrc(self.df_model, statistic)) if self.df_model else 1.0

    @property
    def params(self) -> Any:
        """The estimated coefficients."""
        return self._data.by_name(self._params.copy())

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._llf

    @property
    def llf_normal(self) -> float:
        """The log-likelihood of the same model with normal errors, fitted by least squares."""
        return -self.nobs / 2 * (math.log(2 * math.pi * self._data.normal_variance) + 1)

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
        rows = self._data.effective_nobs
        return self._data.normal_variance * rows / max(rows - self.df_model - 1, 1.0)

    @property
    def fittedvalues(self) -> Any:
        """The linear predictor of each row."""
        return self._data.by_row(self._data.arrays()[1] @ self._params)

    @property
    def resid(self) -> Any:
        """The response minus `fittedvalues`; `error_dist` is their fitted law."""
        return self._data.by_row(self._residuals())

    @property
    def bse(self) -> Any:
        """The standard errors. The first use runs the bootstrap."""
        return self._data.by_name(np.linalg.norm(self._uncertainty.root[:, :-1], axis=0))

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
        return self._data.by_name(2 * self._reference().sf(np.abs(np.asarray(self.tvalues))))

    @property
    def normalized_cov_params(self) -> Any:
        """`cov_params` over `scale`."""
        return self.cov_params() / self.scale

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Return 1 - `alpha` intervals for the coefficients, as a lower and an upper column."""
        margin = self._reference().isf(check_share(alpha, "alpha") / 2) * np.asarray(self.bse)
        limits = np.column_stack([self._params - margin, self._params + margin])
        return pd.DataFrame(limits, index=self._data.names) if self._data.is_labelled else limits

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
        if r_matrix is None and column is None and self._data.is_labelled:
            return pd.DataFrame(cov, index=self._data.names, columns=self._data.names)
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
        self._attach_spec()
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
        if self._data.is_weighted:
            refuse_weights(self.model.weights)
        mechanism = self._mechanism()

        def refit(response: FloatArray) -> FloatArray:
            rows = mechanism.rows(response)
            return rows.y - rows.exog @ self._estimator.refit(rows)

        observed = mechanism.rows(mechanism.response)
        return run_error_test(
            observed.y - observed.exog @ self._params,
            mechanism.response,
            mechanism.simulate,
            refit,
            name=self._data.name,
            method=method,
            **options,
        )

    def plot_diagnostics(self, *, ax: Any = None) -> "Figure":
        """Draw the residuals against the fitted law, in four panels; `ax` takes four Axes."""
        y, exog, weights = self._data.used()
        fitted, nobs = exog @ self._params, self._data.effective_nobs
        residuals = Residuals(y - fitted, fitted, weights, nobs, self._correlogram())
        return plot_diagnostics(residuals, self.error_dist, self.cov_deficit, ax)

    def remove_data(self) -> None:
        """Drop the observations, after running the bootstrap if that is still to do.

        Inference, `summary()` and prediction still work. This is no guarantee of privacy: the
        knots are residuals, and a formula keeps the values that its terms must learn from.
        """
        _ = self._uncertainty
        self.model = self.model._without_rows()

    def _mechanism(self) -> Mechanism:
        raise NotImplementedError

    def _summary_parts(self) -> tuple[list[tuple[str, Any]], list[Any], list[str]]:
        """Return what a subclass adds to the summary: facts at the top, tables and notes."""
        return [], [], []

    @property
    def _data(self) -> RegressionData:
        return self.model._data

    @property
    def _uncertainty(self) -> Uncertainty:
        if self._known_uncertainty is None:
            self._known_uncertainty = self._estimate_uncertainty()
        return self._known_uncertainty

    def _estimate_uncertainty(self) -> Uncertainty:
        data, law, options = self._data, self.error_dist, self.cov_kwds
        if self.cov_type == "fisher":
            return fisher_uncertainty(data.rows().design, law, self.scale, data.square_shares())
        observed, estimator, params = data.observations(), self._estimator, self._params
        if self.cov_type == "pairs":
            scheme = resampled_rows(observed)
            return bootstrap(estimator, scheme, observed.design, params, self._location, options)
        mechanism = self._mechanism()
        return error_bootstrap(
            estimator, mechanism, observed.design, params, law, self.scale, options
        )

    def _attach_spec(self) -> None:
        """Tell statsmodels' tools which columns belong to which term of the formula."""
        data = self._data
        if data.formula is not None and data.exog_labels == data.names:
            setattr(self.model.data, SPEC_ATTRIBUTE, data.formula.spec)

    def _correlogram(self) -> FloatArray | None:
        """Return the residuals' autocorrelations for the diagnostics, if the rows are in time."""
        return None

    def _reference(self) -> Any:
        """Return the law of a studentised estimate."""
        return stats.t(self.df_resid_inference) if self.use_t else stats.norm()

    def _restrictions(self, r_matrix: Any, cov_p: Any) -> Restrictions:
        root = self._uncertainty.root[:, :-1]
        return Restrictions(r_matrix, self._data.names, self._params, root, cov_p)

    def _residuals(self) -> FloatArray:
        return self._data.residuals(self._params)

    def _mean(self, exog: FloatArray) -> FloatArray:
        return exog @ self._params + self._location

    def _new_errors(self) -> UnivariateLogConcave:
        """Return the law of an error that was not among those fitted."""
        return with_tails(self.error_dist, self._data.effective_nobs)

    def _one_step(self, exog: FloatArray) -> tuple[FloatArray, FloatArray, NormalBlur]:
        """Return the mean at rows of the design, its standard error, and a new response's law."""
        uncertainty = self._uncertainty
        root = uncertainty.root
        se_mean = np.linalg.norm(exog @ root[:, :-1].T + root[:, -1], axis=1)
        # The law was fitted at the mean row, so only the distance from that row adds error. And
        # the residuals are tighter than new errors by as much as the fitted values stray.
        stray = (((exog - self._data.means) @ root[:, :-1].T) ** 2).sum(axis=1)
        law = NormalBlur(self._new_errors(), exog @ self._params, np.sqrt(stray + uncertainty.blur))
        return self._mean(exog), se_mean, law

    def _prediction(self, exog: FloatArray, index: Any) -> LogConcavePredictionResults:
        mean, se_mean, law = self._one_step(exog)
        df = self.df_resid_inference if self.use_t else math.inf
        return LogConcavePredictionResults(mean, se_mean, [law], df, index)
