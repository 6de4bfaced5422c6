"""The notice that kernels are being compiled. Importing this module turns it on."""

import gc
import math
import sys
import threading
import time

from numba.core import event

from statsmodels_logconcave.base.compiled import Kernel
from statsmodels_logconcave.base.progress import wants_notices

_SILENT_SECONDS = 1.5  # of compiling, before the notice
_PAUSE_SECONDS = 5.0  # without compiling, after which a new wait gets a new notice
NOTICE = (
    "statsmodels_logconcave is compiling. This happens once on each machine, and takes some "
    "seconds; precompile() does all of it ahead of time."
)


class _Compilations(event.Listener):
    """Tells of a long wait, and pauses the garbage collector, which numba's many objects provoke.

    numba compiles under one lock, so no two threads are ever in here.
    """

    def __init__(self) -> None:
        self._depth, self._spent, self._began, self._ended = 0, 0.0, 0.0, -math.inf
        self._timer: threading.Timer | None = None
        self._was_collecting = self._has_told = False

    def on_start(self, started: event.Event) -> None:
        if not (self._depth or isinstance(started.data["dispatcher"], Kernel)):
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
