"""The decorators that compile our inner loops."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import types
from numba.core.registry import CPUDispatcher

from statsmodels_logconcave.base.kernel_cache import KernelCache
from statsmodels_logconcave.base.sources import source_digest

# `base/compiler/` rests on numba's insides. Raise this once the tests pass on a later version,
# which until then compiles in its own, slower way.
NEWEST_CHECKED_NUMBA = (0, 68)
_IS_CHECKED = numba.version_info[:2] <= NEWEST_CHECKED_NUMBA
if _IS_CHECKED:
    from statsmodels_logconcave.base.compiler.linking import link_from_translations

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Kernel(CPUDispatcher):
    """numba's compiled function, with our cache."""

    callee: Any = None  # what other kernels call in its place

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.callee or self)

    def enable_caching(self) -> None:
        # The source is read now, on import: by the first call it may have been edited.
        if digest := source_digest(self.py_func.__module__):
            self._cache = KernelCache(self.py_func, digest)


class _Stage(CPUDispatcher):
    """A function for kernels to inline, which Python calls as it is."""

    def __call__(self, *arguments: object, **keywords: object) -> object:
        return self.py_func(*arguments, **keywords)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, shared: bool = ..., compact: bool = ..., **options: object
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, shared: bool = False, compact: bool = False, **options: object
) -> Any:
    """Compile a function on its first call, release the GIL in it, and cache it on disk.

    Division by zero follows NumPy (it gives inf or NaN). `options` are those of ``numba.njit``.
    The cached code is dropped when the function's module changes, or any module of the package
    that it imports, directly or through others.

    Two marks shorten the compiling. A `shared` kernel is called by other kernels, not copied into
    them, which suits a large one with several callers. The loops of a `compact` one are neither
    unrolled nor vectorised, which suits those that chase indices or seldom run.
    """
    if function is None:
        return functools.partial(kernel, shared=shared, compact=compact, **options)
    if _jit_disabled():
        return _without_warnings(function)
    compiled = Kernel(function, targetoptions=_OPTIONS | options)
    if _IS_CHECKED:
        compiled.callee = link_from_translations(compiled, shared, compact)
    compiled.enable_caching()
    return compiled


def stage(function: Function) -> Function:
    """Mark a function that only calls kernels and other stages, and that kernels may call too.

    Called from Python, it runs as Python, which suits large problems: Ctrl-C gets through, and
    nothing more is compiled. Called from a kernel, it becomes part of it, and runs without the GIL.
    Compiling it apart would optimise every kernel beneath it once more.
    """
    if _jit_disabled():
        return function
    return cast(Function, _Stage(function, targetoptions=_OPTIONS | {"inline": "always"}))


def can_cache() -> bool:
    """Return whether there is a folder in which compiled kernels can be kept."""
    return KernelCache(can_cache, "").cache_path is not None


def _jit_disabled() -> bool:
    return bool(vars(numba.config)["DISABLE_JIT"])


def _without_warnings(function: Callable[..., object]) -> Callable[..., object]:
    """Return a function that overflows and divides by zero as silently as compiled code does."""

    @functools.wraps(function)
    def quiet(*arguments: object, **keywords: object) -> object:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return quiet
