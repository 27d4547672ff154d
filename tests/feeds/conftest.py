import pytest

from fou_stream.feeds.files.feed import FileFeed, OutOfOrder
from fou_stream.feeds.options import ReadOptions


def ticks_of(feed):
    streams = {}
    for block in feed:
        for batch in block:
            values, times = streams.setdefault(batch.stream, ([], []))
            values += batch.values.tolist()
            times += [] if batch.clock is None else batch.clock.tolist()
    return streams


@pytest.fixture
def read(tmp_path):
    """By stream, the values and times of some files, as `estimate` goes through them."""

    def read(*contents, **options):
        paths = [tmp_path / f"ticks{i or ''}" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        try:
            read.feed = FileFeed(list(map(str, paths)), ReadOptions(**options))
            streams = ticks_of(read.feed)
        except OutOfOrder:
            read.feed = FileFeed(list(map(str, paths)), ReadOptions(**options), kept=True)
            streams = ticks_of(read.feed)
        read.said = "\n".join([*read.feed.notes.inferred, *read.feed.notes.omissions()])
        return streams

    return read
