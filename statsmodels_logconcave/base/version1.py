"""Open pickles of format version 1, which name private modules, classes and attributes.

Unpickling imports a class from its old module before any of our code sees its state. So where a
class has moved, that module remains and imports it. `upgrade` then turns the old attributes into
the keys of version 2. The names in this file are those of version 1, and never change.
"""

from collections.abc import Callable, Mapping
from typing import Any

_PACKAGE = "statsmodels_logconcave"
Restore = Callable[[Any, int, dict[str, Any]], Any]


def upgrade(
    cls: type, state: dict[str, Any], keys: Mapping[str, str], restore: Restore
) -> dict[str, Any]:
    """Return the state of a public class as version 2 has it. `keys` are those that it knows.

    As a rule, a private attribute's key is its name without the underscore.
    """
    named = dict(state)
    version, keyed = named.pop("_format_version", 1), {}
    for parent in cls.__mro__:
        if parent.__module__ == _PACKAGE and parent.__name__ in _REGROUPED:
            keyed = _REGROUPED[parent.__name__](named, restore)
    keyed.update({key: named.pop(f"_{key}") for key in keys if f"_{key}" in named})
    return {"format_version": version, "named": named, "keyed": keyed}


def without_underscores(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a formula as version 2 has it."""
    return {name.removeprefix("_"): value for name, value in state.items()}


def _sample_model(old: dict[str, Any], restore: Restore) -> dict[str, Any]:
    sample = old.pop("_stored_sample", None)
    observations = old.pop("_stored_observations", None)
    variables = {
        "sample": sample if observations is None else observations.sample,
        "labels": old.pop("_labels"),
        "names": old.pop("_names"),
        "formula": old.pop("_columns", None),
    }
    return {"variables": restore("variables", 1, variables), "endog_names": old["data"].ynames}


def _linear_model(old: dict[str, Any], restore: Restore) -> dict[str, Any]:
    private = """name names index kept is_labelled is_weighted constant means slopes normal_variance
    spread_pvalue effective_nobs formula exog_labels"""
    data = {key: old.pop(key) for key in ("endog", "exog", "weights", "freq_weights", "nobs")}
    data.update({key: old.pop(f"_{key}") for key in private.split()})
    return {"data": restore("regression_data", 1, data)}


def _autoregression(old: dict[str, Any], restore: Restore) -> dict[str, Any]:
    times = {
        "length": old.pop("_length"),
        "labels": old.pop("_times"),
        "last_date": old.pop("_last_date"),
    }
    return {**_linear_model(old, restore), "calendar": restore("calendar", 1, times)}


def _linear_results(old: dict[str, Any], restore: Restore) -> dict[str, Any]:
    uncertainty, pvalue = old.pop("_stored_uncertainty"), old.pop("_contrast_pvalue")
    if pvalue < 0.01:
        old["_notes"].append(
            "The slopes differ from those of least squares by more than chance would explain "
            f"(Hausman's contrast, p = {pvalue:.1g}). Either the errors' distribution depends on "
            "the regressors, or outliers sway least squares. See plot_diagnostics()."
        )
    return {
        "uncertainty": uncertainty and restore("coefficient_uncertainty", 1, uncertainty),
        "estimator": restore("maximum_likelihood", 1, {}),
    }


# These take out the attributes that version 2 holds in another way, and return their keys.
_REGROUPED: dict[str, Callable[[dict[str, Any], Restore], dict[str, Any]]] = {
    "CensoredLogConcaveDensity": _sample_model,
    "LogConcaveDensity": _sample_model,
    "LogConcaveDiscriminant": _sample_model,
    "LogConcaveMixture": _sample_model,
    "LogConcaveAR": _autoregression,
    "LogConcaveRegression": _linear_model,
    "LogConcaveARResults": _linear_results,
    "LogConcaveRegressionResults": _linear_results,
}
