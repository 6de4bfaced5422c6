"""The variables that a model of a sample was given, and how new rows become those variables."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from statsmodels_logconcave.base.columns import ColumnFormula
from statsmodels_logconcave.base.sample import Sample
from statsmodels_logconcave.base.storage import stored_record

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
        """Apply the formula to a DataFrame, unless it already holds the terms' values."""
        if self.formula is None or not isinstance(x, pd.DataFrame):
            return x
        if all(label in x.columns for label in self.labels or ()):
            return x
        return self.formula.evaluate(x)
