"""Finds surges and drops: an EWMA control chart of the departures from the usual day.

docs/method.md has the method, and docs/accuracy.md what was measured.
"""

from math import exp, fabs, isnan
from statistics import NormalDist

import cython

from fou_stream.core.intake.moment import Moment
from fou_stream.core.native import INFINITY, NAN, whole
from fou_stream.core.settings import DAY, HOUR, Settings
from fou_stream.core.sink import Sink
from fou_stream.core.state.parts import Pieces, Reader, fields, require
from fou_stream.core.state.snapshot import Part
from fou_stream.detection.days import Days
from fou_stream.detection.limits import Span
from fou_stream.detection.outline import Outline
from fou_stream.detection.signals import Signal
from fou_stream.detection.silence import Silence

_SHARE = 0.25  # of the false alarms that the drift test has, if the departures are normal
_RECORDS = 0.016  # their half-life, over the ticks between false alarms
_LEARNING = 256.0  # samples, before any test; also the least before a new level is accepted
_QUICK = 8640.0  # samples a day; with more, a day's course is too slow to pass for an incident
_MEMORY = 4096.0  # samples, of the noise
_NOISES = 6.0  # departures are in proportion to the level plus so many times the noise
_SPARE = 2.5  # sds, on top of what an ordinary day may do
_USUAL_JOB = 1.15  # times the size that an incident has had at this hour
_CALM, _NEAR = 32.0, 3.0  # an incident ends after so many samples within so many sds
_ALIKE = 10.0  # a new level within this factor has the usual day of the old one
_BRIEF = 4.0  # samples; a wider incident is less of a sign that the noise has a heavy tail
_REVIEW = 32  # samples between updates of the records
_ROUNDING = 1e-9  # of a value
_STATE = (
    "origin", "position", "time", "last", "noise", "seen", "count", "expected", "is_held",
    "is_signed", "has_gap", "began", "began_tick", "leaning",
    "side", "is_raised", "age", "excess", "area", "value", "instead",
    "calm", "calm_total", "calm_time", "calm_tick",
)  # fmt: skip


def day_of(settings: Settings) -> float:
    """In samples: the calendar's day if that suits the step, or else the period; 0 for neither."""
    day = DAY / settings.step if settings.step <= HOUR and not settings.consecutive else 0.0
    return day if 0.0 < day <= _QUICK else settings.period_in_samples or day


