"""A progress bar that shows only on slow work, and only where somebody is watching."""

import sys
from typing import Any

from statsmodels_logconcave.base.options import check_flag

_DELAY = 2.0  # seconds of work before the bar appears


def is_watched() -> bool:
    """Return whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class Progress:
    """A context manager with `update`.

    With `progress` None the bar appears after a delay, on a terminal or in a notebook. True shows
    it at once and anywhere, and False never.
    """

    def __init__(
        self, description: str, total: int | None, progress: bool | None, unit: str = "it"
    ) -> None:
        self._bar: Any = None
        if is_watched() if progress is None else check_flag(progress, "progress"):
            from tqdm import tqdm

            delay = 0.0 if progress else _DELAY
            self._bar = tqdm(desc=description, total=total, unit=unit, delay=delay, leave=False)

    def update(self, count: int = 1, llf: float | None = None) -> None:
        """Count `count` more units of work as done, and show the log-likelihood if given."""
        if self._bar is not None:
            if llf is not None:
                self._bar.set_postfix_str(f"llf={llf:.3f}", refresh=False)
            self._bar.update(count)

    def say(self, text: str) -> None:
        """Print a line at once, wherever the bar would appear."""
        if self._bar is not None:
            self._bar.clear()
            print(text, file=sys.stderr)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
