"""The `watch` and `demo` commands."""

import contextlib
import functools
import itertools
import logging
import math
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from fou_stream.analysis import streams
from fou_stream.analysis.prose import tables, words
from fou_stream.cli import arguments, display
from fou_stream.cli.arguments import Flags
from fou_stream.cli.flags import READING
from fou_stream.cli.signals import stop_request
from fou_stream.core.intake.inputs import BadTick
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.options import NoData
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.feeds.sources.live import DEMO_SETTINGS, demo_feed, interface_feed
from fou_stream.live import web
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.state_file import StateFile
from fou_stream.live.stream import Alert, Stream, revisions
from fou_stream.survey.choice import Choice
from fou_stream.survey.profile import Context, Profile, with_auto

if TYPE_CHECKING:
    from fou_stream.feeds.files.feed import FileFeed
    from fou_stream.feeds.prometheus.pages import Pages

_INTERFACE_DT = 0.1
_DEMO_HALFLIFE = 1500.0
_THOROUGH = 32  # streams; each such takes up to 320 kB more, until its settings are settled
_SAVE_SECONDS = 5.0
_RECENT_SECONDS = 900.0  # within which a drift pages, by the rule HurstDrift
_NOT_LIVE = dict.fromkeys(("λ", "noise", "scales"), "-")  # columns that the live table does without
_PRINT_SECONDS = 5.0  # between tables, where the output is not a terminal


def watch(files: Sequence[str] | None, interface: str | None, flags: Flags) -> None:
    if server := arguments.open_server(files, flags):
        profile = Profile(**with_auto(arguments.profile_values(flags)))
        watching = _Watch(
            lambda _: profile,
            lambda name: Context(name, True, server.declared.get(name)),
            flags,
            server=server,
        )
        watching.run(server.follow())
    elif files and interface is None:
        feed, values = arguments.open_feed(files, flags, live=True), arguments.file_values(flags)
        arguments.say_how_read(feed)
        known = functools.partial(streams.known_of, feed=feed, given=values)
        is_resumed = flags["state"] and Path(flags["state"]).exists()
        choices = {} if is_resumed else _choices(files, feed, flags)
        _Watch(lambda name: known(name)[0], lambda name: known(name)[1], flags, feed).run(
            feed, choices
        )
    elif interface is not None and not files:
        if unfit := [*arguments.given(flags, READING), *["follow"] * flags["follow"]]:
            raise ValueError(f"--{unfit[0].replace('_', '-')} is for files, not for --interface")
        if flags["kind"] not in (None, "auto", "counter"):
            raise ValueError("an interface has counters, so leave --kind out")
        dt = (
            _INTERFACE_DT if flags["dt"] in (None, "auto") else arguments.given(flags, ["dt"])["dt"]
        )
        given = arguments.profile_values(flags) | {"kind": "counter", "dt": dt}
        profile = Profile(**with_auto(given)).but(auto=())
        _Watch(lambda _: profile, _in_seconds, flags).run(interface_feed(interface, profile.dt))
    else:
        raise ValueError(
            "give one of FILE, - for standard input, --interface NIC and --prometheus URL"
        )


def _choices(files: Sequence[str], feed: "FileFeed", flags: Flags) -> dict[str, Choice]:
    """What `estimate` would choose for the rows that there are by now. A pipe has none yet."""
    if feed.is_live and (feed.source.piped or "-" in files):
        return {}
    try:
        record = arguments.open_feed(files, flags) if feed.is_live else feed
        readings = streams.survey(record, arguments.file_values(flags), record.__iter__)
    except NoData:
        return {}
    return {name: reading.choice for name, reading in readings.items()}


def _in_seconds(name: str) -> Context:
    return Context(name, dated=True)