class ControlChart(Sink):
    """It adds what it finds to `signals`. The kind of the stream makes next to no difference.

    While no value has been negative, departures are in proportion to the level. During an
    incident it learns nothing. One that is usual at its hour is not raised.

    Attributes
    ----------
    origin, position
        The time at which its hours begin, and the next sample's place in them, in samples.
    seen, count
        The samples that have had a value, and those of them that it has learnt from.
    is_held
        Whether the newest sample had no usual value, so that `expected` stayed as it was.
    leaning, began
        The side to which the samples have clearly lain of late, and since when.
    side, age, excess, area, value, instead
        Of the incident: 1 or -1, or 0 if there is none; its samples; a short mean of their
        departures, and the sum; the furthest sample, and what was expected in its place.
    """

    def __init__(self, settings: Settings, false_alarm_every: float, moment: Moment) -> None:
        self.step, self.day, self.moment = settings.step, day_of(settings), moment
        self.by_clock = not settings.consecutive
        self.is_path, self.is_price = not settings.amounts, settings.kind == "price"
        self.kept = 0.5 ** (_REVIEW / (_RECORDS * false_alarm_every))  # at each review
        self.signals: list[Signal] = []
        self.silence = Silence(settings, self.signals)
        self.days, self.outline = Days(), Outline()
        z = -NormalDist().inv_cdf(_SHARE / 6 / false_alarm_every)  # for three spans and two sides
        self.single, self.quick, self.slow = Span(1.0, z), Span(4.0, z), Span(16.0, z)
        self.origin = self.time = self.last = self.expected = NAN
        self.position = self.noise = self.seen = self.count = 0.0
        self.is_held = self.has_gap = self.is_raised = self.is_signed = False
        self.began = self.calm_time = NAN
        self.began_tick = self.calm_tick = 0
        self.leaning = self.side = self.age = self.excess = self.area = 0.0
        self.value = self.instead = self.calm = self.calm_total = 0.0

    @property
    def is_ready(self) -> bool:
        return self.count >= _LEARNING

    def cut(self) -> None:
        self.has_gap = self.is_path

    def push(self, x: float) -> None:
        position = self._advance()
        if isnan(x):
            return
        if self.is_price:
            x = exp(x)
        if self.time - self.silence.time > self.silence.least:
            self.outline.leave_gap(self.step)
        self.silence.see(self.time, self.moment.tick)
        if x < 0.0 and not self.is_signed:  # so departures can no longer be in proportion
            self._end(self.single.baseline, True)
            self._start_over()
            self.is_signed = True
        usual = self.days.at(24.0 * position / self.day) if self.day else NAN
        self.seen += 1.0
        if not (self.side or isnan(self.last)):
            self.noise += (fabs(x - self.last) - self.noise) / min(self.seen - 1.0, _MEMORY)
        if isnan(usual) and 0.0 < self.day <= _QUICK:
            self.days.add(x)
            self._draw(x, NAN)
        else:
            self._expect(usual, x)
            self._draw(x, self._instead() if self.count >= _LEARNING else NAN)
            self._judge(x)
        self.last = x

    def _instead(self) -> float:
        """What is expected of this sample."""
        instead = self.expected + self.single.baseline * self._unit(self.expected)
        return instead if self.is_signed else max(instead, 0.0)

    def _draw(self, x: float, expected: float) -> None:
        reach = _NEAR * self.single.sd() * self._level(self.single) * self._unit(self.expected)
        low = 0.0 if expected < reach and not self.is_signed else expected - reach
        self.outline.add(
            self.moment.tick if isnan(self.time) else self.time, x, low, expected + reach
        )

    def _advance(self) -> float:
        """Gives this sample's place, in samples from the start of the first hour."""
        self.time = self.time + self.step if isnan(self.moment.time) else self.moment.time
        if self.by_clock and not isnan(self.time):
            if isnan(self.origin):
                self.origin = self.time - self.position * self.step
            self.position = max(min((self.time - self.origin) / self.step, 1e14), -1e14)
        self.position += 1.0
        return self.position - 0.5

    def _start_over(self) -> None:
        self.single.forget()
        self.quick.forget()
        self.slow.forget()
        self.count = 0.0

    def _unit(self, expected: float) -> float:
        """Of a departure from this."""
        return 1.0 if self.is_signed else max(expected, 0.0) + _NOISES * self.noise + 1e-100

    def _expect(self, usual: float, x: float) -> None:
        """What is not in the samples, as a first usual value or a gap in a path, is no jump."""
        before, was_held = self.expected, self.is_held
        self.is_held = isnan(usual)
        self.expected = (x if isnan(before) else before) if self.is_held else usual
        if self.count and (self.has_gap or (was_held and not self.is_held)):
            old = (self.last - before) / self._unit(before)
            now = x if self.has_gap else self.last
            self._move((now - self.expected) / self._unit(self.expected) - old)
        self.has_gap = False

    def _move(self, by: float) -> None:
        self.single.move(by)
        self.quick.move(by)
        self.slow.move(by)

    def _judge(self, x: float) -> None:
        departure = (x - self.expected) / self._unit(self.expected)
        count = self.count + 1.0
        self.single.mean = departure
        self.quick.mean += (departure - self.quick.mean) / min(self.quick.length, count)
        self.slow.mean += (departure - self.slow.mean) / min(self.slow.length, count)
        if not self.count:
            self.single.baseline = self.quick.baseline = self.slow.baseline = departure
        if not self.side:
            self._note_leaning()
            side = self._beyond(False) if self.count >= _LEARNING else 0.0
            if side:
                self._begin(side)
        if self.side:
            self._follow(x, departure)
        else:
            self._learn(x, departure)

    def _difference(self, span: Span) -> float:
        return (span.mean - span.baseline) / self._level(span)

    def _level(self, span: Span) -> float:
        """The baseline, as a factor on the usual value. The noise need not fall as far as that."""
        return 1.0 if self.is_signed else max(1.0 + span.baseline, 0.5)

    def _note_leaning(self) -> None:
        difference = self._difference(self.quick)
        side = 1.0 if difference > 0.0 else -1.0
        if fabs(difference) <= 2.0 * self.quick.sd():
            side = 0.0
        if not side or side != self.leaning:
            self.leaning, self.began, self.began_tick = side, self.time, self.moment.tick

    def _beyond(self, unusual: bool) -> float:
        """The side on which a span is beyond its limit, or 0. If `unusual`, for this hour too."""
        side = self._side_of(self.single, unusual) or self._side_of(self.quick, unusual)
        return side or self._side_of(self.slow, unusual)

    def _side_of(self, span: Span, unusual: bool) -> float:
        size = fabs(self._difference(span))
        if size <= span.z * span.sd():  # as nearly always
            return 0.0
        side = 1.0 if span.mean > span.baseline else -1.0
        limit = max(span.limit(side, self.count), self._ordinary(span, side, _SPARE * span.sd()))
        if not self.side:  # values that merely stand still while the usual ones move are none
            moved = side * (span.usual - self.expected) / self._unit(self.expected)
            limit = max(limit, moved + _SPARE * span.sd())
        if unusual:
            limit = max(limit, _USUAL_JOB * (self.days.rise if side > 0.0 else self.days.fall))
        return side if size > limit else 0.0

    def _ordinary(self, span: Span, side: float, spare: float) -> float:
        """The difference that rounding, a change of the clocks or a weekend could make."""
        unit = self._unit(self.expected)
        ordinary = max(_ROUNDING * fabs(self.expected), self.days.an_hour_off(side)) / unit + spare
        if self.is_signed:
            return ordinary
        factor = self.days.another_day(self.noise)
        level = max(self.expected / unit + span.baseline, 0.0) / self._level(span)
        if side > 0.0:
            return max(ordinary, factor * (level + spare) - level)
        return max(ordinary, level - level * level / (factor * (level + spare) + 1e-100))

    def _learn(self, x: float, departure: float) -> None:
        self.days.add(x)
        self.count += 1.0
        self.single.learn(departure, self.expected, self._difference(self.single), self.count)
        self.quick.learn(departure, self.expected, self._difference(self.quick), self.count)
        self.slow.learn(departure, self.expected, self._difference(self.slow), self.count)
        if whole(self.count) % _REVIEW == 0:
            self.single.age_records(self.kept)
            self.quick.age_records(self.kept)
            self.slow.age_records(self.kept)

    def _begin(self, side: float) -> None:
        """All spans take a baseline that has not yet followed the samples that led up to this."""
        is_sudden = self._side_of(self.single, False) or self._side_of(self.quick, False)
        baseline = self.quick.baseline if is_sudden else self.slow.baseline
        self.single.begin_incident(baseline)
        self.quick.begin_incident(baseline)
        self.slow.begin_incident(baseline)
        if side != self.leaning:
            self.began, self.began_tick = self.time, self.moment.tick
        self.side, self.is_raised, self.value = side, False, NAN
        self.age = self.area = self.calm = self.calm_total = 0.0

    def _follow(self, x: float, departure: float) -> None:
        side, size = self.side, self.side * self._difference(self.single)
        self.days.add(self._instead())
        if size > self.single.peak or isnan(self.value):
            self.value, self.instead = x, self._instead()
        self.single.peak = max(self.single.peak, size)
        self.quick.peak = max(self.quick.peak, side * self._difference(self.quick))
        self.slow.peak = max(self.slow.peak, side * self._difference(self.slow))
        if not self.is_raised and (self.age == 0.0 or not self.calm):
            self.is_raised = self._beyond(True) == side
            if self.is_raised:
                with cython.gil:
                    self._signal_start()
        sd = max(self.quick.sd(), self.slow.sd() if self.age > self.quick.length else 0.0)
        near = max(_NEAR * sd, min(self._ordinary(self.quick, side, 0.0), 0.5 * self.quick.peak))
        self.age += 1.0
        # Clipped, so that the end of a large incident is seen as soon as that of a small one.
        clipped = min(size, 2.0 * max(near, self.single.limit(side, self.count)))
        self.excess += (clipped - self.excess) / min(self.age, self.quick.length)
        if self.excess > near or self.age == 1.0:
            self.area += max(size, 0.0)
            self.days.note(side * max(size, 0.0))
            self.calm = self.calm_total = 0.0
        else:
            if not self.calm:
                self.calm_time, self.calm_tick = self.time, self.moment.tick
            self.calm, self.calm_total = self.calm + 1.0, self.calm_total + departure
        if self.calm >= _CALM:
            level = self.calm_total / self.calm
            left = side * (level - self.single.baseline) / self._level(self.single)
            self._end(level, left > 0.5 * self.single.peak)
        elif not self.calm and self.age > self._longest():
            self._end(departure if self._is_a_walk() else self.slow.mean, True)

    def _is_a_walk(self) -> bool:
        return self.slow.sd() > 2.0 * self.single.sd()

    def _longest(self) -> float:
        """Samples until a level is accepted: few in a walk, and many if it is next to nothing."""
        if self._is_a_walk():
            return 2.0 * _CALM
        furthest = self.slow.baseline + self.side * self.slow.peak * self._level(self.slow)
        days = 7.0 if self._factor(furthest) < 1.0 / _ALIKE else 1.0
        return max(_LEARNING, days * min(self.day, _QUICK))

    def _factor(self, level: float) -> float:
        """Of the samples at this level, over the usual ones."""
        if self.is_signed:
            return 1.0
        return 1.0 + level * self._unit(self.expected) / (max(self.expected, 0.0) + 1e-100)

    def _accept(self, level: float) -> None:
        """The usual day moves to it. Otherwise that would follow days later, with a jump."""
        factor, offset = self._factor(level), level * self.is_signed
        if 1.0 / _ALIKE <= factor <= _ALIKE:
            self.noise *= factor
            self._move(-level)
        else:
            factor, self.noise, self.seen = NAN, 0.0, 1.0
            self._start_over()
        self.days.rescale(factor, offset)
        self.expected = factor * self.expected + offset

    def _end(self, level: float, is_accepted: bool) -> None:
        """The baselines go on as if the incident's samples had been at this level."""
        if not self.side:
            return
        if is_accepted or not self.calm:
            self.calm_time, self.calm_tick = self.time, self.moment.tick
        if self.is_raised:
            with cython.gil:
                self._signal_end(is_accepted)
        if self.calm or is_accepted:
            self.single.mean = self.quick.mean = self.slow.mean = level
        # If it has given way to one on the other side, that is to be found against the old level.
        age = self.age if self._side_of(self.slow, False) != -self.side else 0.0
        share = min(_BRIEF * self.single.peak / (self.area + 1e-300), 1.0) * self.is_raised
        self._resume(self.single, level, INFINITY if is_accepted else age, share)
        self._resume(self.quick, level, INFINITY if is_accepted else age, share)
        self._resume(self.slow, level, INFINITY if is_accepted else age, share)
        self.side, self.is_raised = 0.0, False
        if is_accepted:
            self._accept(level)

    def _resume(self, span: Span, level: float, age: float, share: float) -> None:
        span.baseline += (1.0 - exp(-age / (16.0 * span.length))) * (level - span.baseline)
        span.usual = self.expected
        if share:
            span.learn_peak(self.side, share, self.count)

    def incident(self) -> Signal | None:
        """The one that is open, as if it were raised now."""
        if not self.is_raised:
            return None
        facts = self.time, self.moment.tick, self.began, self.began_tick, self.value, self.instead
        return Signal("surge" if self.side > 0.0 else "drop", "raised", *facts)

    def _signal_start(self) -> None:
        if signal := self.incident():
            self.signals.append(signal)

    def _signal_end(self, is_accepted: bool) -> None:
        if signal := self.incident():
            ended = signal._replace(time=self.calm_time, tick=self.calm_tick)
            self.signals.append(ended._replace(turn="accepted" if is_accepted else "returned"))

    def _parts(self) -> list[Part]:
        return [self.silence, self.outline, self.days, self.single, self.quick, self.slow]

    def save(self) -> Pieces:
        return [fields(self, _STATE), *[piece for part in self._parts() for piece in part.save()]]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        require(fabs(self.position) <= 2e14 and 0.0 <= self.count < 1e18)
        for part in self._parts():
            part.load(reader)
