"""The rows of a linear model: its response, design matrix and weights, checked, with labels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.inputs.alignment import GivenRows, align_rows
from statsmodels_logconcave.base.inputs.design_formula import DesignFormula
from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.inputs.sample import Sample, check_spread
from statsmodels_logconcave.base.inputs.tables import row_labels
from statsmodels_logconcave.base.inputs.variables import REMOVED
from statsmodels_logconcave.base.options import check_flag
from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.inference.coefficients.dependence import Dependence
from statsmodels_logconcave.regression.checks import (
    check_names,
    check_rows,
    find_constant,
    read_new_rows,
    residual_variance,
    spread_pvalue,
)
from statsmodels_logconcave.regression.scale import ScaleDesign
from statsmodels_logconcave.solver import Solution, solve
from statsmodels_logconcave.solver.regression.design import Design, Rows

_MOST_REPEATED_ROWS = 10_000_000
_KEPT_DESIGN = 100_000  # entries; a larger design is made again for each use, to save memory


@stored_record(
    "regression_data",
    *("endog", "exog", "weights", "freq_weights", "index", "kept", "nobs", "name", "names"),
    *("is_labelled", "is_weighted", "constant", "means", "slopes", "effective_nobs"),
    *("normal_variance", "spread_pvalue", "formula", "exog_labels", "scale", "given"),
)
@dataclass(frozen=True)
class RegressionData:
    """What a linear model was given, and what follows from that alone. No value is missing.

    The first six fields are None once the rows have been removed.
    """

    endog: FloatArray | None
    exog: FloatArray | None
    weights: FloatArray | None
    freq_weights: FloatArray | None
    index: Any
    kept: Any  # picks these rows from the caller's
    nobs: int
    name: str
    names: list[str]
    is_labelled: bool
    is_weighted: bool
    constant: FloatArray | None = None  # the combination of the columns that equals 1
    means: Any = None  # of the columns
    slopes: int = 0
    effective_nobs: float = 0.0  # how many equally weighted rows the weighted ones are worth
    normal_variance: float = 0.0  # the mean square of the least-squares residuals
    spread_pvalue: float | None = None
    formula: DesignFormula | None = None
    exog_labels: list[Any] | None = None  # of the regressors that the caller gives
    scale: ScaleDesign | None = None
    given: GivenRows | None = None  # a formula's rows, of which these were `kept`

    @classmethod
    def checked(
        cls, sample: Sample, exog: FloatArray, names: list[str], labels: list[Any] | None
    ) -> "RegressionData":
        """Join a response, with its weights and labels, to regressors that can be fitted."""
        check_names(names)
        data = cls(
            sample.values,
            exog,
            sample.weights,
            sample.freq_weights,
            sample.index,
            slice(None) if sample.kept is None else sample.kept,
            sample.nobs,
            sample.names[0],
            names,
            is_labelled=sample.index is not None,
            is_weighted=sample.is_weighted,
        )
        y, rows, weights = data.used()
        check_rows(*rows.shape)
        check_spread(sample)
        constant = find_constant(rows, names)
        design = Design(rows, weights, constant)
        data = replace(
            data,
            constant=constant,
            means=design.means,
            slopes=len(design.z),
            effective_nobs=float(1 / data.square_shares().sum()),
            normal_variance=residual_variance(y, rows, design),
            spread_pvalue=None if data.is_weighted else spread_pvalue(y, design, data.nobs),
            exog_labels=labels,
        )
        return data

    def without_rows(self) -> "RegressionData":
        """Return a copy that keeps the names and the formula, and no rows."""
        gone: Any = dict.fromkeys(("endog", "exog", "weights", "freq_weights", "index", "kept"))
        formula, scale = self.formula and self.formula.without_data(), self.scale
        return replace(
            self, **gone, formula=formula, scale=scale and scale.without_rows(), given=None
        )

    def without_observation(self, row: int) -> "RegressionData":
        """Return a copy in which this row counts once less."""
        counts = (
            np.ones(len(self.arrays()[0]))
            if self.freq_weights is None
            else self.freq_weights.copy()
        )
        counts[row] -= 1
        fewer = replace(self, freq_weights=counts, nobs=self.nobs - 1)
        return replace(fewer, effective_nobs=float(1 / fewer.square_shares().sum()))

    @property
    def df_resid(self) -> int:
        """The observations, less one for each slope and one for the errors' location."""
        return self.nobs - self.slopes - 1

    @property
    def error_variance(self) -> float:
        """The unbiased least-squares estimate of the errors' variance."""
        rows = self.effective_nobs
        return self.normal_variance * rows / max(rows - self.slopes - 1, 1.0)

    @property
    def given_rows(self) -> int:
        """How many rows the caller gave, those that were left out included."""
        return len(self.arrays()[0] if isinstance(self.kept, slice) else self.kept)

    def align(self, values: Any, name: str) -> Any:
        """Return an argument with a value for each row, or the name of one, for these rows."""
        rows = GivenRows.of_fit(self.given, self.index, len(self.arrays()[0]), self.kept)
        return align_rows(values, name, rows)

    def arrays(self) -> tuple[FloatArray, FloatArray]:
        """Return the response and the design matrix. Says so if they were removed."""
        if self.endog is None or self.exog is None:
            raise ValueError(REMOVED)
        return self.endog, self.exog

    def row_weights(self) -> FloatArray:
        """Return both kinds of weight multiplied."""
        endog = self.arrays()[0]
        weights = Sample(endog, self.weights, self.freq_weights).row_weights
        return np.ones(endog.size) if weights is None else weights

    def used(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the response, regressors and weights of the rows with positive weight."""
        (endog, exog), weights = self.arrays(), self.row_weights()
        used = slice(None) if weights.all() else weights > 0
        return endog[used], exog[used], weights[used]

    def counts(self) -> FloatArray:
        """Return how many observations each of the rows in `used` stands for."""
        used = self.row_weights() > 0
        return np.ones(used.sum()) if self.freq_weights is None else self.freq_weights[used]

    def square_shares(self) -> FloatArray:
        """Return, for each row in `used`, the sum of its observations' squared shares of weight."""
        weights = self.used()[2]
        return (weights / weights.sum()) ** 2 / self.counts()

    def rows(self) -> Rows:
        """Return the rows in `used`, ready to be fitted."""
        y, exog, weights = self.used()
        scale = None if self.scale is None else self.scale.fitted_rows()[self.row_weights() > 0]
        design = self._design if exog.size <= _KEPT_DESIGN else Design(exog, weights, self.constant)
        return Rows(y, exog, design, scale)

    @cached_property
    def _design(self) -> Design:
        return Design(*self.used()[1:], self.constant)

    def observations(self) -> Rows:
        """Return `rows`, each as often as it was observed."""
        if self.freq_weights is None:
            return self.rows()
        if self.nobs > _MOST_REPEATED_ROWS:
            raise ValueError(
                f"freq_weights add up to {self.nobs} observations, too many to resample. "
                "For standard errors use fit(method='score'), or cov_type='fisher'."
            )
        (y, exog, weights), counts = self.used(), self.counts()
        rows = np.repeat(np.arange(y.size), counts.astype(int))
        scale = (
            None if self.scale is None else self.scale.fitted_rows()[self.row_weights() > 0][rows]
        )
        exog = exog[rows]
        return Rows(y[rows], exog, Design(exog, (weights / counts)[rows], self.constant), scale)

    def dependence(self, options: dict[str, Any]) -> Dependence:
        """Return the clusters or blocks that the options of a covariance name."""
        return Dependence.of(self.rows().design, self.counts().astype(int), options)

    def terms(self) -> list[tuple[str, slice]]:
        """Return the name and the columns of each term."""
        if self.formula is not None:
            return self.formula.terms()
        return [(name, slice(j, j + 1)) for j, name in enumerate(self.names)]

    def residuals(self, params: FloatArray) -> FloatArray:
        """Return the response minus the linear predictor, in every row."""
        endog, exog = self.arrays()
        return endog - exog @ params

    def fit_errors(self, errors: FloatArray) -> Solution:
        """Return the log-concave fit to one value for each row."""
        return solve(errors, self.row_weights(), nobs=self.nobs)

    def read_params(self, params: Any, name: str = "params") -> FloatArray:
        """Return the caller's coefficients in our order."""
        if isinstance(params, pd.Series) and set(params.index) == set(self.names):
            params = params[self.names]
        values = np.atleast_1d(as_numbers(params, name))
        if values.shape != (len(self.names),) or not np.isfinite(values).all():
            raise ValueError(f"{name} must hold one finite number for each of {self.names}.")
        return values

    def new_rows(
        self, exog: Any, columns: list[str], transform: bool = True
    ) -> tuple[FloatArray, Any]:
        """Return new values of the caller's regressors as a matrix, and their index if any."""
        if self.formula is not None and check_flag(transform, "transform"):
            has_index = row_labels(exog) is not None or isinstance(exog, Mapping | np.ndarray)
            values, index = read_new_rows(self.formula.evaluate(exog), self.exog_labels, columns)
            return values, index if has_index else None
        return read_new_rows(exog, self.exog_labels, columns)

    def by_row(self, values: FloatArray) -> Any:
        """Label one value for each row, if the data had labels."""
        return pd.Series(values, index=self.index) if self.is_labelled else values
