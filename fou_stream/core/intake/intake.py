"""The way in: checks each tick, then sends it on its way to a stage.

It leads through the spike guard, the grid, the logarithm and the cycle, as far as they are set.
"""

import threading
import types
import warnings
from collections.abc import Callable, Iterable
from math import fabs, isnan, log
from typing import Any, TypeVar

import cython
import numpy as np

from fou_stream.core.intake import inputs, origins
from fou_stream.core.intake.cycle import Cycle
from fou_stream.core.intake.fills import Fills
from fou_stream.core.intake.grid import Grid
from fou_stream.core.intake.logarithm import Logarithm
from fou_stream.core.intake.moment import Moment
from fou_stream.core.intake.spacing import Spacing
from fou_stream.core.intake.spikes import SpikeGuard
from fou_stream.core.native import (
    NAN,
    PYTHON_FRAME,
    Array,
    Doubles,
    lock_if_interpreted,
    method_of,
    pointer,
    shift,
    unlock_if_interpreted,
)
from fou_stream.core.settings import MAX_VALUE, Settings
from fou_stream.core.sink import Sink, Tee
from fou_stream.core.state import snapshot
from fou_stream.core.state.journal import Journal
from fou_stream.core.state.parts import Reader, require
from fou_stream.core.sums.stage import Stage

T = TypeVar("T")

_LIMIT = MAX_VALUE
_EXACT = origins.EXACT
_SHORT_RUN = 512  # ticks that take about as long as handing over the GIL
_DOUBLE = np.dtype(np.float64)
_NOT_SET_UP = "__init__ has not run on this object"


def _is_small_int(x: Any) -> bool:
    return type(x) is int and -1e18 < x < 1e18


def _is_short_run(x: Any) -> bool:
    plain = type(x) is np.ndarray and x.dtype is _DOUBLE and x.strides == (8,) and x.flags.aligned
    return plain and 0 < len(x) <= _SHORT_RUN


def with_quick_calls(kind: type[T]) -> type[T]:
    """Python takes a short cut to a compiled method only if it is of the object's very class."""
    for name in ("update", "two_scale", "zscore", "forecast"):
        if isinstance(method := getattr(kind, name, None), types.MethodDescriptorType):
            setattr(kind, name, method_of(kind, method))
    return kind


