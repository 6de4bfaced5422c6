"""The decorators that compile our inner loops."""

import functools
import gc
import math
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event, types
from numba.core.registry import CPUDispatcher

from statsmodels_logconcave.base.kernel_cache import KernelCache
from statsmodels_logconcave.base.progress import wants_notices
from statsmodels_logconcave.base.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SILENT_SECONDS = 1.5  # of compiling, before the notice
_PAUSE_SECONDS = 5.0  # without compiling, after which a new wait gets a new notice
NOTICE = (
    "statsmodels_logconcave is compiling. This happens once on each machine, and takes some "
    "seconds; precompile() does all of it ahead of time."
)


class _Kernel(CPUDispatcher):
    """numba's compiled function, with our cache."""

    def enable_caching(self) -> None:
        # The source is read now, on import: by the first call it may have been edited.
        if digest := source_digest(self.py_func.__module__):
            self._cache = KernelCache(self.py_func, digest)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Else each constant that a caller passes would compile the kernel once more.
        return super().get_call_template([types.unliteral(one) for one in args], kws)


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


def can_cache() -> bool:
    """Return whether there is a folder in which compiled kernels can be kept."""
    return KernelCache(can_cache, "").cache_path is not None


class _Compilations(event.Listener):
    """Tells of a long wait, and pauses the garbage collector, which numba's many objects provoke.

    numba compiles under one lock, so no two threads are ever in here.
    """

    def __init__(self) -> None:
        self._depth, self._spent, self._began, self._ended = 0, 0.0, 0.0, -math.inf
        self._timer: threading.Timer | None = None
        self._was_collecting = self._has_told = False

    def on_start(self, started: event.Event) -> None:
        if not (self._depth or isinstance(started.data["dispatcher"], _Kernel)):
            return
        self._depth += 1
        if self._depth > 1:
            return
        self._was_collecting, self._began = gc.isenabled(), time.monotonic()
        gc.disable()
        if self._began - self._ended > _PAUSE_SECONDS:
            self._spent, self._has_told = 0.0, False
        if not self._has_told and wants_notices():
            self._timer = threading.Timer(max(_SILENT_SECONDS - self._spent, 0.0), self._tell)
            self._timer.start()

    def on_end(self, ended: event.Event) -> None:
        if not self._depth:
            return
        self._depth -= 1
        if self._depth:
            return
        if self._timer is not None:
            self._timer.cancel()
            self._timer.join()
        self._ended, self._timer = time.monotonic(), None
        self._spent += self._ended - self._began
        if self._was_collecting:
            gc.enable()

    def _tell(self) -> None:
        self._has_told = True
        print(NOTICE, file=sys.stderr, flush=True)


event.register("numba:compile", _Compilations())


def _jit_disabled() -> bool:
    return bool(vars(numba.config)["DISABLE_JIT"])


def _without_warnings(function: Callable[..., object]) -> Callable[..., object]:
    """Return a function that overflows and divides by zero as silently as compiled code does."""

    @functools.wraps(function)
    def quiet(*arguments: object, **keywords: object) -> object:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return quiet
