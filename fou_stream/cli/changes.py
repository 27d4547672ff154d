"""Where in a file H last changed, and what it was on each side."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from fou_stream.feeds.batch import Batch
from fou_stream.inference.results import Interval
from fou_stream.live.prose.words import band_text
from fou_stream.survey.surveyed import Surveyed

_PLACES = 1000  # in a stream, at which it may be found


class Change(NamedTuple):
    """`tick` counts those before it, and `t` is on the file's own clock."""

    tick: int
    t: float | None
    before: Interval[float] | None
    after: Interval[float] | None

    def sentence(self, dated: bool) -> str:
        where = f"near tick {self.tick:,}"
        if dated and self.t is not None:
            moment = datetime.datetime.fromtimestamp(0, datetime.UTC) + datetime.timedelta(
                0, self.t
            )
            where += f", {moment:%F %R} UTC"
        if not (self.before or self.after):
            return f"α changed {where}"
        before, after = (
            band_text(h, 2) if h else "out of range" for h in (self.before, self.after)
        )
        return f"H changed {where}, from {before} to {after}"


def locate(
    streams: Mapping[str, Surveyed], blocks: Iterable[list[Batch]], arguments: dict[str, Any]
) -> dict[str, Change]:
    """Ticks are not samples, so these streams, which have changed, are taken again up to there."""
    sides = {name: stream.last_change(arguments) for name, stream in streams.items()}
    again = {name: Surveyed(stream.settings) for name, stream in streams.items()}
    found = {}
    for block in blocks:
        for whole in block:
            if (name := whole.stream) not in again:
                continue
            since, before, after = sides[name]
            for batch in whole.split(1 + streams[name].counts["ticks"] // _PLACES):
                again[name].update_many(batch.values, batch.times)
                if again[name].present >= streams[name].present - since:
                    t = None if batch.clock is None else float(batch.clock[-1])
                    found[name] = Change(again.pop(name).counts["ticks"], t, before, after)
                    break
        if not again:
            break
    return found
