"""The settings that suit some ticks."""

from collections.abc import Iterable
from typing import Any

from fou_stream.core.intake import inputs
from fou_stream.feeds.arrays import ArrayFeed
from fou_stream.survey.profile import Context, Profile, with_auto
from fou_stream.survey.reading import read_stream


def suggest(
    values: Iterable[inputs.Value],
    times: Iterable[inputs.Time] | None = None,
    name: str | None = None,
) -> dict[str, Any]:
    """The arguments of `FOU` that suit these ticks, as the commands and `analyze` find them.

    There is always `kind`, which is `level`, `price`, `increment`, `counter` or `event`. There are
    `dt`, `consecutive`, `time_unit`, `max_gap`, `period`, `timezone`, `counter_bits`, `marker` and
    `filled` where they are found. Whether to fit logarithms of amounts is left to you. Where the
    values cannot settle the kind, a `name` such as "bytes" or "price" does; a Series has its own.

    Examples
    --------
    >>> from fou_stream import simulate, suggest
    >>> traffic = 100 + simulate(4000, hurst=0.8, kind="increment", seed=1)
    >>> suggest(traffic.cumsum(), times=range(0, 40_000, 10))
    {'kind': 'counter', 'dt': 10.0}
    """
    feed = ArrayFeed(values, times, name)
    context = Context(feed.batch.stream, feed.dated, timezone=feed.timezone)
    return read_stream(feed.batch, Profile(**with_auto({})), context).choice.found
