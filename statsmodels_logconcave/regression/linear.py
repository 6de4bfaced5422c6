"""What the regression and the autoregression share as models."""

import copy
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from statsmodels.base.data import handle_data
from statsmodels.base.model import Model
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_logconcave.base.compat import SPEC_ATTRIBUTE
from statsmodels_logconcave.base.design_formula import DesignFormula
from statsmodels_logconcave.base.model import REMOVED
from statsmodels_logconcave.base.numbers import as_numbers
from statsmodels_logconcave.base.options import check_count, check_flag, check_positive, warn
from statsmodels_logconcave.base.sample import Sample, check_spread
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.inference.coefficients import check_cov_options
from statsmodels_logconcave.regression.checks import (
    check_names,
    check_rows,
    check_ties,
    find_constant,
    residual_variance,
    spread_pvalue,
)
from statsmodels_logconcave.solver import Solution, solve
from statsmodels_logconcave.solver.regression import MAX_ROUNDS, Design, solve_regression

Self = TypeVar("Self", bound="LinearModel")
_MOST_REPEATED_ROWS = 10_000_000


class Estimate(NamedTuple):
    """What a fit hands to its results."""

    params: FloatArray
    errors: Solution
    iterations: int
    converged: bool
    notes: list[str]
    cov_type: str
    cov_kwds: dict[str, Any]


