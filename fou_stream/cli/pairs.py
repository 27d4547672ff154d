"""`estimate --pair`: two streams of a file as the legs of a `Pair`."""

import collections
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from fou_stream import pair
from fou_stream.cli import arguments, display, tables
from fou_stream.cli.arguments import Feed, Flags
from fou_stream.cli.rows import RollingCsv
from fou_stream.core.declaration import declared
from fou_stream.core.intake import inputs
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.times.timeline import Timeline
from fou_stream.live.profile import Profile, estimate_json, read_with
from fou_stream.live.prose import advice, words
from fou_stream.live.prose.meaning import meaning


class Legs(NamedTuple):
    """Row for row, with NaN where a leg has no tick. `ticks` has their times."""

    names: tuple[str, str]
    y: Array
    x: Array
    ticks: Batch
    timeline: Timeline

    def give(self, estimator: pair.Pair, rows: slice) -> None:
        estimator.update_many(self.y[rows], self.x[rows], self.ticks[rows].times)


def run(files: Sequence[str], flags: Flags) -> None:
    others = [name for name in declared(Settings) if name not in pair.ARGUMENTS]
    if unfit := list(arguments.given(flags, [*others, "forecast"])):
        raise ValueError(f"--{unfit[0].replace('_', '-')} does not go with --pair")
    if flags["kind"] not in (None, "auto", "level", "price"):
        raise ValueError(f"a pair's kind is level or price, not {flags['kind']}")
    flags = {**flags, "kind": "price" if flags["kind"] == "price" else "level"}
    legs = _read(files, flags)
    profile = arguments.profile(flags, dt=legs.timeline.dt, max_gap=legs.timeline.max_gap)

    def make() -> pair.Pair:
        made = pair.Pair(**{name: getattr(profile, name) for name in pair.ARGUMENTS})
        pair.fit_pair_with(made, profile.fit_arguments())
        return made

    if flags["every"]:
        write = display.print_json if flags["json"] else RollingCsv()
        _write_every(flags["every"], make(), legs, profile, write)
    legs.give(whole := make(), slice(None))
    _report(whole, legs, profile, flags)
    if flags["plot"]:
        from fou_stream.cli import plot_pair

        plot_pair.draw(flags["plot"], legs.names, (legs.y, legs.x), make(), legs.give)


def _read(files: Sequence[str], flags: Flags) -> Legs:
    """The two are looked for among the columns, and then among the streams."""
    names = [name.strip() for name in flags["pair"].split(",")]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise ValueError("--pair takes two columns or streams with a comma between, such as Y,X")
    by_column = not (flags["value"] or flags["key"]) and all(map(str.isdecimal, names))
    feed = arguments.open_record(
        files, {**flags, "value": names} if by_column else flags, kept=True
    )
    if flags["prometheus"]:
        collections.deque(feed, 0)  # its streams are known once it has been read
    streams = feed.streams
    found = streams[:2] if by_column else [_stream_named(name, streams) for name in names]
    parts: dict[str, list[Batch]] = {name: [] for name in found}
    for block in feed:
        for batch in block:
            if batch.stream in parts:
                _check(batch, feed, flags["kind"])
                parts[batch.stream].append(batch)
    for line in feed.notes.omissions():
        display.say(line)
    if len(parts) != 2:
        raise FeedError("--pair names the same stream twice")
    y, x, clock = _aligned(*parts.values())
    rows = Batch(found[0], np.fmax(y, x), clock, np.arange(len(y)))
    given = arguments.given(flags, ("kind", "max_gap", *["dt"] * (flags["dt"] != "auto")))
    timeline = Timeline([rows], feed.timeline_of(found[0]).dated, ReadOptions(**given))
    rows = timeline.place(rows, Timeline.new_cursors(), Notes())
    return Legs((found[0], found[1]), y[rows.lines], x[rows.lines], rows, timeline)


