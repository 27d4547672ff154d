"""The `watch` and `demo` commands."""

import contextlib
import itertools
import math
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from fou_stream.analysis.prose import tables, words
from fou_stream.analysis.prose.alerts import when_text
from fou_stream.cli import arguments, display, pipelines
from fou_stream.cli.arguments import Flags
from fou_stream.cli.flags import READING
from fou_stream.cli.signals import stop_request
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.rejections import Rejections
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.feeds.sources.demo import SETTINGS, STORY, demo_feed
from fou_stream.feeds.sources.live import interface_feed
from fou_stream.live import web
from fou_stream.live.alerting.announcing import is_live, json_of, text_of
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.stream import Stream, revisions
from fou_stream.live.watching.feeder import Feeder, News
from fou_stream.live.watching.position import Position
from fou_stream.live.watching.state_file import StateFile
from fou_stream.survey.profile import Context, Profile, with_auto

if TYPE_CHECKING:
    from fou_stream.feeds.files.feed import FileFeed
    from fou_stream.feeds.prometheus.pages import Pages

_INTERFACE_DT = 0.1
_DEMO_QUIET = 1e8  # ticks between false alarms, since its days pass in seconds
_SAVE_SECONDS, _SAVE_SHARE = 5.0, 0.2  # at least between saves; and of the time, at most
_SILENCE_SECONDS = 2.0  # between looks for streams that have fallen silent
_LAST_POSTS_SECONDS = 5.0
_NOT_LIVE = dict.fromkeys(("λ", "noise", "scales"), "-")  # columns that the live table does without
_PRINT_SECONDS = 5.0  # between tables, where the output is not a terminal


def watch(files: Sequence[str] | None, interface: str | None, flags: Flags) -> None:
    rejected = arguments.rejections()
    if server := arguments.open_server(files, flags, rejected):
        pipeline = pipelines.of_server(server, flags, rejected)
        _Watch(pipeline, flags, server=server).run(server.follow())
    elif files and interface is None:
        feed = pipelines.open_files(files, flags, rejected)
        pipeline = pipelines.of_files(feed, flags, rejected)
        if not (flags["state"] and Path(flags["state"]).exists()):
            pipeline.choices = pipelines.choices(files, feed, flags)
        _Watch(pipeline, flags, feed).run(feed)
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
        pipeline = pipelines.new(lambda _: profile, _in_seconds, flags, rejected)
        _Watch(pipeline, flags).run(interface_feed(interface, profile.dt))
    else:
        raise ValueError(
            "give one of FILE, - for standard input, --interface NIC and --prometheus URL"
        )


def _in_seconds(name: str) -> Context:
    return Context(name, dated=True)


def demo(flags: Flags) -> None:
    blocks = demo_feed()
    first = next(blocks)  # simulated before the clock of --seconds starts

    def profile(name: str) -> Profile:
        given = arguments.profile_values(flags) | SETTINGS.get(name, {})
        return Profile(**with_auto(given | {"dt": 60.0, "false_alarm_every": _DEMO_QUIET}))

    pipeline = pipelines.new(profile, _in_seconds, flags, Rejections())
    revisions.disabled = True
    display.say(STORY)
    _Watch(pipeline, flags, about=STORY).run(itertools.chain([first], blocks))


