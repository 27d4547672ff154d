"""One call that tells of a series, a frame or a file."""

import os
from collections.abc import Mapping
from typing import Any

from fou_stream.analysis import legs
from fou_stream.analysis.changes import locate
from fou_stream.analysis.prose.notes import Note
from fou_stream.analysis.public import Analyses, Analysis
from fou_stream.analysis.result import Blocks, Result
from fou_stream.analysis.streams import examine
from fou_stream.core.declaration import declared
from fou_stream.core.settings import Settings
from fou_stream.feeds.arrays import ArrayFeed, are_dates
from fou_stream.feeds.batch import Feed
from fou_stream.feeds.options import ReadOptions, read_options
from fou_stream.frames import by_labels, is_pandas
from fou_stream.inference.options import Options


def analyze(data: Any, times: Any = None, *, hedge: Any = None, **settings: Any) -> Any:
    """Find the settings of some ticks, estimate, and say what that means, as `estimate FILE` does.

    Parameters
    ----------
    data
        A sequence or a Series, which gives an `Analysis`. A frame of pandas or polars, or the path
        of a file, gives a mapping of them by name.
    times
        For a sequence; a Series' dates count by themselves. In a frame or a file they are found,
        and this may name their column.
    hedge
        A second series, or the name of a column. Each stream is then the first leg of a `Pair`.
    settings
        Any arguments of `FOU` and of its `estimate`. For a frame or a file also those of the
        command, such as `value` and `key`. What is not given is found.

    Returns
    -------
    It prints as a table and a sentence, and has `plot()` and `to_frame()`. An `Analysis` also has
    `estimate`, `settings`, `notes`, `changes`, and an `estimator` that is ready for more ticks.

    Examples
    --------
    >>> from fou_stream import analyze, simulate
    >>> found = analyze(100 + simulate(4000, hurst=0.8, kind="increment", seed=2))
    >>> found.settings, round(found.estimate.hurst.value, 1), found.changes
    ({'kind': 'increment'}, 0.8, [])
    """
    is_table = isinstance(data, str | os.PathLike) or hasattr(data, "columns")
    known = declared(Settings, Options, *[ReadOptions] * is_table)
    if unknown := [name for name in settings if name not in known]:
        raise TypeError(f"analyze() has no setting {unknown[0]!r}; there are {', '.join(known)}")
    given = {
        name: _hashable(value)
        for name, value in settings.items()
        if value is not None or name == "period"
    }
    feed = _table(data, times, given, hedge is not None) if is_table else _series(data, times)
    blocks: Blocks = feed.__iter__
    if hedge is None:
        results = examine(feed, given, blocks)
    else:
        results, blocks = _hedged(feed, data, times, hedge, given)
    said = [Note("input", text, "remark", {}) for text in feed.notes.inferred]
    said += [Note("left_out", text, "remark", {}) for text in feed.notes.omissions()]
    locate(results, blocks)
    return Analyses(results, blocks, said) if is_table else Analysis(results[0], blocks)


def _hashable(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | set | frozenset) else value


def _series(data: Any, times: Any, name: str | None = None) -> ArrayFeed:
    if times is None and is_pandas(data, "Series"):
        if are_dates(data.index) or data.index.dtype.kind == "m":
            times = data.index
        elif isinstance(next(iter(data.index), None), str):
            raise ValueError(
                "the Series' index is text; make dates of it with pandas.to_datetime, or give "
                "just its values"
            )
    return ArrayFeed(data, times, None if getattr(data, "name", None) else name)


def _table(data: Any, times: Any, given: Mapping[str, Any], kept: bool) -> Feed:
    from fou_stream.feeds.files.feed import FileFeed  # Arrow is slow to import
    from fou_stream.feeds.formats.frames import FrameTable

    is_path, named = isinstance(data, str | os.PathLike), isinstance(times, str | None)
    if is_path and not named:
        raise ValueError("for a file, times is the name of their column")
    source = os.fsdecode(data) if is_path else FrameTable(data, None if named else times)
    column = times if named else FrameTable.TIMES
    return FileFeed(source, read_options({**given, **({"time": column} if column else {})}), kept)


def _hedged(
    feed: Feed, data: Any, times: Any, hedge: Any, given: Mapping[str, Any]
) -> tuple[list[Result], Blocks]:
    if unfit := [name for name in legs.UNFIT if given.get(name)]:
        raise ValueError(f"{unfit[0]} does not go with hedge")
    own = legs.legs_in(feed, feed.streams, given)
    if isinstance(hedge, str):
        x = own.pop(legs.stream_named(hedge, feed.streams))
    else:
        if is_pandas(data) and not are_dates(data.index):  # dates are matched as times
            hedge = by_labels(hedge, data)
        other = _series(hedge, None if isinstance(times, str) else times, "hedge")
        [x] = legs.legs_in(other, other.streams, given).values()
    if not own:
        raise ValueError(f"there is nothing to hedge with {x.stream!r}")
    results, ticks = zip(*(legs.hedged(y, x, feed, given) for y in own.values()), strict=True)
    return list(results), lambda: [ticks]
