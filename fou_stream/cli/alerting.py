"""The `alerts` command."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fou_stream.analysis.prose import tables
from fou_stream.analysis.prose.alerts import when_text
from fou_stream.analysis.prose.names import printable
from fou_stream.analysis.prose.tables import cut
from fou_stream.cli import arguments, display, pipelines
from fou_stream.cli.arguments import Flags
from fou_stream.detection.alert import Alert
from fou_stream.detection.settings import DriftSettings
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.options import NoData
from fou_stream.feeds.rejections import Rejections
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.live.alerting.announcing import json_of, text_of
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.stream import Stream, revisions
from fou_stream.live.watching.feeder import Feeder, Locate, News
from fou_stream.live.watching.position import Position


class _Found(NamedTuple):
    stream: Stream
    alert: Alert

    @property
    def order(self) -> tuple[float, str]:
        return self.alert.raised.place, self.stream.name


_LONGEST_NAME = 120  # a column's heading can be a whole paragraph


class _Trial:
    """All the streams under one rate of false alarms. It keeps each alert as it was last."""

    def __init__(self, every: float, pipeline: Pipeline, locate: Locate, unordered: bool) -> None:
        self.every, self.pipeline = every, pipeline
        self.names: dict[str, None] = {}
        self._feeder = Feeder(pipeline, Position(), locate, unordered)
        self._found: dict[tuple[str, str], _Found] = {}

    def take(self, block: list[Batch]) -> None:
        for news in self._feeder.take(block):
            self._keep(news)
        self.names |= dict.fromkeys(self.pipeline.settle())

    def conclude(self) -> list[_Found]:
        self._keep(self._feeder.find_silent(by_the_clock=False) + self._feeder.conclude())
        self.names |= dict.fromkeys(self.pipeline.streams)
        for stream in self.pipeline.streams.values():  # whose last drift may have been sharpened
            self._keep([(stream, alert) for alert in stream.logbook.alerts])
        wanted = [each for each in self._found.values() if each.alert.kind in self.pipeline.kinds]
        return sorted(wanted, key=lambda found: found.order)

    def _keep(self, news: News) -> None:
        for stream, alert in news:
            self._found[stream.name, alert.key] = _Found(stream, alert)


def run(files: Sequence[str], flags: Flags) -> None:
    rates, rejected = _rates(flags["false_alarm_every"]), arguments.rejections()
    # The first says what is wrong with the input, and the others would only repeat it.
    each = [
        ({**flags, "false_alarm_every": rate}, Rejections(quiet=True) if i else rejected)
        for i, rate in enumerate(rates)
    ]
    blocks: Iterable[list[Batch]]
    if server := arguments.open_server(files, flags, rejected):
        made = [pipelines.of_server(server, *own) for own in each]
        blocks, locate, unordered, feed = server.history(), server.error, False, None
    else:
        feed = pipelines.open_files(files, *each[0])
        made = [pipelines.of_files(feed, *own) for own in each]
        choices = pipelines.choices(files, feed, each[0][0])
        for pipeline in made:
            pipeline.choices = dict(choices)
        blocks, locate, unordered = feed, feed.error, feed.unordered
    revisions.disabled = len(rates) > 1
    trials = [_Trial(*pair, locate, unordered) for pair in zip(rates, made, strict=True)]
    for block in ahead(blocks, most=1):
        for trial in trials:
            trial.take(block)
    if not (trials[0].names or made[0].streams):
        raise NoData("there are no ticks to look for alerts in")
    _report(trials, flags["json"])
    display.say_left_out(list(feed.notes.omissions()) if feed else [], rejected.counts)
    young = ["too short for a surge or a drop to be found"]
    streams = made[0].streams.values()
    display.say_once({each.name: young * (not each.monitor.chart.is_ready) for each in streams})


def _rates(texts: Sequence[str] | None) -> list[float]:
    rates = []
    for word in ",".join(texts or [str(DriftSettings().false_alarm_every)]).split(","):
        try:
            rate = float(word)
        except ValueError:
            rate = math.nan
        if math.isnan(rate):
            raise ValueError(f"--false-alarm-every takes numbers such as 1e5,1e6, not {word!r}")
        rates.append(DriftSettings(false_alarm_every=rate).false_alarm_every)
    return list(dict.fromkeys(rates))


def _report(trials: list[_Trial], as_json: bool) -> None:
    """The counts go to standard error if the output is for a program."""
    counts, kinds, compared = [], trials[0].pipeline.kinds, len(trials) > 1
    for trial in trials:
        found, every = trial.conclude(), f"{trial.every:,.0f}"
        if compared and not as_json:
            print(f"With a false alarm every {every} ticks:")
        for stream, alert in found:
            if as_json:
                display.print_json(json_of(stream, alert) | {"false_alarm_every": trial.every})
            else:
                when = when_text(alert.raised, stream.clock)
                text = text_of(stream, alert, cut(stream.name, _LONGEST_NAME))
                print(printable(f"{when}  {alert.kind}: {text}"))
        if not as_json:
            print("" if found else "No alerts.\n")
        counts.append(Counter((stream.name, alert.kind) for stream, alert in found))
    rows = [
        {"stream": name}
        | {kind: " / ".join(f"{each[name, kind]:,}" for each in counts) for kind in kinds}
        for name in trials[0].names
    ]
    rates = " / ".join(f"{trial.every:,.0f}" for trial in trials)
    for line in [f"With a false alarm every {rates} ticks:"] * compared + tables.lines(rows, None):
        display.say(line) if as_json else print(line)
