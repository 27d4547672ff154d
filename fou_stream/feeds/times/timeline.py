"""Works out the step of a stream's times, and what the estimator should be told of them."""

import copy
import math
from collections import defaultdict
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import CLOSURE_STEPS, DAY, DEFAULT_GAP_STEPS, MAX_VALUE
from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.survey.kinds import find_kind, names_amounts
from fou_stream.survey.steps import event_step, regular_step
from fou_stream.survey.suggestion import marker_text
from fou_stream.survey.values import find_marker

_SAMPLE = 20_000  # ticks of a stream
_NIGHT = 4 * 3600.0
_CLOSED_DAY = 0.2  # a weekday with fewer rows than this share of the busiest is not traded
_PAUSE_STEPS = 200  # typical steps of silence that end a session of irregular ticks
_CALENDAR_SLACK = 0.03  # months and quarters differ in length by this much
_TRADING_YEAR = 252  # days
_CALENDAR = {
    "day": DAY,
    "week": 7 * DAY,
    "month": 30.4375 * DAY,
    "quarter": 91.3125 * DAY,
    "year": 365.25 * DAY,
}

# Of one pass, by stream: the time and the number of its last row.
Cursors: TypeAlias = dict[str, tuple[float, float]]


class Timeline:
    """Decides from the first ticks, which may be those of several streams.

    Attributes
    ----------
    dt, max_gap
        For the estimator.
    plan, reasons
        What was decided of the times, and of the values, in words.
    consecutive
        Whether rows count as one step each, whatever the time between them.
    """

    CLOSED_DAY = "a weekday without a value"
    NO_SIZE = "an event without a size, which adds nothing"

    def __init__(self, sample: list[Batch], dated: bool, options: ReadOptions) -> None:
        self.dt = options.dt or 1.0
        self.max_gap = options.max_gap
        self.consecutive = self._trading_days = False
        self.marker: float | None = None
        self.reasons: list[str] = []
        self._options = options = replace(options, kind=self._survey(sample, options))
        self.kind = options.kind
        self.dated = dated
        self._stretch = 1.0
        self._pause = math.inf
        timed = [(b.times[:_SAMPLE], b.values[:_SAMPLE]) for b in sample if b.times is not None]
        self.timed = bool(timed)
        if not timed:
            if options.kind == "event":
                raise FeedError("events need a time column; see --time, or use --kind increment")
            self.consecutive = True
            self.plan = f"rows are consecutive samples, dt = {self.dt:g}"
            return
        steps = np.concatenate([np.diff(np.sort(times)) for times, _ in timed]).astype(np.float64)
        copies = (steps == 0) & np.concatenate([np.diff(values) == 0 for _, values in timed])
        steps = steps[~copies]
        if (steps > 0).any():
            self.plan = self._plan(steps, np.concatenate([t for t, _ in timed], dtype=float), dated)
        elif len(steps) > 20:
            raise FeedError("the times never advance; choose another --time, or --time none")
        else:
            self.plan = f"too few times to tell their step, dt = {self.dt:g}"

    def _survey(self, sample: list[Batch], options: ReadOptions) -> str:
        """Find any marker, and give the kind."""
        batch = max(sample, key=len)[:_SAMPLE]
        values = batch.values.astype(np.float64)
        values[np.abs(values) > MAX_VALUE] = np.nan  # the estimator refuses those, with their line
        if not options.missing and (marker := find_marker(values)):
            self.marker, values = marker, np.where(values == marker, np.nan, values)
            self.reasons.append(marker_text(marker))
        beside_prices = (
            options.kind == "price" and names_amounts(batch.stream) and (values <= 0).any()
        )
        if options.kind and not beside_prices:
            return options.kind
        steps = np.diff(np.empty(0) if batch.times is None else batch.times).astype(np.float64)
        irregular = bool((steps > 0).any()) and regular_step(steps) is None
        found = find_kind(values, irregular, batch.stream)
        self.reasons.insert(0, found.why + "; no price is 0 or less" * bool(beside_prices))
        return found.kind

    def without_findings(self) -> "Timeline":
        """For another stream, which is too short to have its own."""
        other = copy.copy(self)
        other.marker, other.reasons = None, []
        return other

    def _plan(self, steps: Array, times: Array, dated: bool) -> str:
        options = self._options
        unit = " s" if dated else ""
        if options.kind == "event":
            self.dt = options.dt or event_step(steps)
            return f"events are summed over steps of dt = {self.dt:g}{unit}"
        step = regular_step(steps)
        if step and dated and (options.dt or 0) < 1.5 * max(step, 3600) and step > 0.9 * DAY:
            weekdays = np.bincount(((times - times[0]) / DAY + 0.5).astype(int) % 7, minlength=7)
            if (
                step < 1.1 * DAY
                and len(times) >= 10
                and weekdays.min() < _CLOSED_DAY * weekdays.max()
            ):
                self.consecutive = self._trading_days = True
                return f"trading days count as consecutive, dt = {self.dt:g}"
            name = next(
                (n for n, size in _CALENDAR.items() if abs(step / size - 1) < _CALENDAR_SLACK), None
            )
            if name:
                self._stretch = self.dt / _CALENDAR[name]
                return f"one sample a {name}, dt = {self.dt:g}"
        if step is None and options.dt is None:
            self.consecutive = True
            self._pause = options.max_gap or (
                max(_NIGHT, _PAUSE_STEPS * float(np.median(steps))) if dated else math.inf
            )
            self.max_gap = None
            return "times are irregular, so ticks count as consecutive; --dt puts them on a grid"
        self.dt = options.dt or step or 1.0
        said = f"dt = {self.dt:g}{unit}"
        if step and self.dt < step / 1.5 and options.kind != "price":
            raise FeedError(
                f"the rows are {step:g}{unit} apart, so most steps of --dt {self.dt:g} "
                "would be missing; "
                "leave --dt out, or add --time none to count rows as steps"
            )
        if options.kind == "price" and self.max_gap is None:
            most = (CLOSURE_STEPS if step else DEFAULT_GAP_STEPS) * max(self.dt, step or 0)
            self.max_gap = max(min(most, _NIGHT) if dated else most, 1.5 * self.dt)
            said += f"; a price holds for up to {self.max_gap:g}{unit}"
        return said

    @property
    def seconds(self) -> float:
        """The step, in the file's own times."""
        return self.dt / self._stretch

    def timing(self) -> tuple[bool, float | None, str]:
        """Whether the estimator gets the file's times, their unit in seconds, and a step's name."""
        seconds = 1 / self._stretch if self.dated and self.timed and not self.consecutive else None
        irregular = self.timed and self.consecutive
        steps = "trading days" if self._trading_days else "ticks" if irregular else "samples"
        return not self.consecutive and self._stretch == 1, seconds, steps

    def duration(self, seconds: float) -> float | None:
        """So many seconds of the file's clock in the unit of `dt`, if that is known."""
        if self._trading_days:
            week = 7 * DAY
            days = _TRADING_YEAR / _CALENDAR["year"] if seconds > 5 * week else 5 / week
            return self.dt * max(round(seconds * days), 1)
        if not self.timed:
            return seconds if self._options.dt else None
        return None if self.consecutive else seconds * self._stretch

    def calendar(self) -> dict[str, float]:
        """The lengths of a day, a week and a year in the unit of `dt`, for a file with dates."""
        spans = {name: self.duration(_CALENDAR[name]) for name in ("day", "week", "year")}
        return {name: span for name, span in spans.items() if span and self.dated}

    @staticmethod
    def new_cursors() -> Cursors:
        return defaultdict(lambda: (-math.inf, 0.0))

    def place(self, batch: Batch, cursors: Cursors, notes: Notes) -> Batch:
        if self.marker is not None:
            batch = replace(
                batch, values=np.where(batch.values == self.marker, np.nan, batch.values)
            )
        if batch.times is None:
            return batch
        if self._options.kind == "event" and (sizeless := np.isnan(batch.values)).any():
            notes.skip(self.NO_SIZE, batch.lines[sizeless])
            batch = replace(batch, values=np.where(sizeless, 0.0, batch.values))
        assert batch.times is not None
        times = batch.times if self._stretch == 1 else batch.times * self._stretch
        batch = replace(batch, times=times, clock=batch.times)
        if not self.consecutive:
            return batch
        if self._trading_days:
            closed = np.isnan(batch.values)
            notes.skip(self.CLOSED_DAY, batch.lines[closed])
            batch = batch[~closed]
        if batch.times is None or not len(batch):
            return batch
        # Number the rows. A repeated day keeps its number, and a long pause becomes a gap.
        latest, index = cursors[batch.stream]
        elapsed = np.diff(batch.times, prepend=latest)
        moves = np.where(elapsed > self._pause, 2.0 * DEFAULT_GAP_STEPS, 1.0)
        if self._trading_days:
            moves[elapsed == 0] = 0
        numbers = index + np.cumsum(moves)
        cursors[batch.stream] = batch.times[-1], numbers[-1]
        return replace(batch, times=numbers * self.dt)
