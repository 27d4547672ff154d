"""The `estimate` command."""

import contextlib
import csv
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from fou_stream.cli import display
from fou_stream.cli.advice import remarks
from fou_stream.cli.arguments import Flags, open_feed
from fou_stream.core.inputs import BadTick
from fou_stream.estimator import FOU
from fou_stream.feeds.batch import Batch, Spool
from fou_stream.feeds.files import FileFeed
from fou_stream.live.profile import estimate_json

_LONG_FILE_BYTES = 16 << 20
_COLUMNS = ("ticks", "t", "n", "hurst", "sigma", "lam", "flags", "effects", "alpha")
_BANDED = ("hurst", "sigma", "lam", "alpha")


def run(file: str, flags: Flags) -> None:
    feed, profile = open_feed(file, flags)
    arguments = profile.fit_arguments()
    profile.check()
    every = flags["every"]
    write = display.print_json if flags["json"] else _RollingCsv()
    spool = Spool() if flags["plot"] else None
    estimators: dict[str, FOU] = {}
    ticks: Counter[str] = Counter()
    with _progress(feed) as advance:
        for block in feed:
            for whole in block:
                name = whole.stream
                if name not in estimators:
                    estimators[name] = profile.estimator(forgetful=False)
                for batch in whole.split(every or sys.maxsize, ticks[name]):
                    _take(estimators[name], batch, feed)
                    ticks[name] += len(batch)
                    if (
                        every
                        and ticks[name] % every == 0
                        and (e := estimators[name].estimate(**arguments))
                    ):
                        t = None if batch.clock is None else float(batch.clock[-1])
                        write(estimate_json(name, e, ticks=ticks[name], t=t))
            if spool:
                spool.add(block)
            advance()

    estimates = {name: estimator.estimate(**arguments) for name, estimator in estimators.items()}
    for line in feed.notes.omissions():
        display.say(line)
    if not every and any(estimates.values()):
        if flags["json"]:
            for name, estimate in estimates.items():
                display.print_json(estimate_json(name, estimate, counts=estimators[name].counts))
        else:
            display.print_table(
                [{"stream": name, **display.cells(e)} for name, e in estimates.items()]
            )
    for name, estimate in estimates.items():
        for line in remarks(estimate, estimators[name].counts, profile):
            display.say(f"{name}: {line}")
    if not any(estimates.values()):
        raise ValueError(
            f"{feed.source.name} has too little data for an estimate: {ticks.total():,} ticks"
        )
    if spool:
        from fou_stream.cli import plot

        plot.draw(flags["plot"], spool, estimates, ticks, profile)


def _take(estimator: FOU, batch: Batch, feed: FileFeed) -> None:
    try:
        estimator.update_many(batch.values, batch.times)
    except BadTick as bad:
        raise feed.error(batch, bad.index, bad.reason) from None


class _RollingCsv:
    def __init__(self) -> None:
        self._writer = csv.writer(sys.stdout, lineterminator="\n")
        self._begun = False

    def __call__(self, row: dict[str, Any]) -> None:
        stream = display.printable(row["stream"])
        if stream.lstrip().startswith(("=", "+", "-", "@")):  # or a spreadsheet would run it
            stream = f"'{stream}"
        cells = {"stream": stream}
        for name in _COLUMNS:
            if name in _BANDED:
                for suffix, end in (("", "value"), ("_low", "low"), ("_high", "high")):
                    cells[name + suffix] = row[name] and row[name][end]
            else:
                cells[name] = " ".join(row[name]) if isinstance(row[name], list) else row[name]
        if not self._begun:
            self._begun = True
            self._writer.writerow(cells)
        self._writer.writerow(cells.values())


@contextlib.contextmanager
def _progress(feed: FileFeed) -> Iterator[Callable[[], None]]:
    size = feed.source.size
    if not sys.stderr.isatty() or size is None or size < _LONG_FILE_BYTES:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("reading", total=size)
        yield lambda: progress.update(task, completed=feed.source.position)
