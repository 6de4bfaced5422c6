"""Store the caller's variables and functions that a formula names."""

import importlib
import pickle
import types
from collections.abc import Mapping
from typing import Any


def pack_namespace(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Return the names of the modules, and the pickles of the objects that have one."""
    modules, objects = {}, {}
    for name, value in namespace.items():
        if isinstance(value, types.ModuleType):
            modules[name] = value.__name__
            continue
        try:
            objects[name] = pickle.dumps(value)
        except (pickle.PicklingError, AttributeError, TypeError):
            continue  # a lambda, say: evaluating the formula will name it as undefined
    return {"modules": modules, "objects": objects}


def unpack_namespace(packed: Mapping[str, Any]) -> dict[str, Any]:
    """Return as much of a packed namespace as can be found again."""
    namespace = {}
    for load, stored in ((importlib.import_module, "modules"), (pickle.loads, "objects")):
        for name, value in packed[stored].items():
            try:
                namespace[name] = load(value)
            except (ImportError, AttributeError):
                continue  # not defined here; all but evaluating the formula still works
    return namespace
