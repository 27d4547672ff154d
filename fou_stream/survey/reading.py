"""Finds the settings of whole records. `Reading._passes` says what each pass over them is for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from fou_stream.core.intake.inputs import BadTick
from fou_stream.core.native import Array
from fou_stream.core.parallel import cores
from fou_stream.estimator import estimate_of
from fou_stream.feeds.batch import Batch, joined
from fou_stream.inference.options import Options
from fou_stream.inference.results import Estimate
from fou_stream.survey.choice import Choice, choose
from fou_stream.survey.findings import finding
from fou_stream.survey.kinds import is_sound, may_be_traffic
from fou_stream.survey.profile import Context, Profile
from fou_stream.survey.surveyed import Surveyed, find_cycle
from fou_stream.survey.values import RESETS, Wraps

# The ticks that are held back to choose the kind and the step by; and the samples in an outline, of
# which more resolve shorter periods. Beyond so many streams, each further one has few of both.
SAMPLE, _OUTLINE, _MANY_STREAMS, _FEW = 20_000, 1 << 15, 256, 1 << 12
_PLAIN = Options()


class Refused(ValueError):
    """A tick that the estimator does not take. Its feed can say where it came from."""

    def __init__(self, batch: Batch, bad: BadTick) -> None:
        super().__init__(str(bad))
        self.batch, self.index, self.reason = batch, bad.index, bad.reason


class Reading:
    """One stream of a record. `vet` may refuse the first choice.

    Attributes
    ----------
    choice, profile
        What has been found, and the given profile with that in it.
    estimator
        With that profile. It has taken the ticks of the last pass.
    """

    choice: Choice
    estimator: Surveyed
    timed: bool
    dated: bool

    def __init__(
        self,
        given: Profile,
        context: Context,
        streams_before: int = 0,
        vet: Callable[[Choice], None] = lambda _: None,
    ) -> None:
        self.given = self.profile = given
        self.context, self.ticks = context, 0
        self.take: Callable[[Batch], None] = self._hold
        self._vet = vet
        self._sample, self._outline = (
            (SAMPLE, _OUTLINE) if streams_before < _MANY_STREAMS else (_FEW, _FEW)
        )
        self._held: list[Batch] = []
        self._plain_estimate: Estimate | None = None
        self._steps = self._passes()

    def settle(self) -> bool:
        """After a pass. False if it needs another."""
        return next(self._steps, True)

    def _passes(self) -> Iterator[bool]:
        """The first has chosen by its first ticks, and has estimated. Each `yield` is another."""
        auto = self.given.auto
        if self._held:
            self._release()
        if "kind" in auto and self.ticks > self._sample and (shows := self._evidence()):
            self.take = lambda batch: self._gather(batch, shows)
            yield False  # to gather later ticks, since the first did not show the kind
            if self._held:
                self.choose_by(joined(self._held))
                yield False
        if bits := self._wraps.bits:
            self._adopt(self.choice.with_setting(finding("counter_bits", counter_bits=bits)))
            yield False  # to undo a counter's wraps
        acyclic = self.choice
        yield from self._take_cycle_out()
        is_plain = self.choice.final and self.choice is acyclic and self.ticks <= self._sample
        may_change = self.profile.kind in ("level", "increment") and not self.given.log
        if "kind" in auto and may_change and not is_plain:
            yield from self._try_other_kind(acyclic)
        self.choice = self.choice._replace(ticks=self.ticks)

    def _try_other_kind(self, acyclic: Choice) -> Iterator[bool]:
        """If the whole record, without its cycle, casts doubt on the first choice."""
        amounts, doubted = self.profile.kind == "increment", self._is_doubted()
        outline, name = self.estimator.samples.means(), self.context.name
        if not doubted and (amounts or not may_be_traffic(self._plain_estimate, outline, name)):
            return
        first = self.choice, self.profile, self.estimator, self._plain_estimate
        other = finding("kind", kind="level" if amounts else "increment", why="fits_better")
        self._adopt(acyclic.with_setting(other))
        yield False
        yield from self._take_cycle_out()
        # Values that have no sure H as either kind stay amounts.
        no_better = self._is_doubted() or not (self._plain_estimate and self._plain_estimate.hurst)
        if no_better if amounts else not (doubted or is_sound(self._plain_estimate)):
            self.choice, self.profile, self.estimator, self._plain_estimate = first

    def _take_cycle_out(self) -> Iterator[bool]:
        outline, settings = self.estimator.samples, self.estimator.settings
        if "period" in self.given.auto and (cycle := find_cycle(outline, settings, self.dated)):
            self._adopt(self._on_local_clock(self.choice.with_setting(cycle)))
            yield False

    def _on_local_clock(self, choice: Choice) -> Choice:
        has_cycle, zone = self.given.period or "period" in choice.found, self.context.timezone
        if has_cycle and zone and "timezone" in self.given.auto:
            return choice.with_setting(finding("timezone", timezone=zone))
        return choice

    def _is_doubted(self) -> bool:
        self._plain_estimate = estimate = estimate_of(self.estimator, _PLAIN)
        if estimate is None or estimate.alpha is None:
            return False
        on_border = self.profile.kind == "level" and not estimate.hurst and estimate.alpha.low < 1
        return on_border or "doubtful_kind" in estimate.flags

    def estimate(self) -> Estimate | None:
        options, known = self.profile.options(), self._plain_estimate
        if (
            known
            and "doubtful_kind" not in known.flags
            and options == replace(_PLAIN, kind_found=True)
        ):
            return known
        return estimate_of(self.estimator, options)

    def _hold(self, batch: Batch) -> None:
        self._held.append(batch)
        self.ticks += len(batch)
        if self.ticks >= self._sample:
            self._release()

    def _release(self) -> None:
        held = self._held
        self.choose_by(joined(held))
        for batch in held:
            self._feed(batch)

    def choose_by(self, batch: Batch) -> None:
        sample, self._held, self.timed = batch[: self._sample], [], batch.times is not None
        latest = 0.0 if sample.times is None else np.abs(sample.times).max(initial=0)
        self.dated = self.timed and self.context.is_dated(latest)
        choice = choose(sample.values, sample.times, self.given, self.context)
        self._vet(choice)
        self._adopt(self._on_local_clock(choice))

    def _evidence(self) -> Callable[[Array], Any] | None:
        """Which steps would show the kind, if the values were idle at first or only rose."""
        if self.profile.kind == "counter" and self.estimator.counts["resets"]:
            refuted = self.estimator.counts["resets"] > RESETS * (self.ticks - self._sample) + 1
            return (lambda steps: steps < 0) if refuted else None
        return None if self.choice.sure else (lambda steps: np.abs(steps) > 0)

    def _gather(self, batch: Batch, shows: Callable[[Array], Any]) -> None:
        if not self._held and (telling := shows(np.diff(batch.values))).any():
            self._held.append(batch[int(np.argmax(telling)) :])
        elif 0 < sum(map(len, self._held)) < self._sample:
            self._held.append(batch)

    def _adopt(self, choice: Choice) -> None:
        """The next pass starts anew with it."""
        self.choice, self.profile = choice, self.given.but(**choice.found)
        self.estimator = Surveyed(self.profile.settings(), self.profile.options(), self._outline)
        self.take, self.ticks, self._wraps, self._plain_estimate = self._feed, 0, Wraps(), None

    def _feed(self, batch: Batch) -> None:
        try:
            self.estimator.update_many(batch.values, batch.times)
        except BadTick as bad:
            raise Refused(batch, bad) from None
        self.ticks += len(batch)
        may_wrap = "counter_bits" in self.given.auto and not self.profile.counter_bits
        if may_wrap and self.profile.kind == "counter":
            self._wraps.see(batch.values)


def read_streams(
    blocks: Callable[[], Iterable[Sequence[Batch]]], new: Callable[[str, int], Reading]
) -> dict[str, Reading]:
    """`blocks` goes through the record. `new` is given a name, and the number of streams so far."""
    readings: dict[str, Reading] = {}
    settled: set[str] = set()
    with ThreadPoolExecutor(cores()) as pool:
        while True:
            for block in blocks():
                for batch in block:
                    if batch.stream not in readings:
                        readings[batch.stream] = new(batch.stream, len(readings))
                    if batch.stream not in settled:
                        readings[batch.stream].take(batch)
            names = [name for name in readings if name not in settled]
            done = pool.map(lambda name: readings[name].settle(), names)
            settled.update([name for name, is_done in zip(names, done, strict=True) if is_done])
            if len(settled) == len(readings):
                return readings


def read_stream(batch: Batch, given: Profile, context: Context) -> Reading:
    """Of ticks that are all at hand."""
    reading = Reading(given, context)
    reading.take(batch)
    while not reading.settle():
        reading.take(batch)
    return reading
