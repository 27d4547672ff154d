"""From parsed flags to the settings of the layers below."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import msgspec

from fou_stream.cli.display import say
from fou_stream.cli.flags import DECLARED, QUERYING, READING
from fou_stream.core.settings import Settings, seconds
from fou_stream.feeds.options import ReadOptions
from fou_stream.feeds.prometheus.options import PrometheusOptions
from fou_stream.live.profile import Profile, with_auto

if TYPE_CHECKING:
    from fou_stream.feeds.files.feed import FileFeed
    from fou_stream.feeds.prometheus.history import HistoryFeed
    from fou_stream.feeds.prometheus.pages import Pages

Flags: TypeAlias = Mapping[str, Any]
Feed: TypeAlias = "FileFeed | HistoryFeed"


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


def profile(flags: Flags, **overrides: Any) -> Profile:
    """Nothing of it is left to be found."""
    return msgspec.structs.replace(Profile(**with_auto(profile_values(flags) | overrides)), auto=())


def open_server(files: Sequence[str] | None, flags: Flags) -> "Pages | None":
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

    return Pages(PrometheusOptions(**values), say)


def open_record(files: Sequence[str], flags: Flags, live: bool = False, kept: bool = False) -> Feed:
    """The files, or the server's history."""
    if (server := open_server(files, flags)) is None:
        return open_feed(files, flags, live, kept)
    from fou_stream.feeds.prometheus.history import HistoryFeed

    return HistoryFeed(server, _read_options(flags, False))


def open_feed(
    files: Sequence[str], flags: Flags, live: bool = False, kept: bool = False
) -> "FileFeed":
    """Say what was inferred."""
    from fou_stream.feeds.files.feed import FileFeed  # Arrow is slow to import

    feed = FileFeed(files, _read_options(flags, live), kept)
    say(f"{feed.name}: {'; '.join(feed.notes.inferred)}")
    return feed


def _read_options(flags: Flags, live: bool) -> ReadOptions:
    values = given(flags, ReadOptions.__dataclass_fields__)
    values = {
        name: value
        for name, value in values.items()
        if value != "auto" or name not in ("dt", "kind")
    }
    if flags.get("counter_bits"):
        values.setdefault("kind", "counter")
    if "dt" in values:
        Settings(values["dt"])  # the reader needs it checked
    return ReadOptions(**values, live=live)


def profile_of(stream: str, feed: Feed, flags: Flags) -> Profile:
    """The flags' profile, with the stream's own step."""
    timeline = feed.timeline_of(stream)
    if span := seconds(flags.get("period") or ""):
        period = timeline.duration(span)
        if period is None:
            raise ValueError(
                f"the rows count as consecutive samples, so it is not known how many make "
                f"{flags['period']}; give --period in samples, or --dt in seconds"
            )
        flags = {**flags, "period": repr(period)}
    kind = (
        "increment"
        if flags.get("log") and not feed.kind and timeline.kind == "level"
        else timeline.kind
    )
    return profile(flags, kind=kind, dt=timeline.dt, max_gap=timeline.max_gap)


def live_profile_of(stream: str, feed: "FileFeed", flags: Flags) -> Profile:
    """The reader may have seen too little, so the stream finds its own kind, and any cycle."""
    found, auto = profile_of(stream, feed, flags), with_auto(profile_values(flags))["auto"]
    timeline = feed.timeline_of(stream)
    wanted = {"kind": not feed.kind and found.kind != "event", "period": timeline.dated}
    return msgspec.structs.replace(found, auto=tuple(name for name in auto if wanted.get(name)))


def server_profile_of(stream: str, server: "Pages", flags: Flags) -> Profile:
    values = profile_values(flags)
    if stream in server.counters and values.get("kind", "auto") == "auto":
        values["kind"] = "counter"
    return Profile(**with_auto(values))
