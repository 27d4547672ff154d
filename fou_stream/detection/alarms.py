"""Setting the drift test up, and turning its slopes into values of H."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from fou_stream.core.filters import resolve
from fou_stream.core.intake.cycle import Cycle
from fou_stream.core.native import Array
from fou_stream.core.settings import Kind, Settings
from fou_stream.detection.settings import DriftSettings
from fou_stream.detection.watch import OCTAVES, Watch
from fou_stream.inference.model.distortions import resolved_by
from fou_stream.inference.model.moments import ideal_spectrum, power_law
from fou_stream.inference.numerics.quadrature import frequencies, gains
from fou_stream.inference.options import octaves_within
from fou_stream.inference.results import Growing

_FILTER = "daubechies2"


@dataclass(frozen=True)
class Alarm(Growing):
    """A change of H.

    Attributes
    ----------
    at
        How many samples the detector had seen when it raised the alarm.
    since
        How many it had seen when the change is thought to have begun.
    before, after
        H on those scales. `after` rests on the few samples that raised the alarm, so it tends to
        overstate the change. A value above 1 means a feed smoother than the model allows.
    scales
        The finest and the coarsest scale of the range in which it was seen, in samples.
    """

    at: int
    since: int
    before: float
    after: float
    scales: tuple[int, int] = (1, 16)


def new_test(settings: Settings, drift: DriftSettings) -> Watch:
    """The test has the default filter and no known mean, whatever its stream's estimator has."""
    first, last = octaves_within(drift.scales, OCTAVES)
    if last <= first:
        raise ValueError(f"to watch for drift, scales must include two up to {2 ** (OCTAVES - 1)}")
    test = Watch(
        _plain(settings.kind), drift.false_alarm_every, first, last, settings.period_in_samples
    )
    if drift.baseline is not None:
        test.may_score = False  # it is an H of the amounts themselves
        # Reversion or noise gives coarser ranges another slope, so they learn their own.
        watched = next(watched for watched in test.ranges if watched.last > watched.first)
        watched.assume(_log_squares(drift.baseline)[watched.octave :][: len(watched.weights)])
    return test


def follow(test: Watch, cycle: Cycle | None) -> None:
    """Tell a test of the cycle that is taken out of its samples."""
    width = cycle.bin_width if cycle else 0.0
    test.attach(cycle, _resolved(width) if width else np.zeros(OCTAVES))


def raised(test: Watch) -> tuple[Alarm, ...]:
    """The alarms of the last update."""
    alarms = []
    for at, since, before, after, index in test.alarms if test.signalled else ():
        watched = test.ranges[index]
        hursts, table = _table()
        slopes = table[:, watched.octave :][:, : len(watched.weights)] @ watched.weights
        before, after = np.interp([before, after], slopes, hursts).tolist()
        scales = 2 ** (watched.octave + watched.first), 2 ** (watched.octave + watched.last)
        alarms.append(Alarm(at, since, before, after, scales))
    return tuple(alarms)


@cache
def _plain(kind: Kind) -> Settings:
    return Settings(kind=kind, filter=_FILTER)


@lru_cache(maxsize=128)
def _log_squares(hurst: float) -> Array:
    return power_law(ideal_spectrum(_plain("level"), OCTAVES), hurst)


@cache
def _table() -> tuple[Array, Array]:
    hursts = np.linspace(0, 1.6, 65)
    return hursts, np.array([_log_squares(hurst) for hurst in hursts.tolist()])


@lru_cache(maxsize=128)
def _resolved(width: float) -> Array:
    """By octave, how much of a random walk's power a profile with bins of this width follows."""
    grid = frequencies()
    power = gains(resolve(_FILTER))[:OCTAVES] / grid.step_gain
    resolved = [resolved_by(omega, width) for omega in grid.nodes.tolist()]
    return np.asarray(power @ resolved / power.sum(axis=1))
