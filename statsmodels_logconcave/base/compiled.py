"""The one decorator that compiles our inner loops."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function on its first call, release the GIL in it, and cache it on disk.

    Division by zero follows NumPy (it gives inf or NaN). `options` go to ``numba.njit``.
    """
    if function is None:
        return functools.partial(kernel, **options)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    # numba notices a change only in the file that defines a kernel, and would keep running the
    # old code of a callee from another file. The cache is filed by name, so the name tells.
    files = sorted(_imported_kernel_files(function.__globals__, set()))
    if files:
        digest = hashlib.sha256(b"".join(map(_file_digest, files))).hexdigest()
        function.__qualname__ += f"_{digest[:8]}"
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        return njit(**options)(function)


def _imported_kernel_files(namespace: dict[str, Any], found: set[str]) -> set[str]:
    """Return the files of the kernels that a module imports, directly or through others."""
    for value in list(namespace.values()):
        function = getattr(value, "py_func", None) if callable(value) else None
        if inspect.isfunction(function) and function.__globals__ is not namespace:
            file = function.__code__.co_filename
            if file not in found:
                found.add(file)
                _imported_kernel_files(function.__globals__, found)
    return found


@functools.cache
def _file_digest(file: str) -> bytes:
    try:
        return hashlib.sha256(Path(file).read_bytes()).digest()
    except OSError:  # imported from an archive
        return b""
