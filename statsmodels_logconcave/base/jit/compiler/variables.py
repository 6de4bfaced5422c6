"""Which variables of a kernel need no stack slot, and which no count of references."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from numba.core import ir, types
from numba.core.analysis import compute_cfg_from_blocks


def assigned_once(blocks: dict[int, Any]) -> dict[str, Any]:
    """Return the variables with one assignment that precedes every use, and what is assigned.

    It precedes them on every path, and also in the order of the labels, in which code is emitted.
    """
    dominators = compute_cfg_from_blocks(blocks).dominators()
    values: dict[str, Any] = {}
    home: dict[str, int] = {}
    counts: Counter[str] = Counter()
    used_early = set()
    for label in sorted(blocks):
        above = dominators.get(label, {label})
        for statement in blocks[label].body:
            if isinstance(statement, ir.Del):
                continue
            used_early |= {name for name in _read_by(statement) if home.get(name) not in above}
            if isinstance(statement, ir.Assign):
                name = statement.target.name
                values[name], home[name] = statement.value, label
                counts[name] += 1
    return {
        name: one for name, one in values.items() if counts[name] == 1 and name not in used_early
    }


def borrowed(once: dict[str, Any], type_of: Callable[[str], Any]) -> set[str]:
    """Return the variables that hold an argument or a member of one, which the caller keeps alive.

    `once` is the result of `assigned_once`.
    """
    names: set[str] = set()
    for name, value in once.items():
        source = value if isinstance(value, ir.Var) else tuple_read_by(value, type_of)
        if isinstance(value, ir.Arg) or (source is not None and source.name in names):
            names.add(name)
    return names


def tuple_read_by(value: Any, type_of: Callable[[str], Any]) -> Any:
    """Return the tuple's variable if `value` unpacks it or takes one member, or else None."""
    if not (
        isinstance(value, ir.Expr) and value.op in ("getattr", "static_getitem", "exhaust_iter")
    ):
        return None
    kind = type_of(value.value.name)
    if not isinstance(kind, types.BaseTuple):
        return None
    if value.op == "getattr" and value.attr not in getattr(kind, "fields", ()):
        return None
    return None if value.op == "static_getitem" and type(value.index) is not int else value.value


def _read_by(statement: Any) -> list[str]:
    if not isinstance(statement, ir.Assign):
        return [one.name for one in statement.list_vars()]
    if isinstance(statement.value, ir.Var):
        return [statement.value.name]
    if isinstance(statement.value, ir.Inst):
        return [one.name for one in statement.value.list_vars()]
    return []
