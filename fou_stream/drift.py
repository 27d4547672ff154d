"""A river drift detector for the Hurst exponent."""

import datetime
import inspect
from collections.abc import Sequence
from typing import Any, Self

from river import base

from fou_stream.core.declaration import gather, keep_arguments
from fou_stream.core.intake.intake import with_quick_calls
from fou_stream.core.settings import Kind, Settings
from fou_stream.core.state import snapshot
from fou_stream.detection.alarms import Alarm, follow, new_test, raised
from fou_stream.detection.settings import DriftSettings
from fou_stream.detection.watch import Detector
from fou_stream.persistence import Persistent


@with_quick_calls
class HurstDrift(Detector, Persistent, base.DriftAndWarningDetector):
    """Raises an alarm when H changes, in either direction, in O(1) a tick and bounded memory.

    A change of level or of σ is not a change of H. After an alarm the baseline is learnt anew,
    which takes about 1,800 ticks at the finest scales, as it does at the start. A feed whose slope
    swings back and forth raises a few alarms, and then only for a change beyond that swing.

    Parameters
    ----------
    false_alarm_every
        The mean number of ticks between alarms on a feed whose H does not change.
    kind, dt, max_gap, spikes, period, log, counter_bits, marker, consecutive, time_unit, timezone,
    filled
        As for `FOU`.
    baseline
        The H to expect on the finest scales until the first alarm. By default it is learnt.
    scales
        The finest and the coarsest scale to watch, in samples; None leaves an end open. By default
        1 to 4,096.

    Examples
    --------
    >>> import numpy as np
    >>> from fou_stream import HurstDrift, simulate
    >>> before = simulate(20_000, hurst=0.7, kind="increment", seed=1)
    >>> after = simulate(2_000, hurst=0.5, kind="increment", seed=2)
    >>> detector = HurstDrift(kind="increment")
    >>> for x in np.concatenate([before, after]):
    ...     detector.update(x)
    ...     if detector.drift_detected:
    ...         [alarm] = detector.alarms
    ...         print(f"H {alarm.before:.1f} -> {alarm.after:.1f} near {round(alarm.since, -3)}")
    H 0.7 -> 0.5 near 20000
    """

    _magic = snapshot.DETECTOR

    def __init__(
        self,
        false_alarm_every: float = 1_000_000,
        kind: Kind = "level",
        *,
        baseline: float | None = None,
        dt: float | datetime.timedelta = 1.0,
        max_gap: float | datetime.timedelta | None = None,
        spikes: float | None = None,
        period: float | datetime.timedelta | None = None,
        log: bool = False,
        counter_bits: int | None = None,
        scales: Sequence[float | None] | None = None,
        marker: float | None = None,
        consecutive: bool = False,
        time_unit: float | datetime.timedelta | None = None,
        timezone: str | None = None,
        filled: float | None = None,
    ) -> None:
        keep_arguments(self, locals())
        settings = gather(Settings, vars(self))
        self._start(settings, new_test(settings, gather(DriftSettings, vars(self))))
        follow(self._watch, self._cycle)

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The alarms raised by the last call of `update` or `update_many`."""
        return raised(self._watch) if self.drift_detected else ()

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """With `include_attributes` it keeps what it has learnt, unless a setting is changed."""
        fresh: Self = super().clone(new_params, include_attributes)
        if include_attributes and fresh._arguments() == self._arguments():
            fresh._load(self._save())
        return fresh

    def _arguments(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in inspect.signature(HurstDrift).parameters}
        durations = ("dt", "max_gap", "period", "time_unit")  # which may be timedeltas
        return given | {name: getattr(self._settings, name) for name in durations if given[name]}
