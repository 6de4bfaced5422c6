"""What differs between statsmodels 0.14 and 0.15."""

from typing import Any

import patsy
import statsmodels.formula

# Only statsmodels 0.15 and later can choose between patsy and formulaic.
_HAS_ENGINES = hasattr(statsmodels.formula, "options")

SPEC_ATTRIBUTE = "model_spec" if _HAS_ENGINES else "design_info"
"""Where statsmodels looks on ``model.data`` for the description of a formula's right side."""


def formula_environment(namespace: dict[str, Any]) -> Any:
    """Return names in the form that statsmodels takes as `eval_env`."""
    return namespace if _HAS_ENGINES else patsy.EvalEnvironment([namespace])


def uses_formulaic() -> bool:
    """Return whether statsmodels is set to read formulas with formulaic, and not patsy."""
    return _HAS_ENGINES and statsmodels.formula.options.formula_engine == "formulaic"
