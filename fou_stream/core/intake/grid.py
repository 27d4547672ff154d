"""Turns ticks into one sample per step of dt. docs/time.md states the rules."""

from math import fabs, floor, isnan

from fou_stream.core.native import INFINITY, NAN, Doubles, whole
from fou_stream.core.settings import CLOSURE_STEPS, KINDS, Settings
from fou_stream.core.sink import Sink
from fou_stream.core.state.parts import Pieces, Reader, fields, require

PRICE = KINDS.index("price")
COUNTER = KINDS.index("counter")
EVENT = KINDS.index("event")

LEAP = 16.0  # a tick more steps ahead than this waits for the next one to confirm it
REWIND = 1000.0  # and so does one this many steps behind, which may be a clock that was set back
CALM = 32  # steps with one tick each, after which the grid follows the ticks again
_FOLLOWED = 16  # ticks over which the phase is averaged; more smooth jitter, fewer follow a drift
_JITTER = 0.7  # steps that a tick may be off and still be the next; more would hide a skipped one
_REGULAR = 4  # bars in a row that make them regular
_RISES = 32.0  # over which a counter's usual rise is averaged
_SURGE = 8.0  # usual rises; more is no wrap if a reset explains it, and after a fall ends a dip
_STATE = (
    "newest", "centre", "untimed", "followed", "unsettled", "value", "reading", "held_value",
    "held_time", "late", "repeated", "surplus", "stray", "gaps", "resets", "wraps", "usual_rise",
    "value_origin", "time_origin", "intervals", "stale", "closed", "peak", "dipping",
)  # fmt: skip