def _stream_named(name: str, streams: list[str]) -> str:
    """In any case, or by either side of a slash."""
    fitting = [
        each
        for each in streams
        if name.casefold() in (each.casefold(), *each.casefold().split("/"))
    ]
    if name not in streams and len(fitting) != 1:
        some = ", ".join(map(repr, (fitting or streams)[:12]))
        trouble = "fits several streams" if fitting else "is no column or stream; there are"
        raise FeedError(f"--pair: {name!r} {trouble} {some}")
    return name if name in streams else fitting[0]


def _check(batch: Batch, feed: Feed, kind: Any) -> None:
    try:
        inputs.to_values(batch.values, Settings(kind=kind).least_value)
    except inputs.BadTick as bad:
        raise feed.error(batch, bad.index, bad.reason) from None


def _aligned(*legs: list[Batch]) -> tuple[Array, Array, Array | None]:
    """By the file's times, or else in order. Of a leg's ticks at one time, the last counts."""
    y, x = (np.concatenate([batch.values for batch in leg], dtype=float) for leg in legs)
    clocks = [[batch.clock for batch in leg if batch.clock is not None] for leg in legs]
    if not all(clocks):
        if len(y) != len(x):
            raise FeedError(
                f"the legs have {len(y):,} and {len(x):,} ticks, and no times to match them by"
            )
        return y, x, None
    of_y, of_x = map(np.concatenate, clocks)
    if np.array_equal(of_y, of_x):
        return y, x, of_y
    clock = np.union1d(of_y, of_x)
    both = np.full((2, len(clock)), np.nan)
    both[0, np.searchsorted(clock, of_y)], both[1, np.searchsorted(clock, of_x)] = y, x
    return both[0], both[1], clock


def _figures(estimator: pair.Pair) -> dict[str, Any]:
    return {"ratio": msgspec.to_builtins(estimator.ratio()), "zscore": estimator.zscore()}


def _write_every(
    every: int,
    estimator: pair.Pair,
    legs: Legs,
    profile: Profile,
    write: Callable[[dict[str, Any]], None],
) -> None:
    for end in range(every, len(legs.y) + 1, every):
        legs.give(estimator, slice(end - every, end))
        if estimate := estimator.estimate(**profile.fit_arguments()):
            t = None if legs.ticks.clock is None else float(legs.ticks.clock[end - 1])
            write(
                estimate_json(
                    ",".join(legs.names), estimate, {"ticks": end, "t": t}, _figures(estimator)
                )
            )


def _report(estimator: pair.Pair, legs: Legs, profile: Profile, flags: Flags) -> None:
    name, counts = ",".join(legs.names), pair.counts_of(estimator)
    estimate, ratio = estimator.estimate(**profile.fit_arguments()), estimator.ratio()
    if estimate is None or ratio is None:
        raise ValueError(
            f"the pair has too little data for an estimate, or {legs.names[1]!r} never moves"
        )
    clock = words.Clock(legs.timeline.dt, words.Timing(*legs.timeline.timing()))
    digits, score = words.digits_for(ratio.value, ratio.stderr), estimator.zscore()
    if flags["json"] and not flags["every"]:
        row = estimate_json(name, estimate, {"counts": counts}, _figures(estimator))
        display.print_json(row | read_with(profile.settings(), ()))
    elif not flags["every"]:
        own = {"stream": name, "ratio": words.band_text(ratio, digits=digits)}
        last = {"z-score": "-" if score is None else f"{score:+.2f}"}
        tables.print_table([own | words.cells(estimate, clock) | last])
    tables.say_once({name: list(map(str, advice.notes(estimate, counts, profile, clock)))})
    if not flags["json"]:
        y, x = (f"log {leg}" if profile.kind == "price" else leg for leg in legs.names)
        sign, size = "+" if ratio.value < 0 else "-", words.figure(abs(ratio.value), digits)
        spread = f"The spread is {y} {sign} {size} × {x}."
        tables.say_of(name, f"{spread} {meaning(estimate, False, clock, bool(profile.recent))}")
