"""An estimator and a drift test behind one intake and one grid."""

import math

import numpy as np

from fou_stream.core.declaration import declared, gather
from fou_stream.core.intake.intake import with_quick_calls
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.core.sink import Sink
from fou_stream.core.state import snapshot
from fou_stream.core.state.journal import Journal
from fou_stream.core.state.migrations import Snapshot
from fou_stream.detection.alarms import Alarm, follow, new_test, raised
from fou_stream.detection.settings import DriftSettings
from fou_stream.estimator import FOU, fit_forecasts_with
from fou_stream.inference.options import Options
from fou_stream.inference.results import Interval


class SettingsChanged(ValueError):
    """Saved state was built with other estimator settings."""


@with_quick_calls
class Monitor(FOU):
    """`to_bytes` is the estimator's snapshot, and `test_to_bytes` that of the test."""

    _frugal = False

    def __init__(self, settings: Settings, drift: DriftSettings) -> None:
        self._start(settings)
        self.drift = drift
        self.test = new_test(settings, drift)
        follow(self.test, self._cycle)
        self._branch(self.test)
        self.journal = self._journal = Journal()
        self.misspaced: tuple[float, str] | None = None  # the ticks' spacing, if it does not suit

    def _misspaced(self, usual: float, message: str) -> None:
        self.misspaced = usual, message

    def load(self, estimator: bytes, test: bytes) -> None:
        """Into a new monitor. A test that was saved with other settings just starts anew."""
        saved, parts = snapshot.unpack(snapshot.ESTIMATOR, estimator)
        if saved != (wanted := self._arguments()):
            saved = FOU.from_bytes(estimator)._arguments()  # noqa: SLF001
            if changed := [
                f"{k} {saved[k]} is now {v}" for k, v in wanted.items() if saved[k] != v
            ]:
                raise SettingsChanged(", ".join(changed))
        self._load(parts)
        saved, parts = snapshot.unpack(snapshot.DETECTOR, test)
        # Release 1.0 had no scales, and its baseline holds for any.
        if saved == self._test_arguments() or self.drift == gather(
            DriftSettings, {"scales": self.drift.scales} | saved
        ):
            snapshot.load({"test": self.test}, parts)

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def has_origin(self) -> bool:
        """Whether its journal counts the ticks from one, as in `core.intake.origins`."""
        return self._has_origin()

    def record_in(self, outline: Sink) -> None:
        self._tap(outline, True)

    def succeed(self, other: "Monitor") -> None:
        """Go on with its journal and its count of ticks."""
        self.journal = self._journal = other.journal
        self._ticks = other.ticks

    def replay(self, ticks: bytes) -> None:
        """Take what a journal gave."""
        self._replay(np.frombuffer(ticks))

    def test_to_bytes(self) -> bytes:
        parts = snapshot.save({"test": self.test})
        return snapshot.pack(snapshot.DETECTOR, Snapshot(self._test_arguments(), parts))

    def _test_arguments(self) -> dict[str, object]:
        return {name: getattr(self.drift, name) for name in declared(DriftSettings)}

    def sums(self) -> Array:
        """For a fit, at a cost that does not grow with a window's length."""
        return self._sums(self._memory.quick_sums)

    @property
    def ticks(self) -> int:
        return self._ticks

    @property
    def newest(self) -> float:
        """The newest sample, as the pyramid has it."""
        return self._memory.newest()

    @property
    def centre(self) -> float:
        """The long-run mean likewise, where a cycle makes it differ from the fit's; or else NaN."""
        return math.nan if self._cycle is None else self._cycle.centre()

    def wandering_mean(self, rate: float, newest: float) -> float:
        """Likewise, from a report's `mean_filter`."""
        return self._exclusively(lambda: self._wandering_mean(rate, newest))

    def expected(self, steps: int, options: Options) -> Interval[float] | None:
        """A forecast. Its fit is not saved, so that the state depends on the ticks alone."""
        if not self._is_frugal():
            fit_forecasts_with(self, options)
            self._frugal = True
        return self.forecast(steps, options.confidence)

    def _is_frugal(self) -> bool:
        return self._frugal

    def _state(self) -> dict[str, Array]:
        return {name: part for name, part in super()._state().items() if name != "fit"}

    def latest(self) -> list[float]:
        """The last samples, as far as they are known: under a cycle, just the newest."""
        return self._exclusively(self._latest)

    def cycle_profile(self, most: int) -> Array:
        """At up to so many phases, for a monitor that has a period."""
        cycle = self._cycle
        assert cycle is not None
        return self._exclusively(lambda: cycle.outline(most))

    @property
    def clock(self) -> float:
        """The time of the newest tick that was accepted, or NaN if none has had a time."""
        return self._clock()

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """Those raised by the last call of `update` or `update_many`."""
        return raised(self.test)