class LinearModel(Model):
    """A linear predictor plus independent errors of one log-concave law.

    `sample` holds the response with its weights and labels. Nothing here may be missing.
    """

    def __init__(self, sample: Sample, exog: FloatArray, names: list[str]) -> None:
        check_names(names)
        self.endog, self.exog = sample.values, exog
        self.weights, self.freq_weights = sample.weights, sample.freq_weights
        self.nobs = sample.nobs
        self.formula: str | None = None
        self._formula: DesignFormula | None = None
        self._exog_labels: list[Any] | None = None
        self._name, self._names, self._index = sample.names[0], names, sample.index
        self._kept: Any = slice(None) if sample.kept is None else sample.kept
        self._is_labelled, self._is_weighted = sample.index is not None, sample.is_weighted

        y, rows, weights = self._rows()
        check_rows(*rows.shape)
        check_spread(sample)
        self._constant = find_constant(rows, names)
        design = Design(rows, weights, self._constant)
        self._means, self._slopes = design.means, len(design.z)
        self._normal_variance = residual_variance(y, rows, design)
        self._spread_pvalue = None if sample.is_weighted else spread_pvalue(y, design, self.nobs)
        # How many equally weighted rows the weighted ones are worth.
        self._effective_nobs = float(1 / self._square_shares().sum())
        self.k_constant = int(self._constant is not None)
        self.df_model, self.df_resid = self._slopes, self.nobs - self._slopes - 1
        self._attach_data()

    def predict(self, params: Any, exog: Any = None) -> FloatArray:
        """Return the linear predictor for a design matrix, by default the one that was fitted."""
        return as_numbers(self._arrays()[1] if exog is None else exog, "exog") @ self._read(params)

    def loglike(self, params: Any) -> float:
        """Return the profile log-likelihood: that of the best error law for these coefficients."""
        return self._fit_errors(self._read(params)).llf

    def _estimate(
        self,
        cov_type: str,
        cov_kwds: dict[str, Any] | None,
        start_params: Any,
        starts: int | None,
        tol: float | None,
        maxiter: int | None,
    ) -> Estimate:
        options = check_cov_options(cov_type, cov_kwds, len(self._names))
        if tol is not None:
            check_positive(tol, "tol")
        y, exog, weights = self._rows()
        params, iterations, converged = solve_regression(
            y,
            exog,
            weights,
            self._constant,
            starts=None if starts is None else check_count(starts, "starts", minimum=0),
            maxiter=MAX_ROUNDS if maxiter is None else check_count(maxiter, "maxiter"),
            guess=None if start_params is None else self._read(start_params, "start_params"),
        )
        errors = self._fit_errors(params)
        notes = [check_ties(y, exog, self._counts(), params, self._slopes)]
        converged &= errors.converged
        if not converged:
            notes.append("The fit did not converge: these figures may not be those of the maximum.")
            warn(f"{notes[-1]} Raise maxiter.", ConvergenceWarning)
        told = [note for note in notes if note]
        return Estimate(params, errors, iterations, converged, told, cov_type, options)

    def _fit_errors(self, params: FloatArray) -> Solution:
        endog, exog = self._arrays()
        return solve(endog - exog @ params, self._row_weights(), nobs=self.nobs)

    def _read(self, params: Any, name: str = "params") -> FloatArray:
        if isinstance(params, pd.Series) and set(params.index) == set(self._names):
            params = params[self._names]
        values = np.atleast_1d(as_numbers(params, name))
        if values.shape != (len(self._names),) or not np.isfinite(values).all():
            raise ValueError(f"{name} must hold one finite number for each of {self._names}.")
        return values

    def _arrays(self) -> tuple[FloatArray, FloatArray]:
        if self.endog is None:
            raise ValueError(REMOVED)
        return self.endog, self.exog

    def _row_weights(self) -> FloatArray:
        weights = Sample(self._arrays()[0], self.weights, self.freq_weights).row_weights
        return np.ones(len(self.endog)) if weights is None else weights

    def _rows(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the response, regressors and weights of the rows with positive weight."""
        weights = self._row_weights()
        used = slice(None) if weights.all() else weights > 0
        return self.endog[used], self.exog[used], weights[used]

    def _counts(self) -> FloatArray:
        """Return how many observations each of `_rows` stands for."""
        used = self._row_weights() > 0
        return np.ones(used.sum()) if self.freq_weights is None else self.freq_weights[used]

    def _square_shares(self) -> FloatArray:
        """Return, for each of `_rows`, the sum of its observations' squared shares of weight."""
        weights = self._rows()[2]
        return (weights / weights.sum()) ** 2 / self._counts()

    def _observations(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return `_rows`, each as often as it was observed."""
        y, exog, weights = self._rows()
        if self.freq_weights is None:
            return y, exog, weights
        if self.nobs > _MOST_REPEATED_ROWS:
            raise ValueError(
                f"freq_weights add up to {self.nobs} observations, too many to resample. "
                "For standard errors use fit(cov_type='fisher')."
            )
        counts = self._counts()
        rows = np.repeat(np.arange(y.size), counts.astype(int))
        return y[rows], exog[rows], (weights / counts)[rows]

    def _new_rows(
        self, exog: Any, columns: list[str], transform: bool = True
    ) -> tuple[FloatArray, Any]:
        """Return new values of the caller's regressors as a matrix, and their index if any."""
        if self._formula is not None and check_flag(transform, "transform"):
            exog = self._formula.evaluate(exog)
        labels = self._exog_labels
        if isinstance(exog, dict):
            exog = pd.DataFrame({key: np.atleast_1d(value) for key, value in exog.items()})
        if isinstance(exog, pd.Series) and len(columns) > 1:
            exog = exog.to_frame().T
        if isinstance(exog, pd.DataFrame) and labels is not None:
            absent = [label for label in labels if label not in exog.columns]
            if absent:
                raise ValueError(
                    f"exog lacks the column {absent[0]!r}. It needs {labels}; "
                    "or pass an array to match columns by position."
                )
            exog = exog[labels]
        values = as_numbers(exog, "exog")
        if values.ndim < 2:
            values = values.reshape((-1, 1) if len(columns) == 1 else (1, -1))
        if values.ndim != 2 or values.shape[1] != len(columns):
            raise ValueError(
                f"exog has shape {np.shape(exog)}, but needs one column for each of {columns}. "
                "If the model has a constant column, the new rows need it too."
            )
        if np.isinf(values).any():
            raise ValueError("exog has infinite values. Remove those rows, or make them NaN.")
        return values, exog.index if isinstance(exog, pd.Series | pd.DataFrame) else None

    def _attach_data(self) -> None:
        """Build `data`, where statsmodels' own tools look for arrays and names."""
        removed = self.endog is None
        endog: Any = np.zeros(1) if removed else self.endog
        exog: Any = np.zeros((1, len(self._names))) if removed else self.exog
        if self._is_labelled:
            endog = pd.Series(endog, index=self._index, name=self._name)
            exog = pd.DataFrame(exog, index=self._index, columns=self._names)
        self.data = handle_data(endog, exog, "none", False)
        self.data.ynames, self.data.xnames = self._name, list(self._names)
        self.data.k_constant = self.k_constant
        if self._constant is not None and np.count_nonzero(self._constant) == 1:
            self.data.const_idx = int(np.flatnonzero(self._constant)[0])
        if removed:
            self.data.endog = self.data.exog = self.data.orig_endog = self.data.orig_exog = None

    def _attach_spec(self) -> None:
        """Tell statsmodels' tools which columns belong to which term of the formula."""
        if self._formula is not None and self._exog_labels == self._names:
            setattr(self.data, SPEC_ATTRIBUTE, self._formula.spec)

    def _without_data(self: Self) -> Self:
        """Return a copy that keeps the names and the formula, and no rows."""
        model = copy.copy(self)
        model.endog = model.exog = None  # type: ignore[assignment]
        model.weights = model.freq_weights = model._index = model._kept = None
        model._formula = None if self._formula is None else self._formula.without_data()
        model._attach_data()
        return model

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "data"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._attach_data()
