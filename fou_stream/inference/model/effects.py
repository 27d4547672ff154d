"""The effects that real feeds add to the plain model, and their penalties.

A component is one parameter of θ, with what it does to the spectral density. A term sets that
parameter free between two bounds, under the name of an effect and at a penalty.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import exp, log

from fou_stream.core.native import INFINITY, M_PI, Doubles, empty, has, shift, vector, whole
from fou_stream.inference.model.density import Density
from fou_stream.inference.model.records import (
    COMPONENTS,
    LOG_AMPLITUDE,
    MAX_COMPONENTS,
    MAX_TERMS,
    TREND,
    Penalty,
    Terms,
    Theta,
)
from fou_stream.inference.numerics.sizes import LONGEST_MEAN, MAX_NODES, MEAN_STEPS, POINTS

_NAMES: list[str] = []
_COMPONENTS: list[Component] = []
TERMS = Terms()
NONLINEAR = 0  # the set of the parameters whose slope changes quickly with their size
# The families of terms: for points of a path, for amounts, for use only in place of another term of
# the same effect, for a path that was given as amounts, for a path that reverts, and for what an
# uneven cycle leaves in the scales well below its period.
PATH, AMOUNTS, REFINED, MISREAD, REVERTING, UNEVEN = range(6)


class Component:
    """`integrated` is how often the path must be differenced to make it stationary under this."""

    def __init__(self, integrated: int = 0, nonlinear: bool = False) -> None:
        global NONLINEAR
        assert len(_COMPONENTS) < MAX_COMPONENTS
        self.parameter = COMPONENTS + len(_COMPONENTS)
        self.integrated = integrated
        NONLINEAR |= nonlinear << self.parameter
        self.previous = _COMPONENTS[len(_COMPONENTS) - 1] if _COMPONENTS else None
        _COMPONENTS.append(self)

    def apply(self, density: Density, size: float, slope: Doubles) -> None:
        """Change the density and the earlier parameters' slopes, and write its own slope."""

    def apply_all(self, density: Density, theta: Theta, free: int) -> None:
        """Every component up to this one, in the order in which they were made."""
        if self.previous is not None:
            self.previous.apply_all(density, theta, free)
        size = vector(theta)[self.parameter]
        if size or has(free, self.parameter):
            self.apply(density, size, density.slope(self.parameter))

    def integration(self, theta: Theta) -> int:
        """The largest `integrated` of those up to this one that θ has."""
        own = self.integrated if vector(theta)[self.parameter] else 0
        return own if self.previous is None else max(own, self.previous.integration(theta))


class Averaging(Component):
    """(1 - a) P + a M. At a = 1 each value is a mean over its step, and below of a few points."""

    def apply(self, density: Density, size: float, slope: Doubles) -> None:
        gain, means = density.step_gain, density.of_means(LOG_AMPLITUDE)
        for k in range(density.nodes):
            slope[k] = gain[k] * means[k] - density.value[k]
        for i in range(COMPONENTS):
            points, means = density.slope(i), density.of_means(i)
            for k in range(density.nodes):
                points[k] = (1.0 - size) * points[k] + size * gain[k] * means[k]


class Autoregression(Component):
    """The filter (1 - φ)² / |1 - φ exp(iω)|² of an AR(1), which leaves slow waves as they are."""

    def apply(self, density: Density, size: float, slope: Doubles) -> None:
        passed = empty(MAX_NODES)
        gain, rest = density.step_gain, (1.0 - size) * (1.0 - size)
        steepness = -(1.0 + size) / ((1.0 - size) * rest)
        for k in range(density.nodes):
            passed[k] = rest / (rest + size * gain[k])
            slope[k] = steepness * density.value[k] * gain[k] * passed[k] * passed[k]
        for i in range(self.parameter):
            earlier = density.slope(i)
            for k in range(density.nodes):
                earlier[k] *= passed[k]


class Noise(Component):
    """Adds white noise that has been summed d = `integrated` times, whose density is 1 / s^d."""

    def apply(self, density: Density, size: float, slope: Doubles) -> None:
        for k in range(density.nodes):
            slope[k] = 1.0
        for _ in range(self.integrated):
            for k in range(density.nodes):
                slope[k] *= density.sum_gain[k]
        for k in range(density.nodes):
            density.value[k] += size * slope[k]


