"""Open pickles of format version 1, which name private modules, classes and attributes.

Unpickling imports a class's old module before any of our code sees its state. So importing the
package makes every old path lead to today's class, and `upgrade` then turns the old attributes
into the keys of version 2. The names in this file are those of version 1, and never change.
"""

import importlib
import importlib.util
import sys
import types
from collections.abc import Callable, Mapping
from typing import Any

_PACKAGE = "statsmodels_logconcave"
_PUBLIC = None
Restore = Callable[[Any, int, dict[str, Any]], Any]

# Each name that version 1 could write, and the kind of private class that it is now.
OLD_NAMES: dict[str, str | None] = {
    "base.columns.ColumnFormula": "column_formula",
    "base.design_formula.DesignFormula": "design_formula",
    "base.sample.Sample": "sample",
    "censored.model.CensoredLogConcaveDensity": _PUBLIC,
    "censored.observations.Observations": "censored_observations",
    "censored.results.CensoredLogConcaveDensityResults": _PUBLIC,
    "density.bootstrap.BootstrapResults": _PUBLIC,
    "density.model.LogConcaveDensity": _PUBLIC,
    "density.results.LogConcaveDensityResults": _PUBLIC,
    "discriminant.model.LogConcaveDiscriminant": _PUBLIC,
    "discriminant.results.LogConcaveDiscriminantResults": _PUBLIC,
    "distributions.base.unpickle_law": "law_reader",
    "distributions.functionals.ArrayEstimate": "array_estimate",
    "distributions.functionals.Estimate": "estimate",
    "distributions.functionals.HighestDensityRegion": _PUBLIC,
    "distributions.mixture.copula.CopulaLogConcave": _PUBLIC,
    "distributions.mixture.elliptical.MultivariateElliptical": "multivariate_elliptical",
    "distributions.mixture.elliptical.UnivariateElliptical": "univariate_elliptical",
    "distributions.mixture.mixture.MultivariateMixture": _PUBLIC,
    "distributions.mixture.mixture.UnivariateMixture": _PUBLIC,
    "distributions.mixture.scores.ShiftedScores": "shifted_scores",
    "distributions.multivariate.corners.LinearPiece": "linear_piece",
    "distributions.multivariate.sections.MultivariateSection": "multivariate_section",
    "distributions.multivariate.sections.UnivariateSection": "univariate_section",
    "distributions.multivariate.smoothed.SmoothedMultivariateLogConcave": _PUBLIC,
    "distributions.multivariate.tent.MultivariateLogConcave": _PUBLIC,
    "distributions.piecewise.UnivariateLogConcave": _PUBLIC,
    "distributions.smoothed.SmoothedUnivariateLogConcave": _PUBLIC,
    "hypotheses.multiscale.MultiscaleTestResult": _PUBLIC,
    "hypotheses.outcome.ResamplingTestResult": _PUBLIC,
    "hypotheses.permutation.PermutationTestResult": _PUBLIC,
    "hypotheses.trace.TraceTestResult": _PUBLIC,
    "hypotheses.two_sample.TwoSampleTestResult": _PUBLIC,
    "inference.dips.Curve": "tilted_curve",
    "mixture.fitting.FittedMixture": "fitted_mixture",
    "mixture.model.LogConcaveMixture": _PUBLIC,
    "mixture.parts.Part": "component",
    "mixture.results.LogConcaveMixtureResults": _PUBLIC,
    "regression.model.LogConcaveRegression": _PUBLIC,
    "regression.prediction.LogConcavePredictionResults": _PUBLIC,
    "regression.prediction.NormalBlur": "blurred_responses",
    "regression.results.LogConcaveRegressionResults": _PUBLIC,
    "roc.curve.RocCurve": _PUBLIC,
    "solver.mixture.em.Settings": "em_settings",
    "tsa.forecast.LogConcaveForecastResults": _PUBLIC,
    "tsa.forecast.Simulated": "simulated_responses",
    "tsa.model.LogConcaveAR": _PUBLIC,
    "tsa.results.LogConcaveARResults": _PUBLIC,
}


def open_old_paths(public: Mapping[str, Any], kinds: Mapping[str, Any], restore: Restore) -> None:
    """Make each of `OLD_NAMES` importable, given the public classes and the private kinds."""

    def read_law(cls: type, version: int, fields: dict[str, Any], labels: Any) -> Any:
        return restore(cls, version, {"fields": fields, "labels": labels})

    kinds = {**kinds, "law_reader": read_law}
    for old, kind in OLD_NAMES.items():
        path, _, name = f"{_PACKAGE}.{old}".rpartition(".")
        setattr(_module(path), name, public[name] if kind is None else kinds[kind])


def _module(path: str) -> types.ModuleType:
    """Return the module at this path, which is made empty if there is none any more."""
    if path not in sys.modules:
        parent = _module(path.rpartition(".")[0])
        if hasattr(parent, "__path__") and importlib.util.find_spec(path):
            return importlib.import_module(path)
        sys.modules[path] = types.ModuleType(path, "Serves pickles of format version 1.")
    return sys.modules[path]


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
