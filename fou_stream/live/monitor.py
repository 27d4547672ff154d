"""An estimator and a drift test behind one intake and one grid."""

from dataclasses import asdict

from fou_stream.core import snapshot
from fou_stream.core.declaration import gather
from fou_stream.core.migrations import Snapshot
from fou_stream.core.settings import Settings
from fou_stream.detection.alarms import Alarm, follow, new_test, raised
from fou_stream.detection.settings import DriftSettings
from fou_stream.estimator import FOU


class Monitor(FOU):
    """`to_bytes` is the estimator's snapshot, and `test_to_bytes` that of the test."""

    def begin_test(self, drift: DriftSettings, saved: bytes | None = None) -> None:
        """A test that was saved with other settings just starts anew."""
        self.drift = drift
        self.test = new_test(self.settings, drift)
        if saved is not None:
            arguments, parts = snapshot.unpack(snapshot.DETECTOR, saved)
            # Release 1.0 had no scales, and its baseline holds for any.
            if gather(DriftSettings, {"scales": drift.scales} | arguments) == drift:
                snapshot.load({"test": self.test}, parts)
        follow(self.test, self._cycle)
        self._branch(self.test)

    def test_to_bytes(self) -> bytes:
        parts = snapshot.save({"test": self.test})
        return snapshot.pack(snapshot.DETECTOR, Snapshot(asdict(self.drift), parts))

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def clock(self) -> float:
        """The time of the newest tick that was accepted, or NaN if none has had a time."""
        return self._clock()

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """Those raised by the last call of `update` or `update_many`."""
        return raised(self.test)
