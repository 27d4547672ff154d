"""The state of `watch`, in a file that is replaced atomically."""

import hashlib
import os
import tempfile
from collections import Counter
from pathlib import Path

import msgspec
import numpy as np

from fou_stream.core.state import snapshot
from fou_stream.feeds.batch import Batch
from fou_stream.live.monitor import SettingsChanged
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.stream import Stream
from fou_stream.survey.choice import choose
from fou_stream.survey.reading import SAMPLE

_HEAD_BYTES = 1 << 16


class _Content(msgspec.Struct):
    streams: dict[str, bytes]
    head_size: int  # the start of the input file, by which it is known again
    head_hash: str
    read: dict[str, int]  # ticks taken from that file
    clocks: dict[str, float]  # the last time taken
    queries: str = ""  # of a Prometheus server


class StateFile:
    """Resuming skips what was counted: by position in the same file, and otherwise by time."""

    def __init__(
        self, path: Path, pipeline: Pipeline, source: Path | None, reset: bool, queries: str = ""
    ) -> None:
        self._queries = queries
        self.is_whole = False  # whether it had these same queries, and every stream goes on
        self._path = path
        self._pipeline = pipeline
        self._head = b""
        if source:
            with source.open("rb") as file:
                self._head = file.read(_HEAD_BYTES)
        self._read: Counter[str] = Counter()
        self._skip: Counter[str] = Counter()
        self.clocks: dict[str, float] = {}
        self._resume_after: dict[str, float] = {}
        self._numbered: set[str] = set()  # streams whose clock is not their input's
        if path.exists():
            self._load(reset)

    def _load(self, reset: bool) -> None:
        try:
            body = snapshot.unseal(snapshot.WATCH, self._path.read_bytes()).body
            content = msgspec.msgpack.decode(body, type=_Content)
        except ValueError as error:
            raise ValueError(f"{self._path}: {error}; move the file away to start anew") from None
        same_file = (
            content.head_size and _hash(self._head[: content.head_size]) == content.head_hash
        )
        for name, data in content.streams.items():
            stream = self._pipeline.new_stream(name)
            try:
                stream.load(data)
            except SettingsChanged:
                if reset:
                    continue
                raise
            self._pipeline.adopt(stream)
            if name in content.clocks:
                self.clocks[name] = content.clocks[name]
                if abs(stream.monitor.clock - self.clocks[name]) > stream.plan.settings.step:
                    self._numbered.add(name)
            if same_file:
                self._skip[name] = self._read[name] = content.read.get(name, 0)
            elif name in content.clocks:
                self._resume_after[name] = content.clocks[name]
        self.is_whole = (
            content.queries == self._queries and content.streams.keys() <= self.clocks.keys()
        )

    def unseen(self, batch: Batch) -> Batch:
        name = batch.stream
        if name in self._numbered and batch.times is not None:
            self._numbered.remove(name)
            _give_real_times(self._pipeline.streams[name], batch)
        skipped = min(self._skip[name], len(batch))
        self._skip[name] -= skipped
        batch = batch[skipped:]
        if name in self._resume_after and batch.times is not None:
            old = int(
                np.count_nonzero(np.maximum.accumulate(batch.times) <= self._resume_after[name])
            )
            self._read[name] += old
            batch = batch[old:]
        return batch

    def taken(self, batch: Batch) -> None:
        self._read[batch.stream] += len(batch)
        if batch.times is not None and len(batch):
            self.clocks[batch.stream] = float(batch.times[-1])

    def save(self) -> None:
        streams = {name: stream.to_bytes() for name, stream in self._pipeline.streams.items()}
        content = _Content(
            streams,
            len(self._head),
            _hash(self._head),
            dict(self._read),
            self.clocks,
            self._queries,
        )
        data = snapshot.seal(snapshot.WATCH, b"", msgspec.msgpack.encode(content))
        try:
            with tempfile.TemporaryDirectory(
                dir=self._path.parent, prefix=f".{self._path.name}."
            ) as folder:
                draft = Path(folder, "state")
                with draft.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._path)
        except OSError as error:
            raise ValueError(f"cannot write {self._path}: {error.strerror}") from None


def _give_real_times(stream: Stream, batch: Batch) -> None:
    """Up to format 3, the reader numbered consecutive rows, and counted dates in their own unit."""
    settings, first = stream.plan.settings, batch[:SAMPLE]
    if not (settings.consecutive or settings.time_unit):
        given = stream.given.but(kind=settings.kind).of_time()
        rules = choose(first.values, first.times, given, stream.context).found
        renumbered = "consecutive" in rules or "time_unit" in rules
        if renumbered and rules.get("dt", settings.dt) == settings.dt:
            stream.retime(rules)


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
