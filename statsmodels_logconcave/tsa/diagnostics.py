"""Serial correlation of the residuals, and an autoregression's part of the summary."""

from typing import TYPE_CHECKING, Any

import numpy as np

from statsmodels_logconcave.base.reporting.formatting import number
from statsmodels_logconcave.base.reporting.summary import Table

if TYPE_CHECKING:
    from statsmodels_logconcave.tsa.results import LogConcaveARResults


def summary_parts(
    results: "LogConcaveARResults",
) -> tuple[list[tuple[str, Any]], list[Table], list[str]]:
    """Return the facts, tables and notes that an autoregression adds to the summary."""
    lags, statistic, pvalue = results._ljung_box
    header = ["Residual autocorrelation", "Lags", "Q", "P>Q"]
    tables = [Table([["Ljung-Box test", lags, f"{statistic:.2f}", f"{pvalue:.3f}"]], header)]
    if results._arch is not None:
        lags, statistic, pvalue = results._arch
        row = ["ARCH test (robust)", lags, f"{statistic:.2f}", f"{pvalue:.3f}"]
        tables.append(Table([row], ["Volatility clustering", "Lags", "LM", "P>LM"]))
    rows = [
        [
            f"AR.{count}",
            *(number(part, 5) for part in (root.real, root.imag, abs(root))),
            f"{np.angle(root) / (2 * np.pi) + 0.0:.4f}",
        ]
        for count, root in enumerate(results.roots, start=1)
    ]
    if rows:
        tables.append(Table(rows, ["Root", "Real", "Imaginary", "Modulus", "Frequency"]))
    left_out = results.model._length - results.model.hold_back - results.nobs
    notes = []
    if left_out:
        notes.append(
            f"{left_out} times are left out, because their value, a lag or a regressor is "
            "missing. No gap was closed."
        )
    return [("Stationary", results.is_stationary)], tables, notes
