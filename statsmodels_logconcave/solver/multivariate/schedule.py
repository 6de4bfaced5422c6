"""Every tuned constant of the search. ``benchmarks/multivariate_schedule.py`` scores a set of them.

They were found by minimising the work, at a given accuracy, on simulated samples. Values and
tolerances are per observation. Many are relative to the *level*, which `search` explains. A
constant x with an ``x_power`` is for `REFERENCE_POINTS` points, and goes as that power of their
number. *Sparseness* is the number of points to each knot.
"""

from dataclasses import dataclass
from typing import NamedTuple

REFERENCE_POINTS = 500


class GuessRules(NamedTuple):
    """The first guess. Radii are Mahalanobis distances."""

    heavy_radius: float = 0.75  # tails are heavy below this mean radius over √d; a Gaussian has 0.9
    bell_curvature: float = 0.25
    bell_radius: float = 4.0  # beyond it the bell is linear
    cone_rounds: int = 12  # of reweighting, to find the cone's centre and shape
    cone_core: float = 0.1  # points within this share of the mean radius weigh no more for it
    cone_tip: float = 0.3  # the rounded part, over the mean radius


class WalkRules(NamedTuple):
    """How far each point moves in a walk. Depths are in log-density."""

    shake: float = 0.01  # the noise that a walk starts with, over its step size...
    most_shake: float = 1e-4  # ...up to this
    crowding: float = 0.1  # a point counts as at least this share of the mass about it
    tail_rate: float = 0.25  # steps grow as exp(this × the depth below a typical point)...
    tail_depth: float = 4.0  # ...within this depth either way
    light_step: float = 0.02  # the longest step of a light point at the mode...
    light_step_growth: float = 0.002  # ...and what each unit of depth adds


class StepRules(NamedTuple):
    """The Newton step, and the interior-point method that finds it."""

    ridge: float = 2e-4  # of a typical diagonal entry of the Hessian
    ridge_fading: float = 0.1  # it falls as the cube of 1 + this × the depth below the mode
    flat_bend: float = 1e-3  # a fold that bends less is flat, among 300 points
    to_boundary: float = 0.98  # an iteration goes at most this share of the way to a bound
    least_target: float = 0.3  # of the duality gap, over the accuracy
    recentre_below: float = 0.7  # a step shorter than this gets Gondzio's corrector, which...
    recentre_factor: float = 1.5  # ...aims at this many times the length...
    recentre_extra: float = 0.3  # ...plus this...
    recentre_band: float = 10.0  # ...with every product sμ within this factor of the target
    retry_force: float = 50.0  # multiplies the starting multipliers after a failure