class _Said(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        display.say(record.getMessage())


def demo(flags: Flags) -> None:
    halflife = flags["halflife"] or (None if flags["window"] else _DEMO_HALFLIFE)
    blocks = demo_feed()
    first = next(blocks)  # simulated before the clock of --seconds starts

    def profile(name: str) -> Profile:
        given = arguments.profile_values(flags) | DEMO_SETTINGS.get(name, {})
        return Profile(**with_auto(given | {"halflife": halflife}))

    _Watch(profile, _in_seconds, flags).run(itertools.chain([first], blocks))


class _Watch:
    def __init__(
        self,
        profile: Callable[[str], Profile],
        context: Callable[[str], Context],
        flags: Flags,
        feed: "FileFeed | None" = None,
        server: "Pages | None" = None,
    ) -> None:
        profile("").check()
        self._flags = flags
        self._feed, self._server = feed, server
        service = Service(
            refresh_seconds=0.5, idle_seconds=math.inf, forecast=flags.get("forecast") or 0
        )
        # The page and the closing notes tell of a step that does not suit.
        logging.getLogger("fou_stream").setLevel(logging.ERROR)
        revisions.setLevel(logging.INFO)
        revisions.addHandler(_Said())
        self._pipeline = Pipeline(profile, service, context)
        self._pipeline.thorough = _THOROUGH
        self._health = Health()
        self._state = None
        if flags.get("state"):
            source = (
                Path(flags["file"][0])
                if feed and feed.source.size and flags["file"][0] != "-"
                else None
            )
            self._state = StateFile(
                Path(flags["state"]),
                self._pipeline,
                source,
                flags["reset_state"],
                server.identity if server else "",
            )
            if server:
                server.resume(self._state.clocks, self._state.is_whole)
            self._state.save()  # so that a bad path fails now, not after hours
        self._console = Console(width=display.width_of(sys.stdout) or 10_000)
        self._live: Live | None = None
        self._printed = time.monotonic()

    def run(
        self, blocks: Iterable[list[Batch]], choices: Mapping[str, Choice] | None = None
    ) -> None:
        self._pipeline.choices.update(choices or {})
        stop = stop_request()
        with contextlib.ExitStack() as stack:
            self._listen(stack)
            if sys.stdout.isatty() and not self._flags["json"]:
                live = Live(console=self._console, auto_refresh=False, transient=True)
                self._live = stack.enter_context(live)
            if self._state:
                stack.callback(self._state.save)
            saved = began = time.monotonic()
            seconds = math.inf if self._flags["seconds"] is None else self._flags["seconds"]
            for block in ahead(blocks, idle=[], most=1 if self._server else 4):
                for batch in block:
                    self._take(batch)
                self._pipeline.settle()
                self._show(self._pipeline.refits.advance(idle=not block))
                self._health.beat = now = time.monotonic()
                self._health.awaiting_fit, self._health.oldest_fit_age = (
                    self._pipeline.refits.backlog()
                )
                if self._state and now - saved > _SAVE_SECONDS:
                    self._state.save()
                    saved = time.monotonic()
                if stop.is_set() or now - began >= seconds:
                    break
        self._sum_up()

    def _listen(self, stack: contextlib.ExitStack) -> None:
        """If the default port is taken, as by another `watch`, any free one will do."""
        wanted = self._flags["listen"]
        try:
            url = stack.enter_context(
                web.serving(wanted or Service().listen, self._pipeline, self._health)
            )
        except ValueError:
            if wanted:
                raise
            url = stack.enter_context(web.serving(":0", self._pipeline, self._health))
        display.say(f"live page at {url}/")
        display.say(f"metrics at {url}/metrics; Ctrl-C stops")

    def _take(self, batch: Batch) -> None:
        if self._state:
            batch = self._state.unseen(batch)
        if not len(batch):
            return
        try:
            alerts = self._pipeline.take(batch.stream, batch.values, batch.times)
        except BadTick as bad:
            source = self._feed or self._server
            raise (source.error(batch, bad.index, bad.reason) if source else bad) from None
        if self._state:
            self._state.taken(batch)
        for alert in alerts or ():
            self._announce(alert)

    def _announce(self, alert: Alert) -> None:
        if self._flags["json"]:
            display.print_json({"alert": alert})
        elif self._server and alert.t and time.time() - alert.t > _RECENT_SECONDS:
            when = words.date_text(alert.t)
            self._console.print(Text(tables.printable(f"in the history, {when}: {alert}")))
        else:
            self._console.print(Text(tables.printable(f"ALERT {alert}"), style="bold red"))

    def _rows(self, most: int | None = None) -> list[dict[str, str]]:
        return [
            {"stream": s.name, **words.cells(s.status.estimate, s.clock), "drifts": str(s.drifts)}
            for s in itertools.islice(self._pipeline.streams.values(), most)
        ]

    def _show(self, refreshed: list[Stream]) -> None:
        if self._flags["json"]:
            for stream in refreshed:
                display.print_json(stream.as_json())
        elif refreshed and self._live:
            rows = [row | _NOT_LIVE for row in self._rows(self._console.height)]
            header, *body = tables.lines(rows, display.width_of(sys.stdout), cards=False)
            table = Text.assemble((header, "bold"), *(f"\n{b}" for b in body))
            self._live.update(Group(*self._progress(), table), refresh=True)
        elif refreshed and time.monotonic() - self._printed > _PRINT_SECONDS:
            display.print_table(self._rows(), cards=False)
            self._printed = time.monotonic()

    def _progress(self) -> list[ProgressBar]:
        """Through a server's history."""
        server = self._server
        if server is None or server.position >= server.size:
            return []
        return [ProgressBar(server.size, server.position)]

    def _sum_up(self) -> None:
        if not self._state:  # which must depend on the ticks alone
            for stream in self._pipeline.streams.values():
                stream.conclude()
            self._pipeline.refits.want(self._pipeline.streams)
        refreshed = self._pipeline.refits.finish()
        if self._flags["json"]:
            self._show(refreshed)
        else:
            display.print_table(self._rows())
        for line in self._feed.notes.omissions() if self._feed else ():
            display.say(line)
        notes = {name: list(map(str, s.notes())) for name, s in self._pipeline.streams.items()}
        display.say_once(notes)
