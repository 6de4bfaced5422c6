"""Read the text that `Distribution.to_json` writes."""

import json
from typing import Any

import numpy as np

from statsmodels_logconcave.base.storage import check_format
from statsmodels_logconcave.distributions.base import FORMAT_NAME, Distribution
from statsmodels_logconcave.distributions.fields import read_dist

_REMEDY = "Pass the whole, unedited text that to_json() returned."


def read_json(text: str | bytes) -> Any:
    """Rebuild a fitted distribution from the text of its ``to_json()``.

    The text is checked, and no code in it is run, so it may come from anywhere.

    Parameters
    ----------
    text : str or bytes
        The text itself, not the name of a file.

    Returns
    -------
    distribution
        Of the same class as the one stored, with the same numbers.

    Raises
    ------
    ValueError
        If the text is damaged, does not describe a valid distribution, or comes from a newer
        release.

    Examples
    --------
    >>> import statsmodels_logconcave as lc
    >>> text = lc.LogConcaveDensity([0.0, 1.0, 2.0]).fit().dist.to_json()
    >>> round(lc.read_json(text).pdf(1.5), 6)
    0.5
    """
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(
            f"read_json takes text, not {type(text).__name__}. Read a file's contents first."
        )
    try:
        stored = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The text is not valid JSON ({str(error)[:100]}). {_REMEDY}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT_NAME:
        raise ValueError(f"The JSON does not hold a distribution of {FORMAT_NAME}. {_REMEDY}")
    check_format(stored.get("version"))
    try:
        with np.errstate(all="ignore"):  # absurd numbers overflow on their way to being refused
            return read_dist(stored.get("law"), Distribution)  # type: ignore[type-abstract]
    except RecursionError:
        raise ValueError(f"The stored distribution is nested too deeply. {_REMEDY}") from None
    except ValueError as error:
        upgrade = " If a newer release wrote it, upgrade." if "unknown kind" in str(error) else ""
        raise ValueError(
            f"The stored distribution is damaged: {error}. {_REMEDY}{upgrade}"
        ) from None