class Grid:
    def __init__(self, settings: Settings, sink: Sink) -> None:
        self.sink = sink
        self.kind = KINDS.index(settings.kind)
        self.dt = settings.step
        self.max_gap = settings.gap
        self.consecutive, self.ignores_spacing = settings.consecutive, settings.ignores_spacing
        closes = self.kind == PRICE and not (settings.max_gap or settings.consecutive)
        self.closure = CLOSURE_STEPS * self.dt if closes else INFINITY
        self.modulus = 2.0**settings.counter_bits if settings.counter_bits else NAN
        self.clocked = False  # whether the sink is told the samples' times
        self.revises = self.kind == PRICE  # whether a step takes its last tick, or else its first
        self.horizon = settings.window or 2.0 * (settings.halflife or INFINITY)
        self.intervals = self.stale = 0.0  # between prices, and the share of them that skip a step
        self.usual_rise = NAN
        self.wraps = 0
        self.peak = NAN  # the counter's reading before a fall that it has not made up
        self.dipping = False  # whether that fall is yet to be counted as a reset
        self.closed = 0  # trading days without a value, which the caller has left out
        self.value_origin = self.time_origin = 0.0  # which the caller has taken from each tick
        self.newest = NAN  # the latest time accepted
        self.centre = NAN  # of the newest step; for events, where the open step begins
        self.untimed = 0  # ticks without a time since the last one that had one
        self.followed = 0  # ticks averaged into the phase
        self.unsettled = 0
        self.value = NAN  # the price that holds, the counter at the last step, or the open sum
        self.reading = NAN  # the last tick's value
        self.held_value = self.held_time = NAN
        self.late = self.repeated = self.surplus = self.stray = self.gaps = self.resets = 0

    def take(self, x: float, t: float) -> None:
        """Take a tick; `t` is NaN if it has no time."""
        if not isnan(self.held_time):
            if isnan(t) or fabs(t - self.held_time) < fabs(t - self.newest):
                self._place(self.held_value, self.held_time)
            else:
                self.stray += 1
            self.held_value = self.held_time = NAN
        if isnan(t):
            self._advance(x, 1, self.untimed == 0 and isnan(self.newest))
            self.untimed += 1
            return
        if self.ignores_spacing:
            self._take_next(x, t)
            return
        if self.untimed and not isnan(self.newest):
            self.newest += self.untimed * self.dt
            self.centre += self.untimed * self.dt
            self.untimed = 0
        if t - self.newest > LEAP * self.dt or self.newest - t > REWIND * self.dt:
            self.held_value = x
            self.held_time = t
        else:
            self._place(x, t)

    def _take_next(self, x: float, t: float) -> None:
        first = self.untimed == 0 and isnan(self.newest)
        if t - self.newest > self.max_gap:
            self._cut()
            first = True
        self.newest, self.untimed = t, 0
        self._advance(x, 1, first)

    def _cut(self) -> None:
        self.sink.cut()
        self.gaps += 1
        self.value = self.reading = self.peak = NAN

    def take_run(self, x: Doubles, t: Doubles, count: int) -> int:
        """Take the first of these levels or amounts at once, as far as they come on the dot.

        Gives how many. The sink hears no times, so it must not need them for a cycle's phase.
        """
        steady = self.followed == _FOLLOWED and not (self.unsettled or self.untimed)
        taken, due = 0, self.centre + self.dt
        if steady and isnan(self.held_time) and self.newest == self.centre:
            while taken < count and t[taken] == due and not isnan(x[taken]):
                taken, due = taken + 1, due + self.dt
        if taken:
            self.sink.extend(x, taken, 0)
            self.newest = self.centre = t[taken - 1]
            self.value = self.reading = x[taken - 1]
        return taken

    def _place(self, x: float, t: float) -> None:
        elapsed = t - self.newest
        # What floating point may have added to a difference of times.
        slack = 1e-9 * self.dt + min(4e-16 * fabs(t), 0.01 * self.dt)
        closed = elapsed > self.closure and self.unsettled == 0 and self.followed >= _REGULAR
        if isnan(elapsed):
            self._anchor(x, t, self.untimed == 0)
        elif closed or elapsed > self.max_gap + slack or elapsed < -REWIND * self.dt:
            if self.kind == EVENT:
                self.sink.push(self.value)
            self._cut()
            self._anchor(x, t, True)
        elif self.kind == EVENT:
            self._sum(x, t, slack)
        elif elapsed < 0.0:
            self.late += 1
        elif elapsed == 0.0:
            self.repeated += 1
            self._share(x)
        else:
            self.newest = t
            self._snap(x, t)

    def _anchor(self, x: float, t: float, first: bool) -> None:
        self.newest = self.centre = t
        self.untimed = self.unsettled = 0
        self.followed = 1
        if self.clocked:
            self.sink.align(t)
        if self.kind == EVENT:
            self.value = x
        else:
            self._advance(x, 1, first)

    def _sum(self, x: float, t: float, slack: float) -> None:
        # `followed` counts steps from the anchor here, so that no rounding piles up in `centre`.
        steps = self._bounded(floor((t - self.centre + slack) / self.dt) + 1 - self.followed)
        if steps < 0:
            self.late += 1
            return
        for _ in range(steps):
            self.sink.push(self.value)
            self.value = 0.0
        self.followed += steps
        self.value += x
        self.newest = max(self.newest, t)

    def _snap(self, x: float, t: float) -> None:
        """Give a tick to the nearest step. While each step gets one, follow their phase."""
        if t == self.centre + self.dt and self.unsettled == 0:  # on the dot, so spare the divisions
            self.centre = t
            self.followed = min(self.followed + 1, _FOLLOWED)
            if self.clocked:
                self.sink.align(t)
            self._advance(x, 1, False)
            return
        position = (t - self.centre) / self.dt
        regular = self.unsettled == 0 and fabs(position - 1.0) < _JITTER
        steps = 1 if regular else self._bounded(floor(position + 0.5))
        if steps < 1:
            self.surplus += 1
            self.unsettled = CALM
            self._share(x)
            return
        self.centre += steps * self.dt
        if regular:
            self.followed = min(self.followed + 1, _FOLLOWED)
            self.centre += (t - self.centre) / self.followed
        elif steps > 1 and self.kind == PRICE:
            self.unsettled = CALM
        elif self.unsettled:
            self.unsettled -= 1
        if self.clocked:
            self.sink.align(self.centre - (steps - 1) * self.dt)
        self._advance(x, 1 if self.consecutive else steps, False)

    def _bounded(self, steps: float) -> int:
        """Only a damaged state asks for more than a gap has, and could ask for them without end."""
        return whole(max(-1.0, min(2.0 * self.max_gap / self.dt + 2.0, steps)))

    def _share(self, x: float) -> None:
        """A further tick for the newest step."""
        if isnan(x):
            return
        if self.kind == COUNTER:
            self._read(x, 1)
        elif self.revises or isnan(self.reading):
            self.sink.revise(x)
            self.value = self.reading = x

    def _advance(self, x: float, steps: int, first: bool) -> None:
        """Move on by `steps`; the last of them gets `x`."""
        for _ in range(steps - 1):
            self.sink.push(self.value if self.kind == PRICE else NAN)
        if self.kind == COUNTER:
            self._read(x, steps)
            if not first:
                self.sink.push(x - self.value if steps == 1 else NAN)
            self.value = x
            return
        if self.kind == PRICE:
            self.intervals = min(self.intervals + 1.0, self.horizon)
            if steps > 1 or self.stale:
                self.stale += ((steps > 1) - self.stale) / self.intervals
        self.sink.push(x)
        self.reading = x
        if not isnan(x):
            self.value = x

    def _read(self, total: float, steps: int) -> None:
        rise, surge = total - self.reading, _SURGE * steps * self.usual_rise
        if rise < 0.0 and self.has_wrapped(total, steps):
            self.wraps += 1
            self.value -= self.modulus
            rise += self.modulus
        elif rise < 0.0:
            self.resets += self.dipping
            self.peak, self.dipping = self.reading, total > surge
            self.resets += not self.dipping
            self.value = NAN  # what was counted just before the reset is not known
        elif total >= self.peak and rise > surge:  # it had only dipped, as when a part was not read
            self.value = self.peak = rise = NAN
            self.dipping = False
        elif rise >= 0.0:
            self.resets += self.dipping
            self.peak, self.dipping = self.peak if total < self.peak else NAN, False
        if rise >= 0.0:
            known = rise / steps if isnan(self.usual_rise) else self.usual_rise
            self.usual_rise = known + (rise / steps - known) / _RISES
        if not isnan(total):
            self.reading = total

    def has_wrapped(self, total: float, steps: int) -> bool:
        """Whether a counter's fall to `total` is likelier a wrap than a reset."""
        rise = total + self.modulus - self.reading
        if not self.reading + self.value_origin <= self.modulus:
            return False
        most = _SURGE * steps * self.usual_rise
        # After a reset the total is at most one rise.
        return rise <= most or (rise < 0.5 * self.modulus and not total + self.value_origin <= most)

    def save(self) -> Pieces:
        return [fields(self, _STATE)]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        require(0.0 <= self.stale <= 1.0 and self.intervals >= 0.0)
        require(self.followed >= 0 and fabs(self.value_origin) + fabs(self.time_origin) < INFINITY)