class Intake:
    # As in a C struct, these stay out of a subclass's __dict__.
    __slots__ = (
        "_busy", "_counter", "_cycle", "_event", "_fills", "_fine", "_grid", "_guard", "_journal",
        "_least", "_lock", "_logarithm", "_marker", "_moment", "_plain", "_price", "_settings",
        "_signaller", "_spacing", "_stage", "_ticks", "_trading_days",
    )  # fmt: skip

    def _attach(self, settings: Settings, stage: Stage) -> None:
        self._settings = settings
        self._stage = self._signaller = stage
        self._cycle = Cycle(settings, stage) if settings.period else None
        sink: Sink = stage if self._cycle is None else self._cycle
        self._logarithm = Logarithm(sink) if settings.log else None
        self._grid = Grid(settings, sink if self._logarithm is None else self._logarithm)
        self._grid.clocked = self._cycle is not None and not settings.consecutive
        self._least = settings.least_value
        self._guard = SpikeGuard(settings.spikes, self._grid) if settings.spikes else None
        self._price = settings.kind == "price"
        self._event = settings.kind == "event"
        self._counter = settings.kind == "counter"
        self._fine = origins.is_fine(settings)
        self._trading_days = settings.trading_days
        self._plain = settings.kind in ("level", "increment") and not settings.spikes
        self._marker = settings.missing_value
        self._fills = None if settings.filled is None else Fills(settings.filled)
        self._plain &= settings.marker is None and self._fills is None
        self._ticks = 0
        self._spacing = Spacing()
        self._spacing.watching = not settings.consecutive
        self._journal: Journal | None = None
        self._moment: Moment | None = None  # only with a journal, as then each tick is taken alone
        self._lock = threading.Lock()
        self._busy = False

    def _branch(self, stage: Stage) -> None:
        """Give the samples to a second stage too, whose signal each update then lowers."""
        self._tap(stage, False)
        self._signaller = stage

    def _tap(self, sink: Sink, raw: bool) -> None:
        """Give the samples to another sink too: if `raw`, before the cycle is taken out."""
        self._grid.clocked |= raw and not self._grid.consecutive
        if self._cycle is not None and not raw:
            self._cycle.sink = Tee(self._cycle.sink, sink)
        elif self._logarithm is not None:
            self._logarithm.sink = Tee(self._logarithm.sink, sink)
        else:
            self._tap_grid(sink)

    def _tap_grid(self, sink: Sink) -> None:
        """Give the samples to another sink too, in the feed's own units."""
        self._grid.sink = Tee(self._grid.sink, sink)

    def update(self, x: inputs.Value, t: inputs.Time | None = None) -> None:
        """Take one tick, at time `t` (seconds or a datetime) or else one step after the last.

        NaN and None are missing samples. Any other unusable value or time raises ValueError and
        leaves the state as it was.
        """
        if type(x) is float and t is None and self._plain and not self._unusable(x):
            self._take_alone(x, NAN)  # the usual tick, which needs no more checks
        else:
            self._update(x, t)

    def _take_alone(self, value: float, time: float) -> None:
        self._enter()
        self._signaller.signalled = False
        try:
            self._take(value, time)
        finally:
            self._leave()

    def _to_value(self, x: Any) -> float:
        value = x if isinstance(x, float) or _is_small_int(x) else inputs.to_value(x)
        if self._unusable(value):
            raise ValueError(inputs.value_fault(value, self._least))
        return float(value)

    def _to_time(self, t: Any) -> float:
        if t is None:
            if self._event:
                raise ValueError(inputs.NEEDS_TIME)
            return NAN
        if self._fine:
            time = inputs.to_seconds(t, self._time_origin(t))
        else:
            time = t if isinstance(t, float) or _is_small_int(t) else inputs.to_seconds(t)
        if not fabs(time) <= _LIMIT:
            raise ValueError(inputs.time_fault(time))
        return float(time)

    def _to_times(self, times: Any, count: int) -> Array:
        times = inputs.to_sequence(times, "times")
        clock = inputs.to_times(times, count)
        if self._fine and count:
            return inputs.to_times(times, count, self._time_origin(clock[0]))
        return clock

    def _update(self, x: Any, t: Any) -> None:
        value = self._to_value(x)
        time = self._to_time(t)
        if self._counter and self._needs_origin(value):
            self._take_totals([inputs.exactly(x)], [time])
        else:
            self._take_alone(value, time)
        if self._spacing.due:
            self._judge_spacing()

    def _time_origin(self, t: Any) -> float:
        """For fine steps it is the whole second of the first time."""
        if isnan(self._grid.newest):
            self._grid.time_origin = origins.time_origin(inputs.to_seconds(t))
            if self._grid.time_origin and self._journal is not None:
                self._journal.void()  # which has no origins
        return self._grid.time_origin

    def _needs_origin(self, total: float) -> bool:
        return self._grid.value_origin != 0.0 or fabs(total) >= _EXACT

    def _take_totals(self, totals: list[int | float], times: list[float]) -> None:
        def take_all() -> None:
            origin = self._grid.value_origin
            self._signaller.signalled = False
            for total, time in zip(totals, times, strict=True):
                self._take(origins.from_origin(total, self._grid, self._guard), time)
                if self._grid.value_origin != origin and self._journal is not None:
                    self._journal.void()
                if self._is_halted():
                    break

        self._exclusively(take_all)

    def _judge_spacing(self) -> None:
        found = self._exclusively(lambda: self._spacing.due and self._spacing.judge(self._settings))
        if found:
            self._misspaced(*found)

    def _misspaced(self, usual: float, message: str) -> None:
        """Called once at most. The warning names the caller of `update`."""
        warnings.warn(message, stacklevel=1 + 4 * PYTHON_FRAME)

    def update_many(
        self, values: Iterable[inputs.Value], times: Iterable[inputs.Time] | None = None
    ) -> None:
        """Take many ticks, with the same result as `update` on each.

        If any of them is unusable, ValueError gives its position and none is taken. The GIL is
        released, except for a run so short that handing it over would cost more than the work.
        """
        if not (_is_short_run(values) and self._take_short_run(values, times)):
            self._check_and_take(values, times)
        if self._spacing.due:
            self._judge_spacing()

    def _check_and_take(self, values: Any, times: Any) -> None:
        self._require_stage()
        values = inputs.to_sequence(values, "values")
        array, missing = inputs.to_values(values, self._least, self._marker)
        count = len(array)
        clock = array if times is None else self._to_times(times, count)
        if count == 0:
            return
        timed = times is not None
        if self._event and not timed:
            raise ValueError(inputs.NEEDS_TIME)
        if self._counter and self._needs_origin(np.fmax.reduce(np.abs(array))):
            totals = list(map(inputs.exactly, inputs.elements(values)))
            self._take_totals(totals, clock.tolist() if timed else [NAN] * count)
        else:
            self._take_many(array, clock, count, missing, timed)

    def _take_short_run(self, values: Any, times: Any) -> bool:
        """False if anything is out of the ordinary, which is left to the general way."""
        count = len(values)
        timed = times is not None
        if not (_is_short_run(times) and len(times) == count) if timed else self._event:
            return False
        x = pointer(values)
        t = pointer(times) if timed else x
        for i in range(count):
            if (self._counter and self._needs_origin(x[i])) or (self._fine and timed):
                return False
            if self._unusable(x[i]) or (timed and not fabs(t[i]) <= _LIMIT):
                return False
        self._enter()
        try:
            self._signaller.signalled = False
            for i in range(count):
                self._take(x[i], t[i] if timed else NAN)
                if self._is_halted():
                    break
        finally:
            self._leave()
        return True

    def _is_halted(self) -> bool:
        return self._moment is not None and self._moment.halts and self._signaller.signalled

    def _unusable(self, value: float) -> bool:
        return value > _LIMIT or (value < self._least and value != self._marker)

    def _take_many(self, array: Array, clock: Array, count: int, missing: int, timed: bool) -> None:
        x = pointer(array)
        t = pointer(clock)
        self._require_stage()
        with self._lock:
            self._busy = True
            self._signaller.signalled = False
            try:
                with cython.nogil:
                    self._take_run(x, t, count, missing, timed)
            finally:
                self._busy = False

    def _take_run(self, x: Doubles, t: Doubles, count: int, missing: int, timed: bool) -> None:
        if self._plain and not timed and isnan(self._grid.newest) and self._journal is None:
            self._grid.sink.extend(x, count, missing)
            self._grid.untimed += count
            self._ticks += count
            return
        i, in_runs = 0, timed and self._plain and self._cycle is None and self._journal is None
        while i < count and not self._is_halted():
            if in_runs and not self._spacing.watching:
                taken = self._grid.take_run(shift(x, i), shift(t, i), count - i)
                i, self._ticks = i + taken, self._ticks + taken
            if i < count:
                self._take(x[i], t[i] if timed else NAN)
                i += 1

    def _replay(self, pairs: Array) -> None:
        """Take the ticks of a journal again."""
        ticks = pointer(pairs)
        self._signaller.signalled = False
        for i in range(len(pairs) // 2):
            self._take(ticks[2 * i], ticks[2 * i + 1])
            if self._is_halted():
                break

    @property
    def counts(self) -> dict[str, int]:
        """How many ticks were taken, and what became of those that were out of the ordinary."""
        self._enter()
        try:
            grid = self._grid
            learning = 0 if self._cycle is None else self._cycle.withheld
            return {
                "ticks": self._ticks - grid.closed,
                "missing": self._stage.missing - learning,
                "late": grid.late,
                "repeated": grid.repeated,
                "surplus": grid.surplus,
                "stray": grid.stray,
                "gaps": grid.gaps,
                "resets": grid.resets,
                "spikes": 0 if self._guard is None else self._guard.count,
                "wraps": grid.wraps,
                "learning": learning,
            } | ({"closed": grid.closed} if self._trading_days else {})
        finally:
            self._leave()

    def _has_origin(self) -> bool:
        return self._grid.value_origin != 0.0 or self._grid.time_origin != 0.0

    def _clock(self) -> float:
        """The time of the newest tick that was accepted, or NaN if none has had a time."""
        self._require_stage()
        return self._grid.time_origin + self._grid.newest + self._grid.untimed * self._grid.dt

    def _reading(self) -> float:
        return self._grid.reading

    def _forget_clock(self) -> None:
        """The next tick is the next sample, whatever its time."""
        self._grid.newest = self._grid.held_time = NAN
        self._grid.untimed = 1
        if self._cycle is not None:
            self._cycle.origin = NAN

    def _take(self, x: float, t: float) -> None:
        self._ticks += 1
        if self._journal is not None:
            self._journal.add(x, t)
            if self._moment is not None:
                self._moment.tick, self._moment.time = self._ticks, self._grid.time_origin + t
        if x == self._marker:
            x = NAN
        if self._fills is not None:
            x = self._fills.kept(x)
        if self._trading_days and isnan(x) and not isnan(t):
            self._grid.closed += 1
            return
        if self._spacing.watching and not isnan(t):
            self._spacing.see(t)
        if self._price:
            x = log(x)
        if self._guard is None:
            self._grid.take(x, t)
        else:
            self._guard.take(x, t)

    def _require_stage(self) -> None:
        if self._stage is None:
            raise RuntimeError(_NOT_SET_UP)

    def _enter(self) -> None:
        """Wait for other threads.

        Compiled code keeps the GIL through a tick, so it need only wait for work that gave it up.
        """
        self._require_stage()
        lock_if_interpreted(self._lock)
        while self._busy:
            with self._lock:
                pass

    def _leave(self) -> None:
        unlock_if_interpreted(self._lock)

    def _exclusively(self, read: Callable[[], T]) -> T:
        """Run Python code, which may lose the GIL, while no tick is taken."""
        self._require_stage()
        with self._lock:
            self._busy = True
            try:
                return read()
            finally:
                self._busy = False

    def _parts(self) -> dict[str, snapshot.Part]:
        """By the names under which they are saved."""
        parts: dict[str, snapshot.Part] = {self._stage.part: self._stage, "grid": self._grid}
        optional: dict[str, snapshot.Part | None] = {
            "spikes": self._guard,
            "log": self._logarithm,
            "cycle": self._cycle,
        }
        optional |= {"fills": self._fills}
        return parts | {name: part for name, part in optional.items() if part is not None}

    def _save(self) -> dict[str, Array]:
        return self._exclusively(self._state)

    def _state(self) -> dict[str, Array]:
        if self._plain and isnan(self._grid.newest):
            self._grid.value = self._grid.reading = NAN  # unused, and skipped by update_many
        return {"ticks": np.array([self._ticks], float), **snapshot.save(self._parts())}

    def _load(self, state: dict[str, Array]) -> None:
        require("ticks" in state)
        self._ticks = Reader(state["ticks"]).integer()
        snapshot.load(self._parts(), state)
        require(0 <= self._grid.closed <= self._ticks)
