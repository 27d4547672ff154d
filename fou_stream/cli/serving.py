"""The commands that talk to Kafka: `serve` and `replay`."""

import itertools
import logging
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import msgspec
import numpy as np

from fou_stream.analysis.prose.names import printable
from fou_stream.analysis.result import counted
from fou_stream.analysis.streams import at_first_sight
from fou_stream.cli import arguments, display
from fou_stream.cli.arguments import Flags, given
from fou_stream.cli.signals import stop_request
from fou_stream.core.settings import MAX_VALUE, Settings
from fou_stream.feeds.batch import Batch, Feed
from fou_stream.feeds.messages.decoding import Decoder
from fou_stream.feeds.rejections import Rejections
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.feeds.sources.live import paths_feed
from fou_stream.kafka import config
from fou_stream.kafka import replay as replaying
from fou_stream.kafka.worker import Worker
from fou_stream.live import allocator, web
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline

_SERVER_BATCH = 500  # ticks a message


class _OneLine(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def _start_log() -> logging.Logger:
    """The client's own log is left out: it reports every retry, and its errors reach ours."""
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s"))
    log = logging.getLogger("fou_stream")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    return log


def serve(flags: Flags) -> None:
    allocator.keep_little()
    stop = stop_request()
    messages = given(flags, config.Messages.__struct_fields__)
    if "value" in messages:
        if len(messages["value"]) > 1:
            raise ValueError("serve takes one --value; a decoder can give several ticks a message")
        [messages["value"]] = messages["value"]
    overrides = {
        "kafka": given(flags, ("brokers", "topic", "group")),
        "service": given(flags, ("listen", "forecast", "alert_on", "webhook", "external_url")),
        "estimator": arguments.profile_values(flags),
        "messages": messages,
    }
    settings = config.load(flags["config"], os.environ, overrides)
    paths = msgspec.structs.asdict(settings.messages)
    paths["missing"] = [str(marker) for marker in paths["missing"]]
    decoder = Decoder(**paths)
    pipeline = Pipeline(settings.profile, settings.service)
    health = Health(kafka=True, waiting_for="the first connection")
    worker = Worker(settings.kafka, decoder, pipeline, health, flags["reset_state"])
    log = _start_log()
    with web.serving(settings.service.listen, pipeline, health) as url:
        log.info("live page at %s/ and metrics at %s/metrics", url, url)
        worker.run(stop)
    log.info("stopped")


def replay(files: Sequence[str] | None, flags: Flags) -> None:
    server = arguments.open_server(files, flags, rejected := arguments.rejections())
    if not server and (not files) != flags["demo"]:
        raise ValueError("give one of FILE, - for standard input, --prometheus URL and --demo")
    if flags["speed"] and flags["rate"]:
        raise ValueError("give --speed or --rate, not both")
    settings = config.load(
        flags["config"], os.environ, {"kafka": given(flags, ("brokers", "topic"))}
    )
    feed = arguments.open_feed(files, flags, live=True) if files else None
    blocks, first = (paths_feed(), None) if feed is None else _as_read(feed, flags)
    timed = bool(feed and feed.timed and first and not first.consecutive)
    if server:
        blocks, timed = (_within_range(b, rejected) for b in ahead(server.follow(), [], 1)), True
    ticks = replaying.replay(
        _renamed(blocks, flags["stream"]) if flags["stream"] else blocks,
        settings.kafka,
        timed=timed,
        size=flags["batch"] or (_SERVER_BATCH if server else 1),
        partitions=flags["partitions"],
        speed=flags["speed"],
        rate=flags["rate"],
        stop=stop_request() if feed is None else threading.Event(),  # a file ends by itself
    )
    for line in feed.notes.omissions() if feed else ():
        display.say(line)
    step = ""
    if first and timed:
        step = f", with times; the worker needs dt = {first.step:g}"
        step += (
            f" and kind = {feed.kind}" if feed and feed.kind not in (None, flags["kind"]) else ""
        )
        step += ", or finds its own"
    display.say(f"sent {ticks:,} ticks to {settings.kafka.topic!r}{step}")


def _within_range(block: list[Batch], rejected: Rejections) -> list[Batch]:
    """A worker would reject a whole message for one such value."""
    for batch in block:
        if (huge := np.abs(batch.values) > MAX_VALUE).any():
            message = f"values of {batch.stream} beyond ±{MAX_VALUE:g} are sent as missing"
            rejected.add("bad_value", message, batch.stream, int(huge.sum()))
            batch.values[huge] = np.nan
    return block


def _as_read(feed: Feed, flags: Flags) -> tuple[Iterator[list[Batch]], Settings]:
    """Without markers and closed days, by each stream's first ticks; and the first's settings."""
    arguments.say_how_read(feed)
    found: dict[str, Settings] = {}

    def cleaned(batch: Batch) -> Batch:
        if batch.stream not in found:
            result = at_first_sight(batch, feed, arguments.file_values(flags), len(found))
            found[batch.stream] = result.profile.settings()
        return counted(batch, found[batch.stream])

    blocks = (list(map(cleaned, filter(len, block))) for block in feed)
    return itertools.chain([next(blocks)], blocks), next(iter(found.values()))


def _renamed(blocks: Iterable[list[Batch]], name: str) -> Iterator[list[Batch]]:
    seen: set[str] = set()
    for block in blocks:
        seen.update(batch.stream for batch in block)
        if len(seen) > 1:
            raise ValueError(
                "--stream names one stream, and there are several; choose with --value"
            )
        yield [replace(batch, stream=name) for batch in block]
