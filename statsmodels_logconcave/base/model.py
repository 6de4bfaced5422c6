"""What the models of a sample's distribution share: densities and mixtures."""

import copy
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.base.model import Model

from statsmodels_logconcave.base.columns import ColumnFormula, caller_namespace, select_rows
from statsmodels_logconcave.base.sample import Sample, check_spread, read_sample

Self = TypeVar("Self", bound="SampleModel")

REMOVED = (
    "This needs the observations, which remove_data() has taken out. "
    "Fit the model again, or save it with remove_data=False."
)


class SampleModel(Model):
    """A statsmodels model of numeric columns with optional weights, and no regressors."""

    def __init__(
        self, endog: Any, weights: Any = None, freq_weights: Any = None, missing: str = "raise"
    ) -> None:
        sample = read_sample(endog, weights, freq_weights, missing)
        check_spread(sample)
        super().__init__(sample.values, missing="none", hasconst=False)
        self.data.ynames = sample.names[0] if sample.dim == 1 else sample.names
        self.weights, self.freq_weights = sample.weights, sample.freq_weights
        self.formula: str | None = None
        self._stored_sample: Sample | None = sample
        self._columns: ColumnFormula | None = None
        self._labels, self._names = sample.labels, sample.names

    @classmethod
    def from_formula(
        cls: type[Self],
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        weights: Any = None,
        freq_weights: Any = None,
        eval_env: int = 0,
        **kwargs: Any,
    ) -> Self:
        """Create the model from a list of variables.

        Parameters
        ----------
        formula : str
            Numeric terms joined by ``+``, such as ``"np.log(income) + foodexp"``. The model is of
            the terms' values, here the log of income and not income.
        data : DataFrame or dict of columns
            Where the variables are.
        subset : array_like, optional
            The rows to use, as labels or as one boolean for each row.
        weights, freq_weights : array_like or str, optional
            As for the constructor, or the name of a column of `data`.
        eval_env : int, optional
            How many frames above the caller to look for other names; -1 looks nowhere.
        **kwargs
            The constructor's other arguments, such as `missing`.
        """
        frame, extras = select_rows(data, subset, weights=weights, freq_weights=freq_weights)
        columns = ColumnFormula(formula, frame, caller_namespace(eval_env))
        model = cls(columns.evaluate(frame), **extras, **kwargs)
        model.formula, model._columns = formula, columns
        return model

    @property
    def _sample(self) -> Sample:
        if self._stored_sample is None:
            raise ValueError(REMOVED)
        return self._stored_sample

    def _transform(self, x: Any) -> Any:
        """Apply the model's formula to a DataFrame, unless it already holds the terms' values."""
        if self._columns is None or not isinstance(x, pd.DataFrame):
            return x
        if all(label in x.columns for label in self._labels or ()):
            return x
        return self._columns.evaluate(x)

    def _without_data(self: Self) -> Self:
        """Return a copy that keeps the names and the formula, and no rows."""
        model = without_rows(self)
        model._stored_sample = None
        return model


def without_rows(model: Any) -> Any:
    """Return a copy of a model without `endog` and weights, so that other fits keep theirs."""
    stripped = copy.copy(model)
    stripped.data = type(model.data)(np.zeros(1), hasconst=False)
    stripped.data.ynames = model.data.ynames
    stripped.data.endog = stripped.data.orig_endog = None
    stripped.endog = stripped.weights = stripped.freq_weights = None
    return stripped
