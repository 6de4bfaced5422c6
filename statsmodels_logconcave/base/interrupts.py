"""Let work in a thread notice that its caller has stopped. Ctrl-C reaches only the main thread."""

import threading
from collections.abc import Callable
from typing import Any

_current = threading.local()


class Abandoned(BaseException):
    """Nobody waits for this work any more. No handler of ordinary errors catches it."""


def run_until(stop: threading.Event, work: Callable[[Any], Any], item: Any) -> Any:
    """Return `work` of the item, or None if `stop` is set before that ends."""
    outer, _current.stop = getattr(_current, "stop", None), stop
    try:
        check_interrupt()
        return work(item)
    except Abandoned:
        return None
    finally:
        _current.stop = outer


def check_interrupt() -> None:
    """End the work of this thread if its caller has stopped. Long loops call this in each round."""
    stop = getattr(_current, "stop", None)
    if stop is not None and stop.is_set():
        raise Abandoned
