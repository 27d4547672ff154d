"""The `estimate` command. It prints what `analyze` would give."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from fou_stream.analysis import changes
from fou_stream.analysis.prose.names import told_apart
from fou_stream.analysis.prose.notes import Note
from fou_stream.analysis.records import estimate_json, findings_json, forecast_json
from fou_stream.analysis.result import Blocks, Result, counted
from fou_stream.analysis.streams import at_first_sight
from fou_stream.cli import arguments, display, records
from fou_stream.cli.arguments import Flags
from fou_stream.cli.rows import RollingCsv
from fou_stream.core.intake.inputs import BadTick
from fou_stream.feeds.batch import Batch, Feed
from fou_stream.inference.batches import FitQueue
from fou_stream.inference.results import Estimate
from fou_stream.pair import Pair

_MOST_SENTENCES = 10


def run(files: Sequence[str], flags: Flags) -> None:
    # A pipe may never end, and with --every someone is waiting for its rows.
    piped = len(files) == 1 and _is_pipe(files[0])
    hasty = piped and flags["every"] and not (flags["plot"] or flags["report"] or flags["pair"])
    if hasty and (flags["period"] or "").strip().lower() == "auto":
        raise ValueError("--period auto takes the whole input, so with --every give a file")
    feed, results, blocks, step = records.read(files, flags, bool(hasty))
    if flags["every"]:
        results = _write_every(results, feed, blocks, flags)
    for line in feed.notes.omissions():
        display.say(line)
    if not hasty:
        changes.locate(results, blocks)
    _report(results, feed, flags, step)
    if flags["plot"]:
        _plot(results, blocks, flags)
    if flags["report"]:
        from fou_stream.cli import reporting

        reporting.write(flags["report"], feed, results, blocks, flags)
    if not flags["json"]:
        short = told_apart([result.name for result in results])
        for result in results[:_MOST_SENTENCES]:
            display.say_of(short[result.name], result.sentence())
        if len(results) > _MOST_SENTENCES:
            display.say(f"The table has {len(results) - _MOST_SENTENCES:,} more streams.")


def _is_pipe(path: str) -> bool:
    return path == "-" or (Path(path).exists() and not Path(path).is_file())


def _write_every(results: list[Result], feed: Feed, blocks: Blocks, flags: Flags) -> list[Result]:
    """A pass with new estimators. A stream that is not known yet is judged by its first ticks."""
    every, given = flags["every"], arguments.file_values(flags)
    write = display.print_json if flags["json"] else RollingCsv()
    running, ticks = {result.name: result.anew() for result in results}, dict[str, int]()

    def then(name: str, own: Any, more: Any, estimate: Estimate | None) -> None:
        if estimate:
            write(estimate_json(name, estimate, own, more))

    with FitQueue() as fits:
        for block in blocks():
            for whole in filter(len, block):
                if (name := whole.stream) not in running:
                    running[name] = at_first_sight(whole, feed, given, len(running))
                result = running[name]
                settings, options = result.profile.settings(), result.profile.options()
                for batch in counted(whole, settings).split(every, ticks.setdefault(name, 0)):
                    _take(result, batch, feed)
                    ticks[name] += len(batch)
                    if ticks[name] % every == 0:
                        t = None if batch.times is None else float(batch.times[-1])
                        own = name, {"ticks": ticks[name], "t": t}, _figures(result, flags)
                        fits.add(result.sums(), settings, options, functools.partial(then, *own))
            fits.finish()  # someone may be waiting at the end of a pipe
    return results or [result.concluded() for result in running.values()]


def _take(result: Result, batch: Batch, feed: Feed) -> None:
    try:
        result.take(batch)
    except BadTick as bad:
        raise feed.error(batch, bad.index, bad.reason) from None


def _figures(result: Result, flags: Flags) -> dict[str, Any]:
    """What --pair or --forecast adds to a stream's JSON."""
    estimator, steps = result.estimator, flags["forecast"]
    if not (steps or result.legs):
        return {}
    figures, confidence = {"zscore": result.zscore()}, result.profile.confidence
    band = estimator.forecast(steps, confidence) if steps else None
    ahead = {"forecast": forecast_json(steps, band)} if steps else {}
    if isinstance(estimator, Pair):
        return {"ratio": msgspec.to_builtins(estimator.ratio(confidence))} | figures | ahead
    return ahead | figures


def _json(result: Result, notes: list[Note], flags: Flags) -> dict[str, Any]:
    settings = result.profile.settings()
    second = ({} if result.legs else {"period": settings.period}) | _figures(result, flags)
    found = [
        {key: getattr(each, key) for key in ("tick", "t", "before", "after")}
        for each in result.changes
    ]
    last = {"change": found[-1] if found else None}
    first = {"counts": result.estimator.counts}
    third = findings_json(settings, notes, last) | {"changes": found}
    return estimate_json(result.name, result.estimate, first, second, third)


def _report(results: list[Result], feed: Feed, flags: Flags, said: list[Note]) -> None:
    notes, estimated = {r.name: r.notes() for r in results}, any(r.estimate for r in results)
    if estimated and not flags["every"] and flags["json"]:
        for result in results:
            display.print_json(_json(result, notes[result.name], flags))
    elif estimated and not flags["every"]:
        display.print_table([result.cells(flags["forecast"]) for result in results])
    display.say_once({name: [str(n) for n in own if n not in said] for name, own in notes.items()})
    records.require_an_estimate(feed, results)


def _plot(results: list[Result], blocks: Blocks, flags: Flags) -> None:
    from fou_stream.analysis.plots.figure import MOST_STREAMS, draw

    if (count := sum(bool(result.estimate) for result in results)) > MOST_STREAMS:
        display.say(f"the picture shows {MOST_STREAMS} of {count} streams; choose with --value")
    records.save(draw(results, blocks, flags["forecast"]), flags["plot"])
