"""The ways of reading a stream's octaves that need weights of their own, weighed like candidates.

Beside the values' own reading there are two. A cycle that was not taken out makes the rows around
it uncertain. And values near the border between a path and amounts may be of the other kind than
they were given as; they then have no H, but their α is still found.
"""

import math
from dataclasses import replace

import numpy as np

from fou_stream.core.settings import Settings
from fou_stream.inference.bumps import look_for_cycle
from fou_stream.inference.choice import VAGUE_PRICE, Choice, choose
from fou_stream.inference.effects import CYCLE_DOUBT, CYCLE_PRICE
from fou_stream.inference.multiscale import Fitter
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.options import Options, octaves_within
from fou_stream.inference.parameters import HURST, LAM, LOG_FREQUENCY, SHORT_RANGE

COARSE = 1.0  # λ dt: the path forgets within a step
# The other kind is tried only beyond these, which saves time: the slope of a path's fine octaves,
# and H and φ of amounts.
_FLAT, _SMOOTH, _SLUGGISH = 0.15, 0.93, 0.7
# In χ²; less takes more rough paths for amounts. A path that forgets within a step can mimic any
# amounts, so there the price falls on the path.
_KIND_PRICE = 5.0
_FEWEST_BELOW = 4  # octaves up to a cycle's own, for the coarser ones to be left out
_CUT_COST = 4.0  # times the variance of H that leaving them out may cost, if they fit
_BENT = 0.5  # of a row, that a cycle may make before the row tells more of it than of H


def read(octaves: Octaves, settings: Settings, options: Options) -> list[Choice]:
    """The best reading, and then those that come near. None if there are too few octaves."""
    own = choose(Fitter(octaves, settings, options.hurst), options)
    if own is None:
        return []
    choices = _with_cycle(own, settings, options)
    best = choices[0]
    white = own.fitter.path and own.fitter.looks_white()
    others = _as_other_kind(best, white, settings, options)
    if not others:
        return choices
    lead = _lead(others[0], best)
    price = _KIND_PRICE if best.best.theta[LAM] < COARSE else -_KIND_PRICE
    if lead > price or white:
        return others
    return [*choices, others[0]] if lead > 0 else choices


def unbent(choice: Choice) -> tuple[int, int]:
    """The first and the last octave that H rests on."""
    fit, octaves = choice.best, choice.fitter.octaves
    first, last = fit.candidate.first, fit.candidate.last
    if choice.fitter.cycle is None:
        return first, last
    shares = choice.fitter.model.cycle_shares(fit.theta)[first : last + 1]
    runs = np.split(np.arange(first, last + 1), np.flatnonzero(np.diff(shares < _BENT)) + 1)
    clear = [run for run in runs if shares[run[0] - first] < _BENT and len(run) > 1]
    run = max(clear or runs[:1], key=lambda run: octaves.outputs[run[0]] * (len(run) - 1))
    return int(run[0]), int(run[-1])


def _lead(choice: Choice, over: Choice) -> float:
    return (over.score - choice.score) / min(choice.widening, over.widening) ** 2


def _as_other_kind(own: Choice, white: bool, settings: Settings, options: Options) -> list[Choice]:
    fitter, theta = own.fitter, own.best.theta
    if fitter.path:
        first = min(own.best.candidate.first + 1, fitter.octaves.count - 2)
        near = white or fitter.slope(first, min(3, fitter.octaves.count - 1 - first)) < _FLAT
    else:
        near = theta[HURST] > _SMOOTH or theta[SHORT_RANGE] > _SLUGGISH
    if fitter.hurst is not None or not (near or own.widening > 1):
        return []
    if not (own.price or fitter.cycle is not None or own.widening > 1 or white):
        options = replace(options, effects=tuple(options.required))  # nothing is left to explain
    other = choose(fitter.like(settings, own=False), options)
    return _with_cycle(other, settings, options) if other else []


def _with_cycle(without: Choice, settings: Settings, options: Options) -> list[Choice]:
    if options.effects is not None:
        return [without]
    fitter = without.fitter
    start = look_for_cycle(without)
    if start is None:
        return [without]
    cyclic = choose(fitter.like(settings, fitter.own, start), options)
    if cyclic is None:
        return [without]
    # A bump makes its rows move together, which raises the likelihood of any smooth bend. So it
    # must win on χ² as well.
    by_chi2 = without.chi2 + without.price - cyclic.chi2 - cyclic.price
    lead = min(_lead(cyclic, without), by_chi2 / min(cyclic.widening, without.widening) ** 2)
    if settings.period and lead > CYCLE_DOUBT:
        # Part of a known cycle is likely to be left, so a vague way around it pays its price.
        sharper = without.best.hurst_variance / max(cyclic.best.hurst_variance, 1e-300)
        lead += VAGUE_PRICE * math.log(max(sharper, 1))
    if lead < CYCLE_PRICE:
        return [without, cyclic] if lead > CYCLE_DOUBT else [without]
    # Beyond a cycle lie longer ones, such as the week beyond the day, so stop at it where possible.
    shares = cyclic.fitter.model.cycle_shares(cyclic.best.theta)[: fitter.octaves.count]
    peak = int(np.argmax(shares >= min(shares.max(), 0.9)))
    first, last = octaves_within(options.scales, fitter.octaves.count)
    if first + _FEWEST_BELOW - 1 <= peak < last:
        start[LOG_FREQUENCY] = cyclic.best.theta[LOG_FREQUENCY]
        cut = choose(fitter.like(settings, fitter.own, start), options, peak)
        affordable = _CUT_COST * cyclic.best.hurst_variance
        if cut and (cyclic.widening > 1 or cyclic.price or cut.best.hurst_variance <= affordable):
            cyclic = cut._replace(score=cyclic.score)  # which has to be of the same rows as others'
    return [cyclic]
