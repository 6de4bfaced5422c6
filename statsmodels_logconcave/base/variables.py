"""The variables that a model of a sample was given, and how new rows become those variables."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from statsmodels_logconcave.base.columns import ColumnFormula
from statsmodels_logconcave.base.sample import Sample
from statsmodels_logconcave.base.storage import stored_record
from statsmodels_logconcave.base.tables import as_pandas, as_rows, as_table, row_labels

REMOVED = (
    "This needs the observations, which remove_data() has taken out. "
    "Fit the model again, or save it with remove_data=False."
)


@stored_record("variables", "sample", "labels", "names", "formula")
@dataclass(frozen=True)
class Variables:
    """The observations, unless they were removed, with their labels, names and formula."""

    sample_if_kept: Sample | None
    labels: tuple[Hashable, ...] | None
    names: list[str]
    formula: ColumnFormula | None = None

    @property
    def sample(self) -> Sample:
        """The observations. Says so if they were removed."""
        if self.sample_if_kept is None:
            raise ValueError(REMOVED)
        return self.sample_if_kept

    def transform(self, x: Any) -> Any:
        """Apply the formula to named columns, unless they already hold the terms' values."""
        if self.formula is None:
            return x
        labels = self.labels or ()
        table = as_table(x) if len(labels) == 1 else as_rows(x)
        if table is None or all(label in table.columns for label in labels):
            return x
        is_table = isinstance(as_pandas(x), pd.DataFrame)
        if not is_table and not self.formula.uses(table.columns):
            return x
        values = self.formula.evaluate(table)
        if not is_table:  # a column stays one, and a row a row
            values = values.iloc[:, 0] if len(labels) == 1 else values
            values = (
                values.iloc[0]
                if len(labels) > 1 and list(table.columns) != [getattr(x, "name", None)]
                else values
            )
        return values.to_numpy() if row_labels(x) is None else values