class MovingMean(Component):
    """The gain (sin(kω/2) / (k sin(ω/2)))² of a mean over k steps. Its size is log k."""

    def apply(self, density: Density, size: float, slope: Doubles) -> None:
        passed, place = empty(MAX_NODES), exp(size) * MEAN_STEPS
        for panel in range(density.nodes // POINTS):
            table = shift(density.moving_mean, whole(place) * POINTS)
            for point in range(POINTS):
                k, rise = panel * POINTS + point, table[POINTS + point] - table[point]
                unit = density.omega[k] * density.omega[k] * density.sum_gain[k]
                passed[k] = unit * (table[point] + (place - whole(place)) * rise)
                slope[k] = density.value[k] * unit * place * rise
            place /= 2.0
        for i in range(self.parameter):
            earlier = density.slope(i)
            for k in range(density.nodes):
                earlier[k] *= passed[k]
        density.ripples_from = 4.0 * M_PI / exp(size)


def effect_bits(names: Iterable[str]) -> int:
    return sum([1 << _NAMES.index(name) for name in names if name])


def _term(
    name: str, family: int, parameter: int, low: float, high: float, cost: Penalty, starts: int = 0
) -> None:
    assert TERMS.count < MAX_TERMS
    if name and name not in _NAMES:
        _NAMES.append(name)
    term = TERMS.items[TERMS.count]
    TERMS.count += 1
    term.effect, term.family, term.penalty = effect_bits([name]), family, cost
    term.parameter, term.low, term.high = parameter, low, high
    term.starts = starts


# Filters come first, so that they act on the fOU process alone.
AVERAGING = Averaging().parameter
SHORT_RANGE = Autoregression(nonlinear=True).parameter
PATH_NOISE = Noise().parameter
STEP_NOISE = WALK = Noise(integrated=1).parameter  # on a path it is a random walk
WANDER = Noise(integrated=2).parameter  # of the steps' mean, which is what its shifts look like
OVERLAP = MovingMean(nonlinear=True).parameter  # last, since it smooths the noises too
LAST_COMPONENT = _COMPONENTS[len(_COMPONENTS) - 1]

_LOUDEST = 1e6  # noise, as a multiple of the amplitude
_LONGEST = 0.95  # φ; a longer memory than 20 steps is not short range
_WIDEST = 1e-3  # wander that outgrows the steps' own noise within 32 samples is a path
_JAGGED = 0.02  # the same for the steps between unlike days, within 7 samples
_LOG_1_5, _LOG_64 = log(1.5), log(LONGEST_MEAN)
_WILDEST = 0.5  # the steps of a wandering mean are no larger than the path's own

# The penalties, in units of χ². A lower one for selection finds weaker effects, and costs accuracy
# on clean data. A lower one for the confidence set gives fewer silent errors, and wider bands on
# clean data. benchmarks/effects.py measures both sides of both trades.
# Within an effect and a family, the term that it usually means comes first.
# fmt: off
# A penalty is for selection, and then for the confidence set. After it come any further starts.
#     effect         family   parameter    low        high
_term("noise",       PATH,    PATH_NOISE,  0.0,       _LOUDEST, Penalty(8.0,  2.2))
_term("averaging",   PATH,    AVERAGING,   0.0,       1.0,      Penalty(12.0, 7.0))
# Most means are of many points, and holding the parameter at or near 1 then keeps the bands narrow.
_term("averaging",   PATH,    AVERAGING,   1.0,       1.0,      Penalty(9.0,  3.0))
_term("averaging",   PATH,    AVERAGING,   0.96,      0.96,     Penalty(9.5,  3.0))
_term("short_range", PATH,    SHORT_RANGE, 0.0,       _LONGEST, Penalty(16.0, 7.0))
_term("short_range", PATH,    SHORT_RANGE, -_LONGEST, 0.0,      Penalty(12.5, 6.0))
_term("level_shift", PATH,    TREND,       0.0,       INFINITY, Penalty(14.0, 6.0))
_term("short_range", AMOUNTS, SHORT_RANGE, 0.0,       _LONGEST, Penalty(10.0, 1.5))
_term("short_range", AMOUNTS, SHORT_RANGE, -_LONGEST, 0.0,      Penalty(12.5, 6.0))
_term("noise",       AMOUNTS, PATH_NOISE,  0.0,       _LOUDEST, Penalty(12.0, 4.0))
_term("noise",       AMOUNTS, STEP_NOISE,  0.0,       _LOUDEST, Penalty(9.0,  2.0))
_term("averaging",   AMOUNTS, AVERAGING,   0.0,       1.0,      Penalty(14.0, 8.0))
_term("level_shift", AMOUNTS, WANDER,      0.0,       _WIDEST,  Penalty(9.0,  3.0))
_term("level_shift", AMOUNTS, TREND,       0.0,       INFINITY, Penalty(14.0, 6.0))
_term("overlap",     AMOUNTS, OVERLAP,     _LOG_1_5,  _LOG_64,  Penalty(16.0, 12.0), 6)
_term("overlap",     PATH,    OVERLAP,     _LOG_1_5,  _LOG_64,  Penalty(20.0, 16.0), 6)
_term("wandering_mean", REVERTING, WALK,    0.0,       _WILDEST, Penalty(8.0, 4.5), 1)
_term("averaging",   REFINED, AVERAGING,   0.98,      0.98,     Penalty(9.5,  3.0))
_term("averaging",   REFINED, AVERAGING,   0.94,      0.94,     Penalty(9.5,  3.0))
_term("",            MISREAD, TREND,       0.0,       INFINITY, Penalty(0.0,  0.0))
_term("",            UNEVEN,  TREND,       0.0,       INFINITY, Penalty(7.0,  1.0))
_term("",            UNEVEN,  WANDER,      0.0,       _JAGGED,  Penalty(7.0,  1.0))
# fmt: on

# The rest name no term. Bursts are outlying blocks, and a cycle is taken out on the way in. The
# normal scores have a fit of their own, and an uneven cycle leaves out the coarse scales.
_NAMES += ["bursts", "cycle", "non_gaussian", "uneven_cycle"]
EFFECTS = tuple(_NAMES)
EVENTS = ("level_shift", "bursts")  # which may lie in a few blocks
EVENT_EFFECTS = effect_bits(EVENTS)
NOISE_EFFECT, SHORT_RANGE_EFFECT = effect_bits(["noise"]), effect_bits(["short_range"])
LEVEL_SHIFT_EFFECT, BURSTS_EFFECT = effect_bits(["level_shift"]), effect_bits(["bursts"])
CYCLE_EFFECT, WANDERING_EFFECT = effect_bits(["cycle"]), effect_bits(["wandering_mean"])
NON_GAUSSIAN_EFFECT, UNEVEN_EFFECT = effect_bits(["non_gaussian"]), effect_bits(["uneven_cycle"])
