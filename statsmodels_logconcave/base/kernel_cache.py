"""Compiled kernels on disk: one self-checking file for each kernel and signature.

numba's own cache watches only the file that defines a kernel, raises if it cannot read or write,
and runs whatever bytes it finds. This one uses numba's choice of folder and its serialisation, and
treats every failure as a miss.
"""

import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.codegen import JITCPUCodegen
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUContext
from numba.core.serialize import dumps

_SUFFIX = ".kernel"
_CHECKSUM_BYTES = 32


class KernelCache(NullCache):
    """The files ``<module>.<digest>.<kernel>.<variant>.kernel``.

    `digest` stands for the source that the kernel's module rests on. The variant stands for the
    signature, the interpreter, the processor and numba's settings, so these can share a folder.
    """

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        self._function, self._digest = function, digest
        self._source = Path(function.__code__.co_filename)

    @functools.cached_property
    def _numba(self) -> CompileResultCacheImpl:
        """numba's folder and serialiser. Raises RuntimeError if no folder can be written."""
        return CompileResultCacheImpl(self._function)

    @property
    def cache_path(self) -> str | None:
        """The folder, if there is one that can be written."""
        with suppress(RuntimeError, OSError):
            return self._numba.locator.get_cache_path()
        return None

    def load_overload(self, sig: object, target_context: CPUContext) -> CompileResult | None:
        """Return the kernel compiled for this signature, or None if no sound file holds it."""
        target_context.refresh()
        with suppress(Exception):
            content = self._file(sig, target_context.codegen()).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == self._checksum(payload):
                stored_signature, compiled = pickle.loads(payload)
                if stored_signature == sig:  # two types can print alike
                    return self._numba.rebuild(target_context, compiled)
        return None

    def save_overload(self, sig: object, cres: CompileResult) -> None:
        """Store a compiled kernel, if that can be done."""
        if self.cache_path is None or not self._numba.check_cachable(cres):
            return
        file = self._file(sig, cres.codegen)
        draft = file.with_suffix(f".{uuid.uuid4().hex[:8]}{_SUFFIX}")
        with suppress(Exception):
            file.parent.mkdir(parents=True, exist_ok=True)
            self._remove_stale_files(file.parent)
            payload = dumps((sig, self._numba.reduce(cres)))
            try:
                draft.write_bytes(self._checksum(payload) + payload)
                draft.replace(file)  # so that no other process reads half of it
            finally:
                draft.unlink(missing_ok=True)

    def _file(self, signature: object, codegen: JITCPUCodegen) -> Path:
        config: Any = numba.config  # its attributes are made from the environment
        settings = config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT
        variant = signature, sys.implementation.cache_tag, codegen.magic_tuple(), settings
        tag = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        name = f"{self._source.stem}.{self._digest}.{self._function.__name__}.{tag}{_SUFFIX}"
        return Path(self._numba.locator.get_cache_path(), name)

    def _checksum(self, payload: bytes) -> bytes:
        """Return what a file must start with. One from other versions fails, and is overwritten."""
        maker = f"{numba.__version__} {np.__version__} {self._function.__qualname__}"
        return hashlib.sha256(maker.encode() + payload).digest()

    def _remove_stale_files(self, folder: Path) -> None:
        """Remove the files of this module's earlier source, and those of modules that are gone."""
        modules = {path.stem for path in self._source.parent.glob("*.py")}  # none in an archive
        for file in folder.glob(f"*.*.*{_SUFFIX}"):
            module, digest, _ = file.name.split(".", 2)
            outdated = module == self._source.stem and digest != self._digest
            if outdated or (modules and module not in modules):
                with suppress(OSError):
                    file.unlink()
