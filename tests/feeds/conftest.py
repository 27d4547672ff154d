import pytest

from fou_stream import suggest
from fou_stream.feeds.batch import OutOfOrder
from fou_stream.feeds.files.feed import FileFeed
from fou_stream.feeds.options import ReadOptions


def ticks_of(feed):
    streams = {}
    for block in feed:
        for batch in block:
            values, times = streams.setdefault(batch.stream, ([], []))
            values += batch.values.tolist()
            times += [] if batch.times is None else batch.times.tolist()
    return streams


def step_of(ticks):
    return suggest(*ticks)["dt"]


@pytest.fixture
def read(tmp_path):
    """By stream, the values and times of some files, as `estimate` goes through them."""

    def read(*contents, **options):
        paths = [tmp_path / f"ticks{i or ''}" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.feed = FileFeed(list(map(str, paths)), ReadOptions(**options))
        try:
            streams = ticks_of(read.feed)
        except OutOfOrder:
            streams = ticks_of(read.feed)
        read.said = "\n".join([*read.feed.notes.inferred, *read.feed.notes.omissions()])
        return streams

    return read
