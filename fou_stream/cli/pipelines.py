"""The streams of `watch`, set up from its flags. `alerts` has the same, and so the same alerts."""

import functools
import logging
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from fou_stream.analysis import streams
from fou_stream.cli import arguments, display
from fou_stream.cli.arguments import Flags
from fou_stream.feeds.options import NoData, UnusableTick
from fou_stream.feeds.rejections import Rejections
from fou_stream.feeds.sources.source import LIVE_SAMPLE_LINES
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.stream import revisions
from fou_stream.survey.choice import Choice
from fou_stream.survey.profile import Context, Profile, with_auto

if TYPE_CHECKING:
    from fou_stream.feeds.files.feed import FileFeed
    from fou_stream.feeds.prometheus.pages import Pages

_THOROUGH = 32  # streams; each such takes up to 320 kB more, until its settings are settled
_PATIENCE_SECONDS = 3.0  # before a wait for the first lines is told of


def of_server(server: "Pages", flags: Flags, rejected: Rejections) -> Pipeline:
    profile = Profile(**with_auto(arguments.profile_values(flags)))

    def context(name: str) -> Context:
        return Context(name, True, server.declared(name))

    return new(lambda _: profile, context, flags, rejected)


def of_files(feed: "FileFeed", flags: Flags, rejected: Rejections) -> Pipeline:
    known = functools.partial(streams.known_of, feed=feed, given=arguments.file_values(flags))
    return new(lambda name: known(name)[0], lambda name: known(name)[1], flags, rejected)


def open_files(files: Sequence[str], flags: Flags, rejected: Rejections) -> "FileFeed":
    word = f"waiting for the first {LIVE_SAMPLE_LINES} lines, to see how they are to be read"
    timer = threading.Timer(_PATIENCE_SECONDS, display.say, [word])
    if flags.get("follow") or not all(Path(name).is_file() for name in files):
        timer.start()
    try:
        feed = arguments.open_feed(files, flags, live=True, rejected=rejected)
    finally:
        timer.cancel()
    arguments.say_how_read(feed)
    return feed


def new(
    profile: Callable[[str], Profile],
    context: Callable[[str], Context],
    flags: Flags,
    rejected: Rejections,
) -> Pipeline:
    profile("").check()
    given = arguments.given(flags, ("forecast", "alert_on", "webhook", "external_url"))
    try:
        service = msgspec.convert({"refresh_seconds": 0.5, **given}, Service)
    except msgspec.ValidationError:
        raise ValueError("--external-url takes an address such as http://monitor:9464") from None
    # The page and the closing notes tell of a step that does not suit.
    logging.getLogger("fou_stream").setLevel(logging.ERROR)
    for told in (revisions, logging.getLogger("fou_stream.webhook")):
        told.setLevel(logging.INFO)
        told.handlers = [arguments.Said()]
    pipeline = Pipeline(profile, service, context, rejected)
    pipeline.thorough = _THOROUGH
    return pipeline


def choices(files: Sequence[str], feed: "FileFeed", flags: Flags) -> dict[str, Choice]:
    """What `estimate` would choose for the rows that there are by now. A pipe has none yet."""
    if feed.is_live and (feed.source.piped or "-" in files):
        return {}
    try:
        quiet = Rejections(quiet=True)
        record = arguments.open_feed(files, flags, rejected=quiet) if feed.is_live else feed
        readings = streams.survey(record, arguments.file_values(flags), record.__iter__)
    except (NoData, UnusableTick):
        return {}
    return {name: reading.choice for name, reading in readings.items()}
