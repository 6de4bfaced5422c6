"""Whether a fit would have to wait for the compiler."""

from typing import Any

from numba import types

from statsmodels_logconcave.solver.multivariate.hull import upper_hull
from statsmodels_logconcave.solver.multivariate.quadratic import _interior_point
from statsmodels_logconcave.solver.multivariate.rounds import compiled_round, wants_compiled_round


def is_compiled(dim: int = 2) -> bool:
    """Return False if the next fit in `dim` dimensions has to run numba's compiler.

    It does not if the slowest kernels to compile are in memory or in the cache on disk.
    """
    kernels = [upper_hull, _interior_point] + [compiled_round] * wants_compiled_round(dim)
    return all(dim in _dimensions_ready(function) for function in kernels)


def _dimensions_ready(function: Any) -> set[int]:
    """Return the dimensions for which a kernel has been compiled."""
    signatures = list(getattr(function, "signatures", []))
    try:  # numba has no public way to look into its cache
        machine = function.targetctx.codegen().magic_tuple()
        index = function._cache._cache_file._load_index()
        signatures += [signature for signature, target, *_ in index if target == machine]
    except (AttributeError, OSError, TypeError, ValueError):
        pass
    firsts = [signature[0] for signature in signatures]
    return {len(first[0] if isinstance(first, types.NamedTuple) else first) for first in firsts}
