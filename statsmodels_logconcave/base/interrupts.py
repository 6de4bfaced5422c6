"""Let work in a thread notice that its caller has stopped. Ctrl-C reaches only the main thread."""

import contextvars
import threading
from collections.abc import Callable
from typing import Any

_current = threading.local()
_WAKE_SECONDS = 0.1  # on Windows, no signal ends a wait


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


def wait_for(work: Callable[[], Any]) -> Any:
    """Return `work()`, run on another thread if this is the one that Ctrl-C must reach."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    results, errors = [], []
    stop, running, context = threading.Event(), threading.Lock(), contextvars.copy_context()

    def run() -> None:
        try:
            results.append(run_until(stop, context.run, work))
        except BaseException as error:
            errors.append(error)
        running.release()

    running.acquire()
    try:
        threading.Thread(target=run, daemon=True).start()
        while not running.acquire(timeout=_WAKE_SECONDS):
            pass
    finally:
        stop.set()
    if errors:
        raise errors.pop()
    return results.pop()


def check_interrupt() -> None:
    """End the work of this thread if its caller has stopped. Long loops call this in each round."""
    stop = getattr(_current, "stop", None)
    if stop is not None and stop.is_set():
        raise Abandoned
