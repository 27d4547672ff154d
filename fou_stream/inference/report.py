"""From a stream's sums to an `Estimate`, by either method."""

import math
from dataclasses import replace

import numpy as np

from fou_stream.core.layout import OUTPUTS, SECOND_ROW
from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.core.sums import Sums
from fou_stream.inference import bands
from fou_stream.inference.choice import Choice, choose
from fou_stream.inference.closed_form import ClosedForm
from fou_stream.inference.intervals import Intervals
from fou_stream.inference.multiscale import Fitter
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.options import EVENTS, Options
from fou_stream.inference.parameters import HURST, LAM, LOG_AMPLITUDE, SHORT_RANGE
from fou_stream.inference.results import Estimate, Octave
from fou_stream.inference.two_scale import two_scale

_COARSE = 1.0  # λ dt: the path forgets within a step
# The other reading is tried only beyond these, which saves time: H and λ dt of a path, and H and φ
# of amounts.
_ROUGH, _QUICK, _SMOOTH, _SLUGGISH = 0.35, 0.05, 0.93, 0.7
# In χ²; less takes more rough paths for amounts. A path that forgets within a step can mimic
# any amounts, so there the price falls on the path.
_READING_PRICE = 5.0


def estimate(sums: Sums, settings: Settings, form: ClosedForm, options: Options) -> Estimate | None:
    """None while there is too little data for what `options` asks."""
    if sums.cells[:, SECOND_ROW + OUTPUTS].sum() < WARM_UP:
        return None
    closed_form = options.method == "two_scale"
    fitting = replace(options, method="multiscale", effects=()) if closed_form else options
    octaves = Octaves(sums, settings, [event for event in EVENTS if fitting.allows(event)])
    mean = math.exp(octaves.mean) if settings.kind == "price" else octaves.mean
    result = Estimate(mean=mean if settings.mean is None else settings.mean, n=round(octaves.n))
    if form.is_constant(octaves.squares[0], octaves.mean, octaves.squares[-1]):
        return replace(result, flags=frozenset({"constant"}))
    own = choose(Fitter(octaves, settings, options.hurst), fitting)
    if own is None:
        return None
    choices = _readings(own, settings, fitting)
    choice = own if closed_form else choices[0]
    result = replace(result, spectrum=_spectrum(choice))
    intervals = {
        id(each): Intervals(each, settings.dt, options.confidence) for each in (own, *choices)
    }
    result = replace(result, alpha=bands.hull([intervals[id(each)].alpha() for each in choices]))
    if closed_form:
        result = two_scale(result, intervals[id(own)], form)
    else:
        result = _multiscale(result, intervals[id(choice)], options)
    flags = set(result.flags)
    if choice.widening > 1:
        flags.add("poor_fit")
    if result.lam and result.lam.low == 0:
        flags.add("no_mean_reversion")
    half_life = bands.half_life(result.lam) if result.lam else None
    return replace(result, half_life=half_life, flags=frozenset(flags))


def _readings(own: Choice, settings: Settings, options: Options) -> list[Choice]:
    """The better reading of the values, and the other if it comes near.

    Values near the border between a path and amounts may be of the other kind than they were given
    as. They then have no H, but their α is still found.
    """
    fitter, theta = own.fitter, own.best.theta
    white = fitter.path and fitter.looks_white()
    if fitter.path:
        near = white or theta[HURST] < _ROUGH or theta[LAM] > _QUICK or own.widening > 1
    else:
        near = theta[HURST] > _SMOOTH or theta[SHORT_RANGE] > _SLUGGISH or own.widening > 1
    if fitter.hurst is not None or not near:
        return [own]
    if (
        not own.best.candidate.terms
        and not own.best.candidate.first
        and own.widening == 1
        and not white
    ):
        options = replace(
            options, effects=tuple(options.required)
        )  # nothing is left to be explained
    as_other = Fitter(fitter.octaves, settings, None, own=False)
    as_other.unruliness = fitter.unruliness
    other = choose(as_other, options)
    if other is None:
        return [own]
    lead = (own.score - other.score) / min(own.widening, other.widening) ** 2
    if white or lead > (_READING_PRICE if theta[LAM] < _COARSE else -_READING_PRICE):
        return [other]
    return [own, other] if lead > 0 else [own]


def _multiscale(result: Estimate, intervals: Intervals, options: Options) -> Estimate:
    best, octaves = intervals.choice.best, intervals.fitter.octaves
    candidate = best.candidate
    effects = {*options.required, *octaves.events, *intervals.choice.effects}
    result = replace(
        result,
        scales=(2**candidate.first, 2**candidate.last),
        effects=frozenset(effects),
    )
    if not intervals.in_range(best):
        return replace(result, flags=frozenset({"hurst_out_of_range"}))
    return replace(
        result,
        hurst=intervals.hurst(),
        sigma=intervals.sigma(),
        noise=intervals.noise(),
        lam=intervals.lam(),
        flags=frozenset({"coarse_sampling"} if best.theta[LAM] > _COARSE else ()),
    )


def _spectrum(choice: Choice) -> tuple[Octave, ...]:
    fitter, octaves, best = choice.fitter, choice.fitter.octaves, choice.best
    variance = np.maximum(fitter.covariance.diagonal(), (octaves.influence**2).sum(axis=0))
    bare = best.expected
    if best.candidate.terms:
        theta = np.zeros_like(best.theta)
        theta[[LOG_AMPLITUDE, HURST, LAM]] = best.theta[[LOG_AMPLITUDE, HURST, LAM]]
        bare = fitter.model.spectrum.at(theta)
    fitted, bare = np.exp(np.minimum([best.expected, bare], 700))
    columns = np.array([octaves.squares, fitted, octaves.squares * np.sqrt(variance), bare])
    return tuple(Octave(2**j, *row) for j, row in enumerate(columns.T[: octaves.count].tolist()))
