"""Distributions that are log-concave after an increasing map of each variable."""

from typing import Any

from statsmodels_logconcave.distributions.transformed.maps import Maps, MonotoneMap, any_bend
from statsmodels_logconcave.distributions.transformed.multivariate import MultivariateTransformed
from statsmodels_logconcave.distributions.transformed.univariate import UnivariateTransformed


def in_data_units(law: Any, maps: Maps | None) -> Any:
    """Return the distribution of X, given that of its mapped columns."""
    if maps is None or not any_bend(maps):
        return law
    if law.dim == 1:
        return UnivariateTransformed(law, maps[0])
    return MultivariateTransformed(law, maps)


def on_mapped_scale(law: Any) -> Any:
    """Undo `in_data_units`."""
    return law.mapped if isinstance(law, UnivariateTransformed | MultivariateTransformed) else law


def maps_of(law: Any) -> Maps | None:
    """Return the maps of a distribution in the data's units, or None if it has none."""
    if isinstance(law, UnivariateTransformed):
        return (law.transform,)
    return law.transform if isinstance(law, MultivariateTransformed) else None


__all__ = ["Maps", "MonotoneMap", "in_data_units", "maps_of", "on_mapped_scale"]
