"""The scheme of a test whose null hypothesis is log-concavity after a map."""

from typing import Any, NamedTuple

import numpy as np

from statsmodels_logconcave.base.inputs.sample import Sample
from statsmodels_logconcave.base.types import FloatArray
from statsmodels_logconcave.distributions.transformed import Maps
from statsmodels_logconcave.distributions.transformed.choice import Request, choose_maps, domain_of
from statsmodels_logconcave.distributions.transformed.maps import map_rows, unmap_rows
from statsmodels_logconcave.hypotheses.null_samplers import (
    MultivariateScheme,
    Sampler,
    Scheme,
    UnivariateSample,
    UnivariateScheme,
    fixed_generator,
)
from statsmodels_logconcave.hypotheses.rounding import Rounding

TRANSFORM_NOTE = "The test allows for a transform: it is of"


class Mapped(NamedTuple):
    """A sample or a fit of the inner scheme, and the maps on whose scale it is."""

    inner: Any
    maps: Maps


class MappedScheme:
    """Every sample is rounded in the data's units, and has its maps chosen, as the observed one.

    It is then spread over its cells and mapped, and `inner` treats it as exact. Unlike a fit, a
    test takes the best map however little that gains. Else the replicates that just missed getting
    one would depart so far from log-concavity that two clear peaks would not stand out among them.
    """

    def __init__(self, rows: FloatArray, rounding: Rounding, request: Request) -> None:
        self.nobs, self.dim = len(rows), len(request)
        self._rounding, self._request = rounding, request
        rows = rows[np.lexsort(rows.reshape(self.nobs, -1).T)]
        sample, maps = self._observe(rows, fixed_generator())
        exact = Rounding(np.zeros(self.dim), np.zeros(self.dim))
        self.inner: Scheme = (
            UnivariateScheme(sample, 0.0) if self.dim == 1 else MultivariateScheme(sample, exact)
        )
        self.observed, self.prefer = Mapped(self.inner.observed, maps), self.inner.prefer

    def fit(self, sample: Mapped) -> Mapped:
        """Fit a log-concave distribution on the sample's own scale."""
        return Mapped(self.inner.fit(sample.inner), sample.maps)

    def trace(self, fit: Mapped, standardize: bool) -> float:
        """Return the trace of Â on the mapped scale."""
        if not standardize and "auto" in self._request:
            raise ValueError(
                "Raw traces on the scales of different maps cannot be compared, and each replicate "
                "chooses its own. Leave out standardize=False."
            )
        return self.inner.trace(fit.inner, standardize)

    def sampler(self, fit: Mapped, smooth: bool = False, extend: bool = False) -> Sampler:
        """Return a function that draws a sample, records it and maps it."""
        draw_mapped = self.inner.sampler(fit.inner, smooth, extend)

        def draw(generator: np.random.Generator) -> Mapped:
            drawn = draw_mapped(generator)
            rows = unmap_rows(fit.maps, drawn.x if self.dim == 1 else drawn)
            return self._observe(as_recorded(rows, self._rounding, self._request), generator)

        return draw

    def points(self, sample: Mapped, generator: np.random.Generator) -> FloatArray:
        """Return one row for each observation, on the scale of the observed sample's maps."""
        rows = self.inner.points(sample.inner, generator)
        if sample.maps == self.observed.maps:
            return rows
        return map_rows(self.observed.maps, unmap_rows(sample.maps, rows))

    def describe(self, names: list[str]) -> str:
        """Return the note that a result carries."""
        maps = ", ".join(m.formula(name) for m, name in zip(self.observed.maps, names, strict=True))
        again = " The map is chosen again in each sample." if "auto" in self._request else ""
        return f"{TRANSFORM_NOTE} {maps}.{again}"

    def _observe(self, recorded: FloatArray, generator: np.random.Generator) -> Mapped:
        maps = choose_maps(self._request, Sample(recorded), cautious=False)
        rows = spread_and_map(recorded, self._rounding, maps, generator)
        return Mapped(
            UnivariateSample(np.sort(rows), np.ones(self.nobs)) if self.dim == 1 else rows, maps
        )


def spread_and_map(
    recorded: FloatArray, rounding: Rounding, maps: Maps, generator: np.random.Generator
) -> FloatArray:
    """Spread rounded values over their cells, and map them."""
    rows = map_rows(maps, rounding.spread(recorded, generator))
    if np.isfinite(rows).all():
        return rows
    return np.where(np.isfinite(rows), rows, map_rows(maps, recorded))  # beyond a map's domain


def as_recorded(rows: FloatArray, rounding: Rounding, request: Request) -> FloatArray:
    """Round draws as the data were, to values at which the maps are defined."""
    low, high = np.array([domain_of(entry) for entry in request]).T
    rounded, origins = rounding.steps > 0, rounding.origins
    steps = np.where(rounded, rounding.steps, 1.0)
    first = origins + steps * np.ceil((low - origins) / steps + 1e-6)
    last = origins + steps * np.floor((high - origins) / steps - 1e-6)
    first = np.where(rounded, first, np.nextafter(low, high))
    return np.clip(rounding.snap(rows), first, np.where(rounded, last, np.nextafter(high, low)))
