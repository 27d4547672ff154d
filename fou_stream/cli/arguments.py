"""From parsed flags to the settings of the layers below."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from fou_stream.cli.display import say
from fou_stream.cli.flags import DECLARED, QUERYING, READING
from fou_stream.feeds.batch import Feed
from fou_stream.feeds.options import read_options
from fou_stream.feeds.prometheus.options import PrometheusOptions
from fou_stream.feeds.rejections import Rejections
from fou_stream.feeds.rejections import log as rejections_log
from fou_stream.survey.profile import Profile

if TYPE_CHECKING:
    from fou_stream.feeds.files.feed import FileFeed
    from fou_stream.feeds.prometheus.pages import Pages

Flags: TypeAlias = Mapping[str, Any]


def given(flags: Flags, names: Iterable[str]) -> dict[str, Any]:
    """Those of `names` that were on the command line, as their settings take them."""
    values = {}
    for name in names:
        if (value := flags.get(name)) not in (None, (), []):
            parse = DECLARED[name].parse if name in DECLARED else None
            values[name] = parse(value) if parse else tuple(value) if type(value) is list else value
    return values


def profile_values(flags: Flags) -> dict[str, Any]:
    return given(flags, Profile.__struct_fields__)


def file_values(flags: Flags) -> dict[str, Any]:
    """Those of the profile, and those of the reader."""
    return profile_values(flags) | given(flags, READING)


class Said(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def rejections() -> Rejections:
    """For a live source, which does without bad input and says so."""
    rejections_log.setLevel(logging.WARNING)
    rejections_log.addHandler(Said())
    return Rejections()


def open_server(
    files: Sequence[str] | None, flags: Flags, rejected: Rejections | None = None
) -> "Pages | None":
    """None without --prometheus."""
    values = given(flags, QUERYING)
    unfit = list(given(flags, READING) if "prometheus" in values else values)
    unfit += [name for name in ("interface", "follow", "demo") if values and flags.get(name)]
    if unfit:
        why = "does not go with" if "prometheus" in values else "needs"
        raise ValueError(f"--{unfit[0].replace('_', '-')} {why} --prometheus")
    if not values:
        return None
    if files:
        raise ValueError("give FILE or --prometheus, not both")
    from fou_stream.feeds.prometheus.pages import Pages

    return Pages(PrometheusOptions(**values), say, rejected)


def open_record(files: Sequence[str], flags: Flags, live: bool = False, kept: bool = False) -> Feed:
    """The files, or the server's history."""
    if (server := open_server(files, flags)) is None:
        return open_feed(files, flags, live, kept)
    from fou_stream.feeds.prometheus.history import HistoryFeed

    return HistoryFeed(server)


def open_feed(
    files: Sequence[str],
    flags: Flags,
    live: bool = False,
    kept: bool = False,
    rejected: Rejections | None = None,
) -> "FileFeed":
    from fou_stream.feeds.files.feed import FileFeed  # Arrow is slow to import

    values = file_values(flags) | {"follow": bool(live and flags.get("follow"))}
    return FileFeed(files, read_options(values | {"rejections": rejected}, live), kept)


def say_how_read(feed: Feed, *more: str) -> None:
    if inferred := [*feed.notes.inferred, *more]:
        say(f"{feed.name}: {'; '.join(inferred)}")
