"""From parsed flags to the settings of the layers below."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from fou_stream.cli.display import say
from fou_stream.core.settings import number
from fou_stream.feeds.options import ReadOptions
from fou_stream.service.profile import Profile

if TYPE_CHECKING:
    from fou_stream.feeds.files import FileFeed

Flags: TypeAlias = Mapping[str, Any]


def given(flags: Flags, names: Iterable[str]) -> dict[str, Any]:
    """Those of `names` that were on the command line."""
    values = {name: flags.get(name) for name in names}
    return {
        name: v
        for name, v in values.items()
        if v is not None and v is not False and v not in ((), [])
    }


def profile_values(flags: Flags) -> dict[str, Any]:
    values = given(flags, Profile.__struct_fields__)
    try:
        if "," in values.get("filter", ""):
            values["filter"] = tuple(map(float, values["filter"].split(",")))
    except ValueError:
        raise ValueError("--filter takes a name, or numbers between commas") from None
    if "scales" in values:
        match = re.fullmatch(r"(\d*)(?:[:,-](\d*))?", values["scales"])
        if not match:
            raise ValueError("--scales takes FINEST:COARSEST in samples, such as 8:256 or 8:")
        values["scales"] = (float(match[1] or 1), float(match[2] or math.inf))
    return values


def profile(flags: Flags, **overrides: Any) -> Profile:
    return Profile(**profile_values(flags) | overrides)


def open_feed(file: str, flags: Flags, live: bool = False) -> tuple["FileFeed", Profile]:
    """Say what was inferred. Gives the feed, and the flags' profile with the feed's step."""
    from fou_stream.feeds.files import FileFeed  # Arrow is slow to import

    values = given(flags, ReadOptions.__dataclass_fields__)
    if "dt" in values:
        number("dt", values["dt"], 1e-12, 1e12)
    values.update({name: tuple(values[name]) for name in ("value", "missing") if name in values})
    feed = FileFeed(file, ReadOptions(**values, live=live))
    say(f"{feed.source.name}: {'; '.join(feed.notes.inferred)}")
    return feed, profile(flags, dt=feed.timeline.dt, max_gap=feed.timeline.max_gap)
