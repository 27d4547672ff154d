"""Reads a whole record for a command: some files or a server's history, as streams or a pair."""

import functools
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from fou_stream.analysis import legs
from fou_stream.analysis.prose.notes import Note
from fou_stream.analysis.result import Blocks, Result
from fou_stream.analysis.streams import examine
from fou_stream.cli import arguments
from fou_stream.cli.arguments import Flags
from fou_stream.feeds.batch import Batch, Feed
from fou_stream.feeds.options import FeedError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONG_FILE_BYTES = 16 << 20


class Record(NamedTuple):
    """`blocks` goes through it again, and `said` are the notes that have been told."""

    feed: Feed
    results: list[Result]
    blocks: Blocks
    said: list[Note]


def read(files: Sequence[str], flags: Flags, hasty: bool = False) -> Record:
    """If `hasty`, it is only opened."""
    names, flags = _leg_names(flags)
    feed = arguments.open_record(files, flags, live=hasty, kept=bool(names))
    results = list[Result]()
    blocks: Blocks = functools.partial(with_progress, feed)
    try:
        if names:
            results, blocks = _hedged(feed, names, flags)
        elif not hasty:
            results = examine(feed, arguments.file_values(flags), blocks)
    finally:
        step = [note for note in (results[0].notes() if results else ()) if note.code == "step"]
        arguments.say_how_read(feed, *map(str, step))
    return Record(feed, results, blocks, step)


def require_an_estimate(feed: Feed, results: list[Result]) -> None:
    if any(result.estimate for result in results):
        return
    if results and results[0].legs:
        raise ValueError(
            f"the pair has too little data for an estimate, or {results[0].legs[1]!r} never moves"
        )
    ticks = sum(result.estimator.counts["ticks"] for result in results)
    raise ValueError(f"{feed.name} has too little data for an estimate: {ticks:,} ticks")


def save(figure: "Figure", path: str) -> None:
    try:
        figure.savefig(path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


def _leg_names(flags: Flags) -> tuple[list[str], Flags]:
    """Those of --pair. Numbers are columns, and the reader is then told to take just those."""
    if flags["pair"] is None:
        return [], flags
    if unfit := list(arguments.given(flags, legs.UNFIT)):
        raise ValueError(f"--{unfit[0].replace('_', '-')} does not go with --pair")
    names = [name.strip() for name in flags["pair"].split(",")]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise ValueError("--pair takes two columns or streams with a comma between, such as Y,X")
    by_column = not (flags["value"] or flags["key"]) and all(map(str.isdecimal, names))
    return names, {**flags, "value": names, "by_column": True} if by_column else flags


def _hedged(feed: Feed, names: list[str], flags: Flags) -> tuple[list[Result], Blocks]:
    given = arguments.file_values(flags)
    if flags["prometheus"]:
        for _ in feed:  # its streams are known once it has been read
            pass
    named = (legs.stream_named(name, feed.streams) for name in names)
    try:
        found = feed.streams[:2] if "by_column" in flags else list(named)
    except FeedError as error:
        raise FeedError(f"--pair: {error}") from None
    if len(set(found)) != 2:
        raise FeedError("--pair names the same stream twice")
    y, x = legs.legs_in(feed, found, given).values()
    result, ticks = legs.hedged(y, x, feed, given)
    return [result], lambda: [[ticks]]


def with_progress(feed: Any) -> Iterator[list[Batch]]:
    size = feed.source.size
    is_short = size is None or (size < _LONG_FILE_BYTES and hasattr(feed, "is_live"))
    if is_short or not sys.stderr.isatty():
        yield from feed
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("reading", total=size)
        for block in feed:
            yield block
            progress.update(task, completed=feed.source.position)
