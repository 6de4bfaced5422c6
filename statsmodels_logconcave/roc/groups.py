"""Read a marker's values in the controls and the cases."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_logconcave.base.inputs.sample import Sample, check_spread, read_sample
from statsmodels_logconcave.base.inputs.tables import as_pandas
from statsmodels_logconcave.base.options import warn
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.transformed.choice import Request, check_domain

_MOST_RATINGS = 10


def read_groups(
    controls: Any, cases: Any, missing: str, request: Request | None
) -> tuple[FloatArray, FloatArray]:
    """Return the two groups, checked and sorted."""
    _refuse_labels(controls, cases)
    groups = []
    for name, values in (("controls", controls), ("cases", cases)):
        sample = read_sample(values, missing=missing, name=name)
        if sample.dim > 1:
            raise ValueError(f"{name} has {sample.dim} columns. Pass the values of one marker.")
        if request != ("auto",) or sample.nobs < 2:  # ranks need no spread within a group
            check_spread(sample, name)
        if request is not None:
            check_domain(request, sample.values, [name])
        groups.append(np.sort(sample.values))
    check_spread(Sample(np.concatenate(groups)), "the marker")
    return groups[0], groups[1]


def _refuse_labels(first: Any, second: Any) -> None:
    """Refuse one label and one score for each subject, which is what scikit-learn takes."""
    try:
        columns = [np.asarray(as_pandas(column)) for column in (first, second)]
        if any(c.ndim == 0 or c.size != len(c) or c.size != columns[0].size for c in columns):
            return
        distinct = [pd.unique(column[~pd.isna(column)]) for column in map(np.ravel, columns)]
    except (TypeError, ValueError):  # the reader says what is wrong
        return
    for position, (labels, scores) in (("first", distinct), ("second", distinct[::-1])):
        if labels.size != 2 or scores.size <= 2:
            continue
        values = pd.to_numeric(labels, errors="coerce").astype(float)
        if (values % 1 > 0).any():
            continue
        negative, positive = sorted(labels.tolist(), key=str)
        message = (
            f"The {position} argument holds only {negative!r} and {positive!r}, one for each value "
            "of the other, so it looks like labels, as scikit-learn's roc_curve takes them. This "
            "one takes the marker's values in the controls and in the cases. Call "
            f"roc_curve(scores[labels == {negative!r}], scores[labels == {positive!r}])."
        )
        if scores.size > _MOST_RATINGS or not set(labels.tolist()) <= set(scores.tolist()):
            raise ValueError(message)
        warn(f"{message} If both do hold ratings, all is well.", ValueWarning)
