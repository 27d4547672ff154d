"""The `estimate` command. It reads again for a period, a counter's wraps, or rows out of order."""

import contextlib
import functools
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import msgspec

from fou_stream.cli import changes, display, tables
from fou_stream.cli.arguments import Feed, Flags, open_record, profile_of, profile_values
from fou_stream.cli.rows import RollingCsv
from fou_stream.core.declaration import gather
from fou_stream.core.intake.inputs import BadTick
from fou_stream.core.parallel import cores
from fou_stream.estimator import fit_forecasts_with, sums_of
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.files.feed import FileFeed, OutOfOrder
from fou_stream.inference.batches import FitQueue
from fou_stream.inference.options import Options
from fou_stream.inference.results import Estimate
from fou_stream.live.profile import Profile, estimate_json, read_with
from fou_stream.live.prose import advice, words
from fou_stream.live.prose.meaning import meaning
from fou_stream.survey.surveyed import Surveyed

_LONG_FILE_BYTES = 16 << 20
_MOST_MEANINGS = 10


def run(files: Sequence[str], flags: Flags) -> None:
    automatic = (flags["period"] or "auto").strip().lower() == "auto"
    # A pipe may never end, and with --every someone is waiting for its rows.
    patient = not flags["every"] or flags["plot"] or len(files) != 1 or not _is_pipe(files[0])
    if not patient and flags["period"] and automatic:
        raise ValueError("--period auto takes the whole input, so with --every give a file")
    feed = open_record(files, flags, live=not patient)
    reading = _Reading(feed, {**flags, "period": None} if automatic else flags)
    if patient:
        reading.take_in_order()
        if flags["prometheus"]:
            display.say(f"{feed.name}: {len(feed.streams):,} series; {feed.notes.inferred[0]}")
        reading.adopt("counter_bits", lambda _, stream: _wraps(stream))
        if automatic and reading.options.method != "two_scale":
            reading.adopt("period", lambda name, stream: _period(name, stream, reading.feed))
    if flags["every"]:
        reading.take_all(flags["every"], display.print_json if flags["json"] else RollingCsv())
    _report(reading, flags, patient)


def _is_pipe(path: str) -> bool:
    return path == "-" or (Path(path).exists() and not Path(path).is_file())


class _Reading:
    """Each stream's profile, and what the last pass over the file made of it."""

    def __init__(self, feed: Feed, flags: Flags) -> None:
        self.feed = feed
        self._flags = flags
        self.options = gather(Options, profile_values(flags))
        self.profiles: dict[str, Profile] = {}
        self.streams: dict[str, Surveyed] = {}
        self.ticks: Counter[str] = Counter()
        self._reasons: dict[str, list[str]] = {}
        self._begun = False

    def blocks(self) -> Iterator[list[Batch]]:
        """From the start."""
        if self._begun:
            self.feed = self.feed.again()
        self._begun = True
        with _progress(self.feed) as advance:
            for block in self.feed:
                yield block
                advance()

    def take_in_order(self) -> None:
        """The first pass, which finds out whether the rows have to be sorted."""
        try:
            self.take_all()
        except OutOfOrder:
            self.feed, self.profiles = self.feed.again(sort=True), {}
            display.say(f"{self.feed.name}: the rows are out of order, and are sorted by time")
            self.take_all()

    def take_all(
        self,
        every: int = sys.maxsize,
        write: Callable[[dict[str, Any]], None] | None = None,
        only: Iterable[str] | None = None,
    ) -> None:
        """A pass that starts the streams anew, and writes an estimate after `every` ticks."""
        for name in list(self.streams if only is None else only):
            del self.streams[name], self.ticks[name]
        done = set(self.streams)
        with FitQueue(self.options) as fits:
            for block in self.blocks():
                for whole in block:
                    if (name := whole.stream) in done:
                        continue
                    if name not in self.streams:
                        self._start(name)
                    for batch in whole.split(every, self.ticks[name]):
                        self._take(self.streams[name], batch)
                        self.ticks[name] += len(batch)
                        if write and self.ticks[name] % every == 0:
                            self._write(batch, fits, write)
                if write:  # someone may be waiting at the end of a pipe
                    fits.finish()

    def _start(self, name: str) -> None:
        if name not in self.profiles:
            self.profiles[name] = profile_of(name, self.feed, self._flags)
        self.streams[name] = Surveyed(
            self.profiles[name].settings(forgetful=False), len(self.streams)
        )
        fit_forecasts_with(self.streams[name], self.options)

    def adopt(self, setting: str, find: Callable[[str, Surveyed], tuple[Any, str] | None]) -> None:
        """Read those streams again for which a value of the setting is found, with its reason."""
        with ThreadPoolExecutor(cores()) as pool:
            results = zip(
                self.streams, pool.map(find, self.streams, self.streams.values()), strict=True
            )
            found = {name: result for name, result in results if result}
        for name, (value, reason) in found.items():
            self._reasons.setdefault(name, []).append(reason)
            self.profiles[name] = msgspec.structs.replace(self.profiles[name], **{setting: value})
        if found:
            self.take_all(only=found)

    def reasons(self, name: str) -> list[str]:
        return [*self.feed.timeline_of(name).reasons, *self._reasons.get(name, ())]

    def _take(self, stream: Surveyed, batch: Batch) -> None:
        try:
            stream.update_many(batch.values, batch.times)
        except BadTick as bad:
            raise self.feed.error(batch, bad.index, bad.reason) from None
        if stream.settings.kind == "counter" and not stream.settings.counter_bits:
            stream.wraps.see(batch.values)

    def _write(self, batch: Batch, fits: FitQueue, write: Callable[[dict[str, Any]], None]) -> None:
        name, t = batch.stream, None if batch.clock is None else float(batch.clock[-1])
        extras = {"ticks": self.ticks[name], "t": t}, self.ahead(name)

        def then(estimate: Estimate | None) -> None:
            if estimate:
                write(estimate_json(name, estimate, *extras))

        fits.add(sums_of(self.streams[name]), self.streams[name].settings, then)

    def clock(self, name: str) -> words.Clock:
        timeline = self.feed.timeline_of(name)
        return words.Clock(timeline.dt, words.Timing(*timeline.timing()))

    def forecast_cells(self, name: str) -> dict[str, str]:
        steps, stream = self._flags["forecast"], self.streams[name]
        band = steps and stream.forecast(steps, self.options.confidence)
        if not band:
            return {}
        score, digits = stream.zscore(), max(words.digits_for(band.value, band.stderr), 5)
        return {
            "forecast": words.band_text(band, digits=digits),
            "ahead": self.clock(name).span(steps * stream.settings.dt),
            "z-score": "-" if score is None else f"{score:+.2f}",
        }

    def ahead(self, name: str) -> dict[str, Any]:
        """What --forecast adds to a stream's JSON."""
        if not (steps := self._flags["forecast"]):
            return {}
        stream = self.streams[name]
        band = stream.forecast(steps, self.options.confidence)
        forecast = band and {"steps": steps, **msgspec.to_builtins(band)}
        return {"forecast": forecast, "zscore": stream.zscore()}


