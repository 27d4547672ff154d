"""Two streams as the legs of a `Pair`."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fou_stream import pair
from fou_stream.analysis.prose.words import clock_of
from fou_stream.analysis.result import Result
from fou_stream.analysis.streams import vet
from fou_stream.core.declaration import declared
from fou_stream.core.intake import inputs
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.feeds.batch import Batch, Feed, joined
from fou_stream.feeds.options import FeedError
from fou_stream.survey.choice import choose
from fou_stream.survey.profile import Context, Profile, with_auto
from fou_stream.survey.reading import SAMPLE
from fou_stream.survey.values import find_marker

UNFIT = [name for name in declared(Settings) if name not in pair.ARGUMENTS]


def stream_named(name: str, streams: list[str]) -> str:
    """In any case, or by either side of a slash."""
    fitting = [
        each
        for each in streams
        if name.casefold() in (each.casefold(), *each.casefold().split("/"))
    ]
    if name not in streams and len(fitting) != 1:
        some = ", ".join(map(repr, (fitting or streams)[:12]))
        trouble = "fits several streams" if fitting else "is no column or stream; there are"
        raise FeedError(f"{name!r} {trouble} {some}")
    return name if name in streams else fitting[0]


def legs_in(feed: Feed, names: Collection[str], given: Mapping[str, Any]) -> dict[str, Batch]:
    """All ticks of these streams, checked, and with NaN for a marker."""
    kind = given.get("kind", "auto")
    if kind not in ("auto", "level", "price"):
        raise ValueError(f"a pair's kind is level or price, not {kind}")
    parts = defaultdict(list)
    for batch in (batch for block in feed for batch in block if batch.stream in names):
        parts[batch.stream].append(batch)
    legs = {}
    for name in names:
        leg = joined(parts[name])
        values = leg.values.astype(np.float64)
        if not given.get("missing"):
            values[values == find_marker(values[:SAMPLE])] = np.nan
        try:
            inputs.to_values(
                values, Settings(kind="price" if kind == "price" else "level").least_value
            )
        except inputs.BadTick as bad:
            raise feed.error(leg, bad.index, bad.reason) from None
        legs[name] = Batch(name, values, leg.times, leg.lines)
    return legs


def hedged(y: Batch, x: Batch, feed: Feed, given: Mapping[str, Any]) -> tuple[Result, Batch]:
    """The pair's result, and its ticks."""
    both, times = _aligned(y, x)
    ticks = Batch(f"{y.stream},{x.stream}", both, times, np.arange(len(both)))
    values = {key: value for key, value in given.items() if key in Profile.__struct_fields__}
    kind = "price" if given.get("kind") == "price" else "level"
    profile = Profile(
        **with_auto(values | {"kind": kind, "marker": None, "filled": None, "period": None}, True)
    )
    first, context = ticks[:SAMPLE], Context(ticks.stream, feed.dated)
    choice = choose(np.fmax(*first.values.T), first.times, profile, context)
    vet(choice, profile, feed.name)
    profile = profile.but(**choice.found)
    settings, options = profile.settings(), profile.options()
    dated = times is not None and context.is_dated(np.abs(times).max(initial=0))
    clock, legs = clock_of(settings, times is not None, dated), (y.stream, x.stream)
    result = Result(
        ticks.stream, profile, choice, clock, pair.pair_with(settings, options), legs=legs
    )
    result.take(ticks)
    return result.concluded(), ticks


def _aligned(y: Batch, x: Batch) -> tuple[Array, Array | None]:
    """By their times, or else in order. Of a leg's ticks at one time, the last counts."""
    if y.times is None or x.times is None or np.array_equal(y.times, x.times):
        if len(y) != len(x):
            raise FeedError(
                f"the legs have {len(y):,} and {len(x):,} ticks, and no times to match them by"
            )
        return np.column_stack([y.values, x.values]), x.times if y.times is None else y.times
    times = np.union1d(y.times, x.times)
    both = np.full((len(times), 2), np.nan)
    both[np.searchsorted(times, y.times), 0] = y.values
    both[np.searchsorted(times, x.times), 1] = x.values
    return both, times
