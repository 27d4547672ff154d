"""Between the drift test's slopes and values of H."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from fou_stream.core.filters import resolve
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.detection.cusum import Cusum, slope_weights
from fou_stream.detection.settings import DriftSettings
from fou_stream.inference.model import power_law


@dataclass(frozen=True, slots=True)
class Alarm:
    """A change of H.

    Attributes
    ----------
    at
        How many samples the detector had seen when it raised the alarm.
    since
        How many it had seen when the change is thought to have begun.
    before, after
        H on scales of 1 to 16 samples. `after` rests on the few samples that raised the alarm, so
        it tends to overstate the change. A value above 1 means a feed smoother than the model
        allows.
    """

    at: int
    since: int
    before: float
    after: float


@lru_cache(maxsize=128)
def log_squares(hurst: float) -> Array:
    """What fractional Brownian motion gives in the rows that the test uses."""
    rows = len(slope_weights())
    return power_law(resolve("daubechies2"), rows, hurst)


@cache
def _table() -> tuple[Array, Array]:
    hursts = np.linspace(0, 1.6, 65)
    return np.array([log_squares(h) for h in hursts.tolist()]) @ slope_weights(), hursts


def new_test(settings: Settings, drift: DriftSettings) -> Cusum:
    """The test has the default filter and no known mean, whatever its stream's estimator has."""
    test = Cusum(Settings(kind=settings.kind), drift.false_alarm_every)
    if drift.baseline is not None:
        test.assume(log_squares(drift.baseline))
    return test


def raised(test: Cusum) -> tuple[Alarm, ...]:
    """The alarms of the last update."""
    return tuple(
        Alarm(at, since, *np.interp([before, after], *_table()).tolist())
        for at, since, before, after in (test.alarms if test.signalled else ())
    )
