"""`estimate --report`. The record goes through live streams, which find what happened when."""

from pathlib import Path

from fou_stream.analysis.result import Blocks, Result
from fou_stream.cli import display
from fou_stream.cli.arguments import Flags
from fou_stream.feeds.batch import Feed
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.views.one_file import report_of
from fou_stream.survey.profile import Context, Profile


def write(path: str, feed: Feed, results: list[Result], blocks: Blocks, flags: Flags) -> None:
    by_name = {result.name: result for result in results}

    def profile(name: str) -> Profile:
        """The settings that were found, with the memory that `watch` has unless one was given."""
        found = by_name[name].profile
        return found.but(
            auto=(), recent=True, halflife=found.halflife if flags["halflife"] else None
        )

    def context(name: str) -> Context:
        return Context(name, by_name[name].clock.dated)

    pipeline = Pipeline(profile, Service(max_streams=len(results)), context)
    for block in blocks():
        for batch in block:
            if result := by_name.get(batch.stream):
                ticks = result.hedged(batch)
                pipeline.take(batch.stream, ticks.values, ticks.times)
    end = pipeline.newest()
    for stream in pipeline.streams.values():
        stream.test_silence(now=end)
        stream.conclude()
    pipeline.settle()
    pipeline.refits.finish()
    page = report_of(
        Path(feed.name).name, [(s, by_name[s.name]) for s in pipeline.streams.values()]
    )
    try:
        Path(path).write_text(page, "utf-8")
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
    display.say(f"wrote {path}")
