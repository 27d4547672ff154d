"""From a stream's sums to an `Estimate`, by either method."""

import math
from dataclasses import replace

import numpy as np

from fou_stream.core.layout import OUTPUTS, SECOND_ROW
from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.core.sums import Sums
from fou_stream.inference import bands, readings
from fou_stream.inference.choice import Choice
from fou_stream.inference.closed_form import ClosedForm
from fou_stream.inference.intervals import Intervals
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.options import EVENTS, Options
from fou_stream.inference.parameters import CYCLE, HURST, LAM, LOG_AMPLITUDE
from fou_stream.inference.results import Estimate, Octave
from fou_stream.inference.two_scale import two_scale

# The blocks of a row that a cycle fills vary less than noise would. Noise falls below this share of
# its variance once in 300 times.
_REGULAR = 0.42
_MANY_BLOCKS = 24


def estimate(sums: Sums, settings: Settings, form: ClosedForm, options: Options) -> Estimate | None:
    """None while there is too little data for what `options` asks."""
    if "cycle" in options.required and not settings.period:
        raise ValueError("the effect 'cycle' needs the estimator to have a period")
    if sums.cells[:, SECOND_ROW + OUTPUTS].sum() < WARM_UP:
        return None
    closed_form = options.method == "two_scale"
    if closed_form:  # which stays the paper's formula, on the sums as they are
        sums, options = replace(sums, exposure=None), replace(options, effects=())
    octaves = Octaves(sums, settings, [event for event in EVENTS if options.allows(event)])
    all_history = not (settings.window or settings.halflife)
    mean = sums.cycle.mean if sums.cycle else octaves.mean
    result = Estimate(
        mean=(math.exp(mean) if settings.logarithmic else mean)
        if settings.mean is None
        else settings.mean,
        n=round(octaves.n) + (sums.cycle.withheld if sums.cycle and all_history else 0),
        effects=frozenset(["cycle"] if sums.cycle else ()),
    )
    if form.is_constant(octaves.squares[0], octaves.mean, octaves.squares[-1]):
        return replace(result, flags=frozenset({"constant"}))
    choices = readings.read(octaves, settings, options)
    if not choices:
        return None
    result = replace(result, spectrum=_spectrum(choices[0]))
    intervals = Intervals(choices, settings.dt, options.confidence)
    if closed_form:
        result = two_scale(result, intervals, form)
    else:
        result = _multiscale(result, intervals, options)
    flags = set(result.flags)
    if choices[0].widening > 1:
        flags.add("poor_fit")
    if result.lam and result.lam.low == 0:
        flags.add("no_mean_reversion")
    half_life = bands.half_life(result.lam) if result.lam else None
    return replace(result, half_life=half_life, flags=frozenset(flags))


def _multiscale(result: Estimate, intervals: Intervals, options: Options) -> Estimate:
    choice = intervals.choice
    first, last = readings.unbent(choice)
    result = replace(
        result,
        scales=(2**first, 2**last),
        effects=result.effects.union(
            options.required, choice.fitter.octaves.events, choice.effects
        ),
        alpha=intervals.alpha(),
    )
    flags = {"unremoved_cycle"} if _is_cyclic(choice) else set()
    if not intervals.in_range:
        return replace(result, flags=frozenset({*flags, "hurst_out_of_range"}))
    if choice.best.theta[LAM] > readings.COARSE:
        flags.add("coarse_sampling")
    return replace(
        result,
        hurst=intervals.hurst(),
        sigma=intervals.sigma(),
        noise=intervals.noise(),
        lam=intervals.lam(),
        flags=frozenset(flags),
    )


def _is_cyclic(choice: Choice) -> bool:
    """A cycle of sharp peaks is no bump in the octaves. It shows in how regular they are."""
    fitter = choice.fitter
    if fitter.cycle is not None:
        return bool(choice.best.theta[CYCLE] > 0)
    misfit = slice(3 if choice.widening > 1 else min(choice.best.candidate.first, 3))
    scatter = (fitter.octaves.influence[:, misfit] ** 2).sum(axis=0)
    regular = scatter < _REGULAR * fitter.covariance.diagonal()[misfit]
    return bool(len(fitter.octaves.influence) >= _MANY_BLOCKS and regular.any())


def _spectrum(choice: Choice) -> tuple[Octave, ...]:
    fitter, octaves, best = choice.fitter, choice.fitter.octaves, choice.best
    variance = np.maximum(fitter.covariance.diagonal(), (octaves.influence**2).sum(axis=0))
    bare = best.expected
    if best.candidate.terms or fitter.cycle is not None:
        theta = np.zeros_like(best.theta)
        theta[[LOG_AMPLITUDE, HURST, LAM]] = best.theta[[LOG_AMPLITUDE, HURST, LAM]]
        bare = fitter.model.spectrum.at(theta)
    fitted, bare = np.exp(np.minimum([best.expected, bare], 700))
    columns = np.array([octaves.squares, fitted, octaves.squares * np.sqrt(variance), bare])
    return tuple(Octave(2**j, *row) for j, row in enumerate(columns.T[: octaves.count].tolist()))