class _Watch:
    def __init__(
        self,
        pipeline: Pipeline,
        flags: Flags,
        feed: "FileFeed | None" = None,
        server: "Pages | None" = None,
        about: str | None = None,
    ) -> None:
        self._pipeline, self._flags = pipeline, flags
        self._feed, self._server = feed, server
        self._health = Health(about=about)
        self._stop = stop_request()
        self._state, position = None, Position()
        if flags.get("state"):
            is_file = feed and feed.source.size and flags["file"][0] != "-"
            self._state = StateFile(
                Path(flags["state"]), Path(flags["file"][0]) if is_file else None
            )
            position = self._state.position
        source = feed or server
        locate = source.error if source else lambda _, __, why: ValueError(why)
        self._feeder = Feeder(pipeline, position, locate, bool(feed and feed.unordered))
        self._console = Console(width=display.width_of(sys.stdout) or 10_000)
        self._live: Live | None = None
        self._printed = time.monotonic()
        self._save_at, self._silence_at = math.inf, -math.inf
        self._is_followed = not feed or bool(flags["follow"]) or not feed.source.size
        self._has_begun = False
        self._unsaved: str | None = None  # why the last save failed

    def run(self, blocks: Iterable[list[Batch]]) -> None:
        with contextlib.ExitStack() as stack:
            if self._state:
                stack.callback(self._state.close)
                self._restore(self._state)
                stack.callback(self._save, last=True)
            self._listen(stack)
            if sys.stdout.isatty() and not self._flags["json"]:
                live = Live(console=self._console, auto_refresh=False, transient=True)
                self._live = stack.enter_context(live)
            seconds = math.inf if self._flags["seconds"] is None else self._flags["seconds"]
            end = time.monotonic() + seconds
            for block in ahead(blocks, idle=[], most=1 if self._server else 4):
                self._take(block)
                if self._stop.is_set() or time.monotonic() >= end:
                    break
                self._keep_up(idle=not block)
            else:
                self._announce(self._feeder.find_silent(by_the_clock=False))
            if not self._state:  # which must depend on the ticks alone
                self._announce(self._feeder.conclude())
            if self._pipeline.outbox:
                self._pipeline.outbox.flush(_LAST_POSTS_SECONDS)
        self._sum_up()

    def _restore(self, state: StateFile) -> None:
        if self._server:  # whose types the streams are loaded with
            self._server.resume(state.position.bookmark, {})
        state.load(self._pipeline, self._flags["reset_state"])
        if self._server:
            self._server.resume(state.position.bookmark, state.position.clocks)
        self._save()  # so that a bad path fails now, not after hours

    def _take(self, block: list[Batch]) -> None:
        self._has_begun |= bool(block)
        for news in self._feeder.take(block):
            self._health.beat = time.monotonic()
            self._announce(news)
            if self._stop.is_set():
                break
        self._pipeline.settle()

    def _keep_up(self, idle: bool) -> None:
        health, refits = self._health, self._pipeline.refits
        self._show(refits.advance(idle))
        if self._pipeline.outbox:
            self._pipeline.outbox.advance()
        if idle and self._is_followed and self._has_begun and not self._feeder.is_live:
            self._feeder.is_live = not self._feed or self._feed.source.is_read
        if self._feeder.is_live and not self._server and time.monotonic() > self._silence_at:
            self._silence_at = time.monotonic() + _SILENCE_SECONDS
            self._announce(self._feeder.find_silent(by_the_clock=True, is_all_read=idle))
        health.awaiting_fit, health.oldest_fit_age = refits.backlog()
        if time.monotonic() >= self._save_at:
            try:
                self._save()
            except ValueError as error:  # such as a full disk, which is no reason to stop watching
                if not self._unsaved:
                    display.say(f"{error}; trying again")
                self._unsaved = f"a save to succeed: {error}"
        health.waiting_for = self._unsaved or (self._server.waiting_for if self._server else None)

    def _save(self, last: bool = False) -> None:
        assert self._state
        began = time.monotonic()
        try:
            with self._stop.saving:
                self._state.save(self._pipeline)
                self._stop.saved, self._unsaved = last, None
        finally:
            self._save_at = began + max(_SAVE_SECONDS, (time.monotonic() - began) / _SAVE_SHARE)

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
        if not self._is_followed:
            display.say("the page closes at the end of the file; --follow keeps it open")

    def _announce(self, news: News) -> None:
        for stream, alert in news:
            text = text_of(stream, alert)
            if self._flags["json"]:
                if not alert.ended and alert.kind in self._pipeline.service.kinds(("drift",)):
                    display.print_json({"alert": json_of(stream, alert)})
            elif alert.ended:
                if alert.kind != "drift":
                    self._console.print(Text(f"ended: {text}"))
            elif self._server and not is_live(stream, alert, math.inf):
                when = when_text(alert.raised, stream.clock)
                self._console.print(Text(f"in the history, {when}: {text}"))
            else:
                self._console.print(Text(f"ALERT {text}", style="bold red"))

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
        refreshed = self._pipeline.refits.finish()
        if self._flags["json"]:
            self._show(refreshed)
        else:
            display.print_table(self._rows())
        omissions = list(self._feed.notes.omissions()) if self._feed else []
        display.say_left_out(omissions, self._pipeline.rejected.counts)
        if self._pipeline.expired:
            display.say(f"streams that went silent and were dropped: {self._pipeline.expired:,}")
        notes = {name: list(map(str, s.notes())) for name, s in self._pipeline.streams.items()}
        display.say_once(notes)