_GUESS_RULES, _WALK_RULES, _STEP_RULES = GuessRules(), WalkRules(), StepRules()


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The constants of the outer loop. Those with no default depend on the dimension."""

    guess_rules: GuessRules = _GUESS_RULES
    walk_rules: WalkRules = _WALK_RULES
    step_rules: StepRules = _STEP_RULES

    # Small and large samples
    few_points: float = 64.0  # fewer are solved almost exactly, since that costs next to nothing:
    few_points_power: float = 4.0  # tol shrinks as this power of their number
    many_points: float = 2000.0

    # The opening walk, from the first guess
    opening_steps: float
    opening_steps_power: float = 0.15
    opening_size: float
    opening_size_power: float  # times the dimension
    opening_momentum: float
    opening_memory: float
    opening_cooling: float = 0.06  # the last step's size over the first's
    first_level: float
    first_level_power: float

    # The opening walk from a warm start
    warm_steps: int = 3
    warm_level: float = 0.3  # in total log-likelihood

    # The level follows the last gain, within these limits
    fall: float  # the least ratio of one level to the last
    rise: float = 2.0  # the largest
    second_rise: float = 0.3  # the largest after the second round, on many points
    lowest_level: float = 0.5  # over tol
    highest_level: float = 0.03
    failure_rise: float = 10.0  # after a Newton step that failed
    most_failures: int = 6

    # Later walks
    steps: float
    steps_power: float = 0.08
    steps_sparseness_power: float = 0.3
    added_steps: float = 0.18  # by each round
    most_steps: int = 60
    size: float  # over the level
    momentum: float
    friction_power: float = -0.2  # of 1 - momentum, which never rises
    clip: float
    heavy_clip: float = 10.0  # multiplies the clip if the tails are heavy

    # A slow round makes the walks longer and freer
    slow_rate: float = 0.6  # it gains more than this share of the last gain...
    slow_gain: float = 2e-3  # ...and less than this
    slow_growth: float  # multiplies the steps
    slow_added_steps: float = 0.4
    slow_friction: float = 0.5  # multiplies the friction...
    least_friction: float = 0.03  # ...down to this

    # A second opening, for data that the first has left far from their fit. The sign of that is a
    # large gain from a Newton step, after a walk too cool to lose anything.
    reopen_dim: int = 4  # in fewer dimensions it costs more than it gains...
    reopen_flat_share: float = 0.15  # ...as it does with more flat folds than this
    reopen_gain: float = 2.5  # over tol
    reopen_loss: float = 0.1  # of that gain
    reopen_size: float = 0.7  # of the first opening's
    reopen_steps: float = 1.3  # likewise
    reopen_level: float = 6.0  # over tol
    most_reopenings: int = 2

    # The bulge that gives flat cells more knots
    dome: float = 0.01  # its curvature over the step size and over the squared points per axis
    later_dome: float = 0.07  # the share of that in an ordinary round...
    dome_sparseness: float = 3.0  # ...above this sparseness

    # The effort of a Newton step. Beyond `many_points` it starts further inside its bounds
    margin: float  # over the level
    margin_inward_power: float = 0.4
    force: float  # times the number of points
    force_power: float = 0.2
    force_inward_power: float = 0.3
    accuracy: float  # over the level
    floor_loss: float = 0.05  # tiny weights are raised to a floor that costs this share of tol

    # Stopping
    slowest_rate: float  # at which gains are assumed to shrink
    earlier_share: float = 0.08  # of the gain before last, which the forecast adds to the last
    stop: float  # when the gains that remain are forecast to be this many times tol...
    stop_accuracy: float = 0.3  # ...and the Newton step was accurate to this many times tol

    # Probing a fit with large flat cells
    flat_share: float  # of the folds, from which a fit is probed...
    probe_sparseness: float = 4.0  # ...as it is from this sparseness
    probe_steps: tuple[float, ...]  # of each walk in a row that must find nothing
    probe_steps_power: float = 0.35
    probe_most_stretch: float = 3.0  # the most that this power may multiply them by
    probe_size: float  # over tol
    probe_loosest_tol: float = 0.1  # in total; larger steps would wreck the tent
    probe_size_power: float = 0.2
    probe_momentum: float = 0.97
    probe_clip: float = 20.0  # at least
    probe_level: float = 1.5  # over tol
    probe_tol: float = 0.75  # over tol. A probe that gains less has found nothing
    last_accuracy: float = 1e-4  # over tol, of the Newton step after the probes


PLANE = Schedule(
    opening_steps=3.0,
    opening_size=0.1,
    opening_size_power=-0.6,
    opening_momentum=0.3,
    opening_memory=0.15,
    first_level=0.009,
    first_level_power=-0.45,
    fall=0.2,
    steps=0.7,
    size=1.2,
    momentum=0.65,
    clip=8.0,
    slow_growth=1.05,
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
    opening_size_power=-0.9,
    opening_momentum=0.84,
    opening_memory=0.4,
    first_level=0.0004,
    first_level_power=0.0,
    fall=0.45,
    steps=1.5,
    size=1.9,
    momentum=0.96,
    clip=3.0,
    slow_growth=1.5,
    margin=1.0,
    force=3.5,
    accuracy=0.045,
    slowest_rate=0.8,
    stop=0.9,
    flat_share=0.7,
    probe_steps=(80, 200),
    probe_size=8.0,
)


def default_schedule(dim: int) -> Schedule:
    """Return the schedule for this number of columns."""
    return PLANE if dim == 2 else SPACE
