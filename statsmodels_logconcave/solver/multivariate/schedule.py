"""The constants of the outer loop. `search` explains the level that most are relative to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """Constants found by minimising the work, at a given accuracy, on simulated samples.

    Those marked * are for 500 points, and scale with a power of the number of points.
    """

    opening_steps: float  # * of the walk from the first guess...
    opening_size: float  # *
    opening_momentum: float
    opening_memory: float
    first_level: float  # *
    fall: float  # the level falls by at most this factor in a round
    steps: float  # of a later walk, which lengthens...
    growth: float  # ...by this factor after each slow round
    size: float  # over the level
    momentum: float
    clip: float
    margin: float  # over the level
    force: float  # *
    accuracy: float  # over the level
    slowest_rate: float  # at which gains are assumed to shrink
    stop: float  # when the gains that remain are forecast to be this many times tol
    flat_share: float  # from which a fit is probed
    probe_steps: tuple[float, ...]  # *
    probe_size: float  # over tol


PLANE = Schedule(
    opening_steps=3.0,
    opening_size=0.1,
    opening_momentum=0.3,
    opening_memory=0.15,
    first_level=0.009,
    fall=0.2,
    steps=0.7,
    growth=1.05,
    size=1.2,
    momentum=0.65,
    clip=8.0,
    margin=1.2,
    force=5.5,
    accuracy=0.085,
    slowest_rate=0.65,
    stop=1.3,
    flat_share=0.85,
    probe_steps=(14,),
    probe_size=2.0,
)
SPACE = Schedule(
    opening_steps=31.0,
    opening_size=0.06,
    opening_momentum=0.84,
    opening_memory=0.4,
    first_level=0.0004,
    fall=0.45,
    steps=1.5,
    growth=1.5,
    size=1.9,
    momentum=0.96,
    clip=3.0,
    margin=1.0,
    force=3.5,
    accuracy=0.045,
    slowest_rate=0.8,
    stop=0.9,
    flat_share=0.7,
    probe_steps=(80, 200),
    probe_size=8.0,
)