def _wraps(stream: Surveyed) -> tuple[int, str] | None:
    bits = stream.wraps.bits
    return (
        (bits, f"the counter wraps at 2^{bits}, so --counter-bits {bits} is used") if bits else None
    )


def _period(name: str, stream: Surveyed, feed: Feed) -> tuple[float, str] | None:
    calendar = feed.timeline_of(name).calendar()
    if not (period := stream.period(list(calendar.values()))):
        return None
    period = float(f"{period:.12g}")
    span = f"{period / stream.settings.dt:,.7g} samples"
    names = [name for name, length in calendar.items() if abs(length / period - 1) < 1e-6]
    return period, (
        f"found a cycle of {f'a {names[0]}, {span}' if names else span}, "
        f"so --period {period:.12g} is used; --period none leaves it in"
    )


def _report(reading: _Reading, flags: Flags, rereadable: bool) -> None:
    streams = {
        name: reading.streams[name] for name in reading.feed.streams if name in reading.streams
    }
    arguments = asdict(reading.options)
    estimates: dict[str, Estimate | None] = {}
    with FitQueue(reading.options) as fits:
        for name, stream in streams.items():
            fits.add(
                sums_of(stream), stream.settings, functools.partial(estimates.__setitem__, name)
            )
    for line in reading.feed.notes.omissions():
        display.say(line)
    changed = {name: streams[name] for name, e in estimates.items() if e and e.since and rereadable}
    located = changes.locate(changed, reading.blocks(), arguments) if changed else {}
    if not flags["every"] and any(estimates.values()):
        if flags["json"]:
            for name, estimate in estimates.items():
                own = {"period": streams[name].settings.period} | reading.ahead(name)
                row = estimate_json(name, estimate, {"counts": streams[name].counts}, own)
                change = located.get(name)
                display.print_json(
                    row
                    | read_with(streams[name].settings, reading.reasons(name))
                    | {"change": change and change._asdict()}
                )
        else:
            tables.print_table(
                [
                    {
                        "stream": name,
                        **words.cells(e, reading.clock(name)),
                        **reading.forecast_cells(name),
                    }
                    for name, e in estimates.items()
                ]
            )
    notes = {}
    for name, estimate in estimates.items():
        stream, profile, clock = streams[name], reading.profiles[name], reading.clock(name)
        found = advice.notes(estimate, stream.counts, profile, clock, (), stream.distortions())
        notes[name] = [*reading.reasons(name), *map(str, found)]
        if name in located:
            notes[name].append(located[name].sentence(reading.feed.timeline_of(name).dated))
    tables.say_once(notes)
    if not any(estimates.values()):
        source, ticks = reading.feed.name, reading.ticks.total()
        raise ValueError(f"{source} has too little data for an estimate: {ticks:,} ticks")
    if flags["plot"]:
        from fou_stream.cli import plot

        pictures = {
            name: plot.Picture(
                estimate,
                reading.ticks[name],
                reading.profiles[name],
                streams[name],
                flags["forecast"],
                located.get(name),
            )
            for name, estimate in estimates.items()
            if estimate
        }
        plot.draw(flags["plot"], pictures, reading.blocks())
    if not flags["json"]:
        for name, estimate in list(estimates.items())[:_MOST_MEANINGS]:
            amounts, recent = streams[name].settings.amounts, bool(reading.options.recent)
            text = meaning(estimate, amounts, reading.clock(name), recent)
            tables.say_of(name, text)
        if len(estimates) > _MOST_MEANINGS:
            display.say(f"The table has {len(estimates) - _MOST_MEANINGS:,} more streams.")


@contextlib.contextmanager
def _progress(feed: Feed) -> Iterator[Callable[[], None]]:
    size = feed.source.size
    if (
        not sys.stderr.isatty()
        or size is None
        or (size < _LONG_FILE_BYTES and isinstance(feed, FileFeed))
    ):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("reading", total=size)
        yield lambda: progress.update(task, completed=feed.source.position)
