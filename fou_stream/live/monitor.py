"""An estimator, a drift test and a control chart behind one intake and one grid."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fou_stream.core.declaration import declared, gather
from fou_stream.core.intake.intake import with_quick_calls
from fou_stream.core.intake.moment import Moment
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.core.sink import Sink
from fou_stream.core.state import snapshot
from fou_stream.core.state.journal import Journal
from fou_stream.core.state.migrations import Snapshot
from fou_stream.detection.alarms import Alarm, follow, new_test, raised
from fou_stream.detection.control_chart import ControlChart
from fou_stream.detection.settings import DriftSettings
from fou_stream.estimator import FOU
from fou_stream.fitted.fit import Fit
from fou_stream.fitted.predictor import Predictor
from fou_stream.fitted.tracker import fit_with, score_under
from fou_stream.inference.options import Options


class SettingsChanged(ValueError):
    """Saved state was built with other estimator settings."""


@with_quick_calls
class Monitor(FOU):
    """`to_bytes` is the estimator's snapshot, and `test_to_bytes` that of the test and the chart.

    It makes no fits by itself. That for forecasts is not saved: its state is its ticks' alone.
    """

    def __init__(self, settings: Settings, drift: DriftSettings) -> None:
        self._start(settings)
        self.drift, self._refits = drift, False
        self.test = new_test(settings, drift)
        follow(self.test, self._cycle)
        self._branch(self.test)
        self.journal = self._journal = Journal()
        self.moment = self._moment = Moment()
        self.chart = ControlChart(settings, drift.false_alarm_every, self.moment)
        self._tap_grid(self.chart)
        self.misspaced: tuple[float, str] | None = None  # the ticks' spacing, if it does not suit

    def _misspaced(self, usual: float, message: str) -> None:
        self.misspaced = usual, message

    def load(self, estimator: bytes, test: bytes) -> None:
        """Into a new monitor. A test that was saved with other settings just starts anew."""
        saved, parts = snapshot.unpack(snapshot.ESTIMATOR, estimator)
        if saved != (wanted := self._arguments()):
            saved = FOU.from_bytes(estimator)._arguments()  # noqa: SLF001
            if changed := [
                f"{k} {saved[k]} is now {v}"
                for k, v in wanted.items()
                if saved[k] != v and k != "refit_every"  # which does not shape the sums
            ]:
                raise SettingsChanged(", ".join(changed))
        self._load(parts)
        saved, parts = snapshot.unpack(snapshot.DETECTOR, test)
        if "chart" in parts:  # from format 4 on
            snapshot.load({"chart": self.chart}, parts)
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

    def take_over_chart(self, other: "Monitor") -> None:
        """Since it has seen more. With another period, only its outline is of use."""
        is_alike = self.chart.day == other.chart.day
        own, old = (each.chart if is_alike else each.chart.outline for each in (self, other))
        snapshot.load({"chart": own}, snapshot.save({"chart": old}))

    def retimed(self, settings: Settings) -> "Monitor":
        """One that goes on from here with other rules for time."""
        other = Monitor(settings, self.drift)
        other._load(self._save())
        snapshot.load({"test": other.test}, snapshot.save({"test": self.test}))
        other._forget_clock()
        return other

    def twin(self, options: Options) -> "Monitor":
        """A copy that holds still while ticks arrive, and makes its own fits."""
        twin = Monitor(self.settings, self.drift)
        twin._load(self._save())
        twin._refits = True
        fit_with(twin, options)
        return twin

    def replay(self, ticks: bytes) -> None:
        """Take what a journal gave."""
        self._replay(np.frombuffer(ticks))

    def test_to_bytes(self) -> bytes:
        parts = snapshot.save({"test": self.test, "chart": self.chart})
        return snapshot.pack(snapshot.DETECTOR, Snapshot(self._test_arguments(), parts))

    def _test_arguments(self) -> dict[str, object]:
        return {name: getattr(self.drift, name) for name in declared(DriftSettings)}

    def sums(self) -> Array:
        """For a fit, at a cost that does not grow with a window's length."""
        return self._sums(True)[0]

    @property
    def ticks(self) -> int:
        return self._ticks

    @property
    def reading(self) -> float:
        """The last tick's value, or its logarithm for a price."""
        return self._reading()

    def score(self, report: bytes) -> float | None:
        """The newest sample's z-score under this fit."""
        return score_under(self, Fit(np.frombuffer(report), 0, self._settings))

    def renewal(self, sums: Array, options: Options, steps: int) -> Callable[[], Fit] | None:
        """If forecasts need a new fit, the work of making it. Another thread may do that."""
        length, settings = self._memory.length, self._settings
        if self._fit.holds(length, lambda: sums):
            return None

        def work() -> Fit:
            own = replace(options, method="multiscale", recent=True, kind_found=False)
            predictor = Predictor(sums, settings, own)
            (fit := Fit(predictor.numbers, length, settings, predictor)).prepare(steps, True)
            return fit

        return work

    def forecast_by(self, fit: Fit) -> None:
        self._fit = fit

    def _state(self) -> dict[str, Array]:
        return {name: part for name, part in super()._state().items() if name != "fit"}

    def latest(self) -> list[float]:
        """The last samples, as far as they are known: under a cycle, just the newest."""
        return self._exclusively(self._latest)

    def outline(self) -> Array:
        return self._exclusively(self.chart.outline.table)

    def cycle_profile(self, most: int) -> Array:
        """At up to so many phases, for a monitor that has a period."""
        cycle = self._cycle
        assert cycle is not None
        return self._exclusively(lambda: cycle.outline(most))

    @property
    def cycle_origin(self) -> float:
        """A time at which the cycle's phase is 0, or NaN."""
        return math.nan if self._cycle is None else self._cycle.origin

    @property
    def clock(self) -> float:
        """The time of the newest tick that was accepted, or NaN if none has had a time."""
        return self._clock()

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """Those raised by the last call of `update` or `update_many`."""
        return raised(self.test)
