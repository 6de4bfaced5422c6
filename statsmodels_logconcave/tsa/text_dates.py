"""Dates that are written as text, or as numbers such as 202401."""

import re
import warnings
from typing import Any, NamedTuple

import pandas as pd
from pandas.tseries.api import guess_datetime_format

# Those that pandas does not guess, or guesses in one way only.
_FORMATS = (
    *("%Y", "%Y%m", "%Y%m%d", "%YM%m", "%Y M%m", "%Y-M%m", "%Ym%m"),
    *(f"{a}{gap}{b}" for a, b in (("%Y", "%m"), ("%m", "%Y")) for gap in "-/."),
    *(
        f"{a}{gap}{b}"
        for month in ("%b", "%B")
        for a, b in ((month, "%Y"), ("%Y", month), (month, "%y"))
        for gap in (" ", "-", "")
    ),
    *(
        gap.join((*order, year))
        for year in ("%Y", "%y")
        for order in (("%m", "%d"), ("%d", "%m"), ("%d", "%b"), ("%d", "%B"))
        for gap in "/.- "
    ),
    *("%d%b%Y", "%b %d, %Y", "%B %d, %Y"),
)
_QUARTER = re.compile(r"(\d{4})[ \-:/]?[Qq]([1-4])|[Qq]([1-4])[ \-:/]?(\d{4})")
_WEEK = re.compile(r"\d{4}-?W\d\d")
_YEARS = (1500, 2250)


class Reading(NamedTuple):
    """One way to read the labels."""

    dates: Any  # a DatetimeIndex or a PeriodIndex
    spelling: str  # their format for strftime


def readings(labels: pd.Index) -> list[Reading]:
    """Return the different ways in which all labels are dates; two if day and month can swap."""
    text = labels.astype(str).str.strip()
    if quarter := _QUARTER.fullmatch(text[0]):
        if not text.str.fullmatch(_QUARTER.pattern).all():
            return []
        quarters = text.str.replace(_QUARTER.pattern, r"\1\4Q\2\3", regex=True)
        spelling = re.sub(r"(?<=[Qq])[1-4]", "%q", text[0].replace(quarter[1] or quarter[4], "%Y"))
        return [Reading(pd.PeriodIndex(quarters, freq="Q", name=labels.name), spelling)]
    if _WEEK.fullmatch(text[0]):
        spelling = "%G-W%V" if "-" in text[0] else "%GW%V"
        dates = _parsed(text + "-1", spelling + "-%u")
        return [] if dates is None else [Reading(dates.rename(labels.name), spelling)]
    if not re.search(r"\d\d", text[0]):
        return []

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the day is not where it was asked for
        year_first = bool(re.match(r"\d{4}", text[0]))
        guesses = [guess_datetime_format(text[0], day and not year_first) for day in (False, True)]
    found: list[Reading] = []
    for spelling in dict.fromkeys([*filter(None, guesses), *_FORMATS, "ISO8601"]):
        dates = None if _parsed(text[:1], spelling) is None else _parsed(text, spelling)
        if dates is not None and not any(dates.equals(other.dates) for other in found):
            found.append(Reading(dates.rename(labels.name), spelling.replace("ISO8601", "%F %T")))
        if found and year_first:
            break
    return found


def _parsed(text: pd.Index, spelling: str) -> Any:
    try:
        dates = pd.to_datetime(text, format=spelling, utc="%z" in spelling)
    except (ValueError, OverflowError):
        return None
    is_plausible = (
        not dates.hasnans and _YEARS[0] <= dates.year.min() <= dates.year.max() <= _YEARS[1]
    )
    return dates if is_plausible and isinstance(dates, pd.DatetimeIndex) else None
