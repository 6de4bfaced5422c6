"""Read the fields of a stored distribution, trusting none of them."""

from typing import Any, TypeVar

import numpy as np

from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.base import KINDS, Distribution

Kind = TypeVar("Kind", bound=Distribution)


def read_array(fields: dict[str, Any], name: str, ndim: int) -> FloatArray:
    """Return a field as a finite array with `ndim` axes (0 for a number, 1 or 2)."""
    shape = ("a number", "a list of numbers", "a table of numbers")[ndim]
    rows = [[[fields.get(name)]], [fields.get(name)], fields.get(name)][ndim]
    if not (
        isinstance(rows, list)
        and all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows)
        and all(type(item) in (float, int) for row in rows for item in row)
    ):
        raise ValueError(f"its field {name!r} is missing, or is not {shape}")
    try:
        array = np.array(fields[name], dtype=float)
    except OverflowError:
        array = np.array(np.inf)
    if array.ndim != ndim or not np.isfinite(array).all():
        raise ValueError(f"its field {name!r} is empty or not finite")
    return array


def read_number(fields: dict[str, Any], name: str) -> float:
    """Return a field as a finite number."""
    return float(read_array(fields, name, 0))


def read_labels(fields: dict[str, Any], dim: int) -> tuple[str | int, ...] | None:
    """Return the field "labels": None, or one distinct label for each variable."""
    labels = fields.get("labels")
    if labels is None:
        return None
    if not (
        isinstance(labels, list)
        and all(type(label) in (str, int) for label in labels)
        and len(set(labels)) == len(labels) == dim
    ):
        raise ValueError("its field 'labels' does not give one name to each variable")
    return tuple(labels)


def read_dist(state: Any, expected: type[Kind]) -> Kind:
    """Return the distribution that its `_state` described. It must be of the `expected` class."""
    kind = state.get("kind") if isinstance(state, dict) else None
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"it holds no distribution, or one of an unknown kind ({repr(kind)[:40]})")
    cls = KINDS[kind]
    if not issubclass(cls, expected) or (kind == "discrete" and expected is not Distribution):
        raise ValueError(f"it holds a distribution of kind {kind!r} where that kind cannot stand")
    return cls._from_fields(state)  # type: ignore[return-value]
