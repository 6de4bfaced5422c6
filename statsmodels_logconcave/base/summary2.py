"""A summary whose tables are DataFrames, as statsmodels' ``summary2`` has them."""

from typing import Any

import pandas as pd
from statsmodels.iolib import summary2

from statsmodels_logconcave.base.summary import Summary, Table


class FrameSummary(summary2.Summary):
    """Renders through `Summary`, so that names stay text in every form."""

    def as_text(self) -> str:
        """Return the summary as plain text."""
        return self._rendered().as_text()

    def as_html(self) -> str:
        """Return the summary as HTML."""
        return self._rendered().as_html()

    def as_latex(self, label: str = "") -> str:
        """Return the summary as LaTeX, under this label. It needs the package booktabs."""
        return (f"\\label{{{label}}}\n" if label else "") + self._rendered().as_latex()

    def _repr_latex_(self) -> None:
        return None

    def _rendered(self) -> Summary:
        tables = [
            _as_table(frame, settings, None if place else self.title)
            for place, (frame, settings) in enumerate(zip(self.tables, self.settings, strict=True))
        ]
        return Summary(tables, self.extra_txt)


def _as_table(frame: pd.DataFrame, settings: dict[str, Any], title: str | None) -> Table:
    rows = [
        [settings["float_format"] % cell if isinstance(cell, float) else cell for cell in row]
        for row in frame.itertuples(index=settings["index"])
    ]
    header = [""] * settings["index"] + list(frame.columns)
    return Table(rows, header if settings["header"] else None, title)
