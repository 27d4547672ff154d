"""What a process tells of itself, in metrics and probes."""

import time
from dataclasses import dataclass, field

_STUCK_SECONDS = 600.0
_BUSY_SECONDS = 30.0
_RESTLESS_SECONDS = 120.0  # within which so many failed sessions are no coincidence
_FAILURES = 3  # checkpoints or sessions in a row; a rebalance can cost one or two


@dataclass(slots=True)
class Health:
    """Written by the main loop, read by the HTTP threads. `waiting_for` is None when ready.

    `about` is what the page should say of the whole, as that it is a demo.
    """

    about: str | None = None
    kafka: bool = False
    waiting_for: str | None = None
    beat: float = field(default_factory=time.monotonic)
    lag: dict[int, int] = field(default_factory=dict)
    awaiting_fit: int = 0
    oldest_fit_age: float = 0.0
    records: int = 0
    lost_records: int = 0
    discarded_states: int = 0
    dropped_letters: int = 0
    checkpoints: int = 0
    failed_checkpoints: int = 0
    failures_in_a_row: int = 0
    checkpoint_seconds: float | None = None
    checkpoint_pause: float | None = None
    saved_bytes: int = 0
    checkpoint_at: float | None = None
    restarts: tuple[float, ...] = ()  # when the last few sessions failed while they consumed

    def note_restart(self) -> None:
        self.restarts = (*self.restarts, time.monotonic())[-_FAILURES:]

    def note_checkpoint(self, committed: bool, seconds: float, pause: float) -> None:
        self.checkpoint_pause = pause
        if committed:
            self.checkpoints += 1
            self.failures_in_a_row = 0
            self.checkpoint_seconds, self.checkpoint_at = seconds, time.time()
        else:
            self.failed_checkpoints += 1
            self.failures_in_a_row += 1

    def why_dead(self) -> str | None:
        stuck = time.monotonic() - self.beat
        return f"the main loop has not run for {stuck:.0f} s" if stuck > _STUCK_SECONDS else None

    def why_not_ready(self) -> str | None:
        if self.waiting_for is None and time.monotonic() - self.beat > _BUSY_SECONDS:
            return f"waiting for {'a call to the brokers' if self.kafka else 'a save'} to return"
        if self.waiting_for is None and self.failures_in_a_row >= _FAILURES:
            return f"waiting for a checkpoint to succeed; {self.failures_in_a_row:,} have failed"
        if self.waiting_for is None and len(self.restarts) == _FAILURES:
            # Until a session has lasted well beyond those before it.
            first, *_, last = self.restarts
            if time.monotonic() - last < last - first < _RESTLESS_SECONDS:
                return "waiting for a session to last; the last few have failed"
        return self.waiting_for and f"waiting for {self.waiting_for}"
