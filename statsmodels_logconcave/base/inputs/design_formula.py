"""Formulas with a response and a design matrix, such as ``"np.log(y) ~ x + C(g)"``.

statsmodels builds the matrix, with whichever of patsy and formulaic it is set to use, so columns
and names are those of OLS. New rows go to that same engine directly, whatever the setting is by
then, and with checks that statsmodels leaves out.
"""

import copy
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import patsy
from statsmodels.formula.formulatools import handle_formula_data

from statsmodels_logconcave.base.inputs.column_formula import ColumnFormula, names_column
from statsmodels_logconcave.base.inputs.design_checks import check_dates, without_empty_categories
from statsmodels_logconcave.base.inputs.engines import formula_environment
from statsmodels_logconcave.base.inputs.namespace import pack_namespace, unpack_namespace
from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.inputs.tables import as_rows, is_records
from statsmodels_logconcave.base.storage import StoredPart
from statsmodels_logconcave.base.types import BoolArray

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal")


class DesignFormula(StoredPart, kind="design_formula"):
    """The right side of a formula, and what it needs to be applied to new rows after pickling.

    Neither engine's description of a design is stored. It is learnt again when first needed, from
    a copy of the columns that the formula names.
    """

    _past: pd.DataFrame | None = None  # the rows to look back on, if not those that were fitted

    def __init__(
        self, right: str, training: pd.DataFrame, namespace: dict[str, Any], spec: Any
    ) -> None:
        self._right, self._namespace, self._spec = right, namespace, spec
        self._training = _named_columns(training, right, namespace)
        self._names = list(spec.column_names)
        self._engine = "patsy" if isinstance(spec, patsy.DesignInfo) else "formulaic"
        self._terms = [] if self._engine == "patsy" else [str(term) for term in spec.terms]

    @property
    def variables(self) -> pd.DataFrame:
        """The columns of the data that the formula names."""
        return self._training

    @property
    def spec(self) -> Any:
        """The engine's description of the design."""
        if self._spec is None:
            self._spec = self._learn(self._training)
        return self._spec

    def terms(self) -> list[tuple[str, slice]]:
        """Return the name and the columns of each term."""
        if self._engine == "patsy":
            return list(self.spec.term_name_slices.items())
        return [(str(term), columns) for term, columns in self.spec.term_slices.items()]

    @property
    def looks_back(self) -> bool:
        """Whether a term plainly uses earlier rows."""
        return looks_back(self._right)

    def evaluate(self, data: Any, after: int = 0) -> pd.DataFrame:
        """Return the design matrix of new rows, with NaN in those that have a missing value.

        They follow the first `after` rows that were fitted, for terms such as ``x.shift(1)``.
        """
        data = _as_frame(data)
        if after:
            whole = self.followed_by(data, after)._past
            return self.evaluate(whole).iloc[after:].set_axis(data.index)
        # A repeated label would make the engines mix rows up.
        frame = _named_columns(data, self._right, self._namespace).reset_index(drop=True)
        for label in frame.columns.intersection(self._training.columns):
            if self._training[label].dtype.kind in "iuf" and frame[label].isna().all():
                frame[label] = np.nan
            elif isinstance(frame[label].dtype, pd.CategoricalDtype):
                frame[label] = _with_known_levels(frame[label], self._training[label])
        out = np.full((len(frame), len(self._names)), np.nan)
        if self._names == ["Intercept"]:  # no variable tells the engines how many rows there are
            out[:] = 1.0
        elif len(frame):
            matrix = self._matrix(self.spec, frame)
            if not matrix.index.isin(frame.index).all():
                raise ValueError(
                    "The formula takes a variable from outside the data, which has other rows "
                    "than the new data. Give the new data a column of that name."
                )
            out[matrix.index] = as_numbers(matrix, "The design matrix")
        return pd.DataFrame(out, index=data.index, columns=self._names)

    def followed_by(self, data: Any, after: int) -> "DesignFormula":
        """Return a copy that looks back on its first `after` rows and then on these."""
        other, past = copy.copy(self), self._training if self._past is None else self._past
        own = _named_columns(_as_frame(data), self._right, self._namespace)
        other._past = pd.concat([past.iloc[:after], own], ignore_index=True) if after else own
        return other

    def without_data(self) -> "DesignFormula":
        """Return a copy that keeps one row for each category, if the rest teach it nothing."""
        reduced, training = copy.copy(self), self._training.reset_index(drop=True)
        reduced._past = None
        kept = np.arange(len(training)) == training.notna().all(axis=1).to_numpy().argmax()
        try:
            for label in training.columns:
                if training[label].nunique() <= len(self._names) + 1:
                    kept |= ~training[label].duplicated().to_numpy()
            relearnt = self._matrix(self._learn(training[kept]), training)
            if relearnt.equals(self._matrix(self.spec, training)):
                reduced._training = training[kept]
        except (ValueError, TypeError):
            pass  # a spline, say, which needs them all
        return reduced

    def _learn(self, training: pd.DataFrame) -> Any:
        with _explained(self._right):
            if self._engine == "patsy":
                environment = patsy.EvalEnvironment([self._namespace])
                spec = patsy.incr_dbuilder(self._right, lambda: iter([training]), environment)
            else:
                import formulaic

                terms = sorted(formulaic.Formula(self._right), key=self._place_of_term)
                formula = formulaic.Formula(terms, _ordering="none")
                spec = formula.get_model_matrix(training, context=self._namespace).model_spec
        if list(spec.column_names) != self._names:
            raise ValueError(
                f"The formula {self._right!r} no longer gives the columns that were fitted. "
                "Fit the model again, or pass the design matrix with transform=False."
            )
        return spec

    def _place_of_term(self, term: Any) -> int:
        return self._terms.index(str(term))

    def _matrix(self, spec: Any, frame: pd.DataFrame) -> pd.DataFrame:
        with _explained(self._right):
            if self._engine == "patsy":
                return patsy.build_design_matrices([spec], frame, return_type="dataframe")[0]
            from formulaic.errors import DataMismatchWarning

            with warnings.catch_warnings():  # formulaic would take a new category as the baseline
                warnings.simplefilter("error", DataMismatchWarning)
                return pd.DataFrame(spec.get_model_matrix(frame, context=self._namespace))

    def _state(self) -> dict[str, Any]:
        return {
            "right": self._right,
            "namespace": pack_namespace(self._namespace),
            "training": self._training,
            "names": self._names,
            "engine": self._engine,
            "terms": self._terms,
            "past": self._past,
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self._right, self._training, self._names = state["right"], state["training"], state["names"]
        self._engine, self._terms, self._spec = state["engine"], state["terms"], None
        self._namespace, self._past = unpack_namespace(state["namespace"]), state.get("past")


def read_formula(
    formula: str, data: pd.DataFrame, namespace: Mapping[str, Any], missing: str
) -> tuple[pd.Series, pd.DataFrame, DesignFormula]:
    """Return the response, the design matrix and its formula. Incomplete rows stay, as NaN."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ x', not {type(formula).__name__}.")
    left, tilde, right = formula.partition("~")
    if not (tilde and left.strip() and right.strip()):
        raise ValueError(f"The formula {formula!r} needs two sides, such as 'y ~ x' or 'y ~ 1'.")
    if len(data) == 0:
        raise ValueError("data has no rows. Check the data, and subset if you gave one.")
    response = ColumnFormula(left, data, namespace).evaluate(data)
    if response.shape[1] != 1:
        raise ValueError(f"The left side of {formula!r} must be one variable. Write a sum as I().")

    words = _words(formula) - set(data.columns)
    names = {"np": np, **{word: namespace[word] for word in words if word in namespace}}
    frame = _named_columns(data, formula, names)
    if not frame.index.is_unique:
        frame = frame.reset_index(drop=True)
    check_dates(right, frame, names)
    matrix, complete, spec = _build(formula, frame, names)
    if (fewer := without_empty_categories(right, frame, complete)) is not None:
        frame, (matrix, complete, spec) = fewer, _build(formula, fewer, names)
    if missing != "drop" and not complete.all():
        raise ValueError(
            f"The variables of the formula have missing values in {np.sum(~complete)} of the rows, "
            f"the first at label {data.index[complete.argmin()]}. "
            "Fill them, or pass missing='drop' to leave those rows out."
        )
    values = np.full((len(data), matrix.shape[1]), np.nan)
    values[complete] = as_numbers(pd.DataFrame(matrix), "the design matrix")
    exog = pd.DataFrame(values, index=data.index, columns=matrix.columns)
    coarse = [label for label in frame if frame[label].dtype == np.float32 and label in exog]
    exog = exog.astype(dict.fromkeys(coarse, np.float32))  # which says how collinear they can be
    used = {name: names[name] for name in _words(right) & names.keys()}
    return response.iloc[:, 0], exog, DesignFormula(right, frame, used, spec)


def looks_back(formula: str) -> bool:
    """Return whether the text calls a method of pandas that uses earlier rows."""
    return bool(
        re.search(r"\.(shift|diff|pct_change|rolling|expanding|ewm|ffill|cum\w+)\(", formula)
    )


def _build(formula: str, frame: pd.DataFrame, names: dict[str, Any]) -> tuple[Any, BoolArray, Any]:
    """Return the design matrix of the complete rows, which those are, and its description."""
    with _explained(formula):
        (_, matrix), dropped, spec = handle_formula_data(
            frame, None, formula, depth=formula_environment(names), missing="drop"
        )
    return (
        matrix,
        np.ones(len(frame), bool) if dropped is None else ~np.asarray(dropped, bool),
        spec,
    )


def _words(formula: str) -> set[str]:
    return set(re.findall(r"[^\W\d]\w*", formula))


@contextmanager
def _explained(formula: str) -> Iterator[None]:
    """Turn the engines' many kinds of error into a ValueError with a remedy."""
    try:
        with np.errstate(all="ignore"):  # a NaN or an infinity is reported with its row
            yield
    except MemoryError:
        raise
    except Exception as error:
        if isinstance(error, Warning) and "categories outside" not in str(error):
            raise
        cause = str(getattr(error, "message", error))
        if "expected levels" in cause or "categories outside" in cause:
            raise ValueError(
                f"The data hold a category that the fit has not seen: {cause.split('. They')[0]}. "
                "Drop those rows, or merge the category with one that was fitted."
            ) from error
        raise ValueError(
            f"The formula {formula.strip()!r} cannot be evaluated: {cause.rstrip('.')}. Check the "
            "column names, write odd ones as Q('a b'), and define any function that it calls."
        ) from error


def _as_frame(data: Any) -> pd.DataFrame:
    """Read new rows."""
    table = pd.DataFrame(data) if is_records(data) else as_rows(data)
    if table is not None:
        return table
    raise TypeError(
        "The model has a formula, so new data must be a table or a dict of columns, not "
        f"{type(data).__name__}. To pass a design matrix, add transform=False."
    )


def _named_columns(data: pd.DataFrame, formula: str, namespace: Mapping[str, Any]) -> pd.DataFrame:
    """Copy the columns that a formula may use, in the dtypes that both engines handle."""
    # Q(name) takes a column's name from a variable.
    text = " ".join([formula, *(value for value in namespace.values() if isinstance(value, str))])
    columns = {}
    for label in data.columns:
        if not names_column(text, label):
            continue
        column = data[label]
        if isinstance(column, pd.DataFrame):
            raise ValueError(f"data has two columns named {label!r}. Rename or drop one.")
        extension = not isinstance(column.dtype, np.dtype | pd.CategoricalDtype)
        if column.dtype == object or (extension and column.dtype.kind not in "Mm"):
            kind, gaps = pd.api.types.infer_dtype(column), column.isna()
            if kind in ("integer", "boolean") and not gaps.any():
                column = column.astype(np.int64 if kind == "integer" else bool)
            elif kind in (*_NUMERIC, "integer-na"):
                column = pd.Series(as_numbers(column, f"Column {label!r}"), index=column.index)
            else:
                column = column.astype(object).where(~gaps, None)
        columns[label] = column
    return pd.DataFrame(columns, index=data.index, copy=True)


def _with_known_levels(column: pd.Series, fitted: pd.Series) -> pd.Series:
    """Give a categorical column the levels that were fitted, or plain values if it has others."""
    if isinstance(fitted.dtype, pd.CategoricalDtype):
        levels = fitted.cat.categories
        if column.dropna().isin(levels).all():
            return column.cat.set_categories(levels, ordered=fitted.cat.ordered)
    return column.astype(object).infer_objects()
