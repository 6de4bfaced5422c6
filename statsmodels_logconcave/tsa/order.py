"""The choice of a model's order by AICc, and its part of the summary."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from statsmodels_logconcave.base.reporting.summary import Table
from statsmodels_logconcave.base.types import FloatArray

_SHOWN = 5


def rank_orders(orders: Sequence[Any], llf: FloatArray, counts: Any, nobs: int) -> pd.DataFrame:
    """Return the candidates, best first, from their normal log-likelihoods on the same rows.

    `counts` are their numbers of parameters, the variance included.
    """
    aicc = -2 * llf + 2 * counts * nobs / (nobs - counts - 1)
    index = pd.Index(orders, name="order", tupleize_cols=False)
    return pd.DataFrame({"aicc": aicc}, index).sort_values("aicc", kind="stable")


def order_summary(candidates: pd.DataFrame | None) -> tuple[list[Table], list[str]]:
    """Return the table of the best candidates and its note, if the order was chosen."""
    if candidates is None:
        return [], []
    best = candidates["aicc"].iloc[:_SHOWN]
    rows = [[order, f"{aicc:.2f}", f"{aicc - np.min(best):.2f}"] for order, aicc in best.items()]
    note = (
        f"The order was chosen among {len(candidates)} by AICc under normal innovations. Standard "
        "errors and tests take it as given, so they overstate the evidence for its last term."
    )
    return [Table(rows, ["Candidate order", "AICc", "Above the best"])], [note]
