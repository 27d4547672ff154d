"""From parsed flags to the settings of the layers below."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import msgspec

from fou_stream.cli.display import say
from fou_stream.cli.flags import DECLARED
from fou_stream.core.settings import Settings, seconds
from fou_stream.feeds.options import ReadOptions
from fou_stream.live.profile import Profile, with_auto

if TYPE_CHECKING:
    from fou_stream.feeds.files.feed import FileFeed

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


def profile(flags: Flags, **overrides: Any) -> Profile:
    """Nothing of it is left to be found."""
    return msgspec.structs.replace(Profile(**with_auto(profile_values(flags) | overrides)), auto=())


def open_feed(files: Sequence[str], flags: Flags, live: bool = False) -> "FileFeed":
    """Say what was inferred."""
    from fou_stream.feeds.files.feed import FileFeed  # Arrow is slow to import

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
    feed = FileFeed(files, ReadOptions(**values, live=live))
    say(f"{feed.name}: {'; '.join(feed.notes.inferred)}")
    return feed


def profile_of(stream: str, feed: "FileFeed", flags: Flags) -> Profile:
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
