"""The decorators that compile our inner loops."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event
from numba.core.registry import CPUDispatcher

from statsmodels_logconcave.base.kernel_cache import KernelCache
from statsmodels_logconcave.base.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Kernel(CPUDispatcher):
    """numba's compiled function, with our cache."""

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
def kernel(**options: object) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: object) -> Any:
    """Compile a function on its first call, release the GIL in it, and cache it on disk.

    Division by zero follows NumPy (it gives inf or NaN). `options` are those of ``numba.njit``.
    The cached code is dropped when the function's module changes, or any module of the package
    that it imports, directly or through others.
    """
    if function is None:
        return functools.partial(kernel, **options)
    if _jit_disabled():
        return _without_warnings(function)
    compiled = _Kernel(function, targetoptions=_OPTIONS | options)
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


@contextmanager
def when_compiling(notify: Callable[[], object]) -> Iterator[None]:
    """Call `notify` once, if this thread starts to compile a kernel that no cache holds."""
    with event.install_listener("numba:compile", _FirstCompilation(notify)):
        yield


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[], object]) -> None:
        self._notify, self._thread, self._waiting = notify, threading.get_ident(), True

    def on_start(self, started: event.Event) -> None:
        ours = isinstance(started.data["dispatcher"], _Kernel)
        if self._waiting and ours and threading.get_ident() == self._thread:
            self._waiting = False
            self._notify()

    def on_end(self, ended: event.Event) -> None:
        pass


def _jit_disabled() -> bool:
    return bool(vars(numba.config)["DISABLE_JIT"])


def _without_warnings(function: Callable[..., object]) -> Callable[..., object]:
    """Return a function that overflows and divides by zero as silently as compiled code does."""

    @functools.wraps(function)
    def quiet(*arguments: object, **keywords: object) -> object:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return quiet
