"""Mixture distributions, and the kinds of component that only mixtures have."""

from statsmodels_logconcave.distributions.mixture.copula import CopulaLogConcave
from statsmodels_logconcave.distributions.mixture.elliptical import elliptical
from statsmodels_logconcave.distributions.mixture.mixture import (
    MultivariateMixture,
    UnivariateMixture,
    mixture,
)

__all__ = ["CopulaLogConcave", "MultivariateMixture", "UnivariateMixture", "elliptical", "mixture"]
