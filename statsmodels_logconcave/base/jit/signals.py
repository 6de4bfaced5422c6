"""Keep Ctrl-C out of numba, which cannot take an exception at an arbitrary point.

While it compiles or loads a kernel, the exception may be lost in a callback from LLVM, or leave
numba's tables half filled. While it converts a kernel's result to Python objects, the exception
leaves a null pointer in the result, and the process crashes.
"""

import _signal as signal  # `signal` adds enums, which cost more than many a kernel
from contextlib import suppress
from types import FrameType
from typing import Any


class DeferredInterrupt:
    """A context in which SIGINT is only noted. Its usual handler runs when the context ends."""

    _handler: Any = None
    _noted: tuple[int, FrameType | None] | None = None

    def __enter__(self) -> None:
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and not isinstance(handler, DeferredInterrupt):
            with suppress(ValueError):  # not the main thread, which alone runs handlers
                self._handler = signal.signal(signal.SIGINT, self)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self._noted = number, frame

    def __exit__(self, *exception: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
            self.deliver()

    def deliver(self) -> None:
        """Run the usual handler now, if the signal has come."""
        if (noted := self._noted) is not None:
            self._noted = None
            self._handler(*noted)
