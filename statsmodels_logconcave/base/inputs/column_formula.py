"""Formulas that only list numeric columns, such as ``"np.log(income) + foodexp"``.

Each term is evaluated by patsy's parser and taken as numbers. Unlike in a design matrix, text is
an error and not a set of dummies, and there is no intercept.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.eval

from statsmodels_logconcave.base.inputs.namespace import pack_namespace, unpack_namespace
from statsmodels_logconcave.base.inputs.numbers import as_numbers
from statsmodels_logconcave.base.inputs.tables import relative_rounding
from statsmodels_logconcave.base.storage import StoredPart


class ColumnFormula(StoredPart, kind="column_formula"):
    """A formula and what it needs to be applied to new rows, also after pickling.

    Parameters
    ----------
    formula : str
        Terms joined by ``+``, with or without a leading ``~``.
    data : DataFrame
        The rows from which transforms such as ``center(x)`` learn.
    namespace : mapping
        The caller's variables and functions.
    """

    def __init__(self, formula: str, data: pd.DataFrame, namespace: Mapping[str, Any]) -> None:
        self.formula = formula
        self._terms = _parse(formula)
        factors = {factor for term in self._terms for factor in term.factors}
        names = {name for factor in factors for name in _variables(factor.code)}
        self._namespace = {
            name: namespace[name] for name in names if name not in data and name in namespace
        }
        self._states: dict[Any, dict[str, Any]] | None = self._learn(data)
        # patsy's transforms cannot be pickled, so they learn again from the columns they used.
        learns = any(state["transforms"] for state in self._states.values())
        used = [label for label in data.columns if str(label) in formula]
        self._training = data[used].copy() if learns else pd.DataFrame()

    def uses(self, labels: Iterable[Any]) -> bool:
        """Return whether the formula names any of these columns."""
        return any(names_column(self.formula, label) for label in labels)

    def evaluate(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return one float column for each term, with the index of `data`."""
        if self._states is None:
            self._states = self._learn(self._training)
        columns = {}
        for term in self._terms:
            product, rounding = np.ones(len(data)), 0.0
            for factor in term.factors:
                try:
                    with np.errstate(all="ignore"):  # a NaN or infinity is reported with its row
                        values = factor.eval(self._states[factor], data)
                except patsy.PatsyError as error:
                    raise ValueError(
                        f"The term {factor.code} of the formula cannot be evaluated: "
                        f"{error.message}. Check the column names; write odd ones as Q('a b')."
                    ) from error
                rounding = max(rounding, relative_rounding(values, 1)[0])
                values = as_numbers(values, f"The term {factor.code}")
                if values.shape not in ((len(data),), (len(data), 1)):
                    raise ValueError(
                        f"The term {factor.code} must give one number for each row of the data, "
                        f"but has shape {values.shape}."
                    )
                product *= values.reshape(-1)
            # A coarse dtype is kept, since it says how exactly columns can be collinear.
            is_coarse = rounding and len(term.factors) == 1
            columns[term.name()] = product.astype(np.float32) if is_coarse else product
        return pd.DataFrame(columns, index=data.index)

    def _learn(self, data: pd.DataFrame) -> dict[Any, dict[str, Any]]:
        environment = patsy.EvalEnvironment([self._namespace, {"np": np}])
        states: dict[Any, dict[str, Any]] = {}
        for factor in {factor for term in self._terms for factor in term.factors}:
            state = states[factor] = {}
            try:
                for which in range(factor.memorize_passes_needed(state, environment)):
                    factor.memorize_chunk(state, which, data)
                    factor.memorize_finish(state, which)
            except patsy.PatsyError as error:
                raise ValueError(
                    f"The term {factor.code} of the formula cannot be evaluated: {error.message}."
                ) from error
        return states

    def _state(self) -> dict[str, Any]:
        training = self._training if self._training.size else None
        return {"formula": self.formula, "training": training, **pack_namespace(self._namespace)}

    def _set_state(self, state: dict[str, Any]) -> None:
        self.formula = state["formula"]
        self._training = pd.DataFrame() if state["training"] is None else state["training"]
        self._terms, self._states = _parse(self.formula), None
        self._namespace = unpack_namespace(state)


def names_column(formula: str, label: Any) -> bool:
    """Return whether a column's label appears in the text as a whole word."""
    return bool(re.search(rf"(?<!\w){re.escape(str(label))}(?!\w)", formula))


def _variables(code: str) -> set[str]:
    try:
        return set(patsy.eval.ast_names(code))
    except (SyntaxError, patsy.PatsyError) as error:
        raise ValueError(
            f"The term {code} of the formula is not valid Python. Write odd names as Q('a b')."
        ) from error


def _parse(formula: str) -> list[Any]:
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'x + z', not {type(formula).__name__}.")
    try:
        description = patsy.ModelDesc.from_formula(formula)
    except patsy.PatsyError as error:
        raise ValueError(f"The formula {formula!r} cannot be read: {error.message}.") from error
    left = description.lhs_termlist
    right = [term for term in description.rhs_termlist if term.factors]
    if left and right:
        raise ValueError(
            f"The formula {formula!r} has two sides, but only a list of variables is wanted here, "
            "such as 'x + z'. For a response and regressors use LogConcaveRegression."
        )
    if not (left or right):
        raise ValueError(f"The formula {formula!r} names no variable. Write one such as 'x + z'.")
    return left or right
