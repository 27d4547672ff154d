"""The state of `watch`, in a file that one process holds and replaces atomically."""

import glob
import hashlib
import os
import shutil
from pathlib import Path

import filelock
import msgspec

from fou_stream.core.state import snapshot
from fou_stream.feeds.batch import Bookmark, Declared
from fou_stream.live.monitor import SettingsChanged
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.watching.late import Waiting
from fou_stream.live.watching.position import Position

_HEAD_BYTES = 1 << 16


class _Content(msgspec.Struct):
    streams: dict[str, bytes]
    head_size: int  # the start of the input file, by which it is known again
    head_hash: str
    read: dict[str, int]  # ticks taken from that file
    clocks: dict[str, float]  # the last time taken
    queries: str = ""  # of a Prometheus server, in format 3
    read_to: dict[str, float] = {}
    types: dict[str, Declared | None] = {}
    waiting: dict[str, Waiting] = {}


class StateFile:
    """`source` is the input, if that is a file. `load` goes on where the last process stopped."""

    def __init__(self, path: Path, source: Path | None) -> None:
        self._name, self._path = path, path.resolve()
        self._draft = self._beside("draft")
        self._lock = filelock.FileLock(self._beside("lock"))
        try:
            self._path.parent.stat()  # which the lock would make
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            raise ValueError(f"{path} is in use by another process; give each its own") from None
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None
        # Up to release 1.2, each draft had a folder of its own.
        for folder in self._path.parent.glob(f".{glob.escape(self._path.name)}.{'[a-z0-9_]' * 8}"):
            if folder.is_dir() and {each.name for each in folder.iterdir()} <= {"state"}:
                shutil.rmtree(folder, ignore_errors=True)
        self._head = b""
        if source:
            with source.open("rb") as file:
                self._head = file.read(_HEAD_BYTES)
        self.position = Position(in_a_file=bool(source))
        self._may_be_numbered = False
        self._content = self._read()

    def _beside(self, ending: str) -> Path:
        return self._path.with_name(f".{self._path.name}.{ending}")

    def _read(self) -> _Content:
        if not self._path.exists():
            return _Content({}, 0, "", {}, {})
        try:
            envelope = snapshot.unseal(snapshot.WATCH, self._path.read_bytes())
            content = msgspec.msgpack.decode(envelope.body, type=_Content)
        except ValueError as error:
            raise ValueError(f"{self._name}: {error}; move the file away to start anew") from None
        self._may_be_numbered = envelope.version < 4
        if content.queries and content.clocks:
            content.read_to = dict.fromkeys(
                content.queries.split("\n"), max(content.clocks.values())
            )
        self.position.bookmark = Bookmark(content.read_to, content.types)
        return content

    def load(self, pipeline: Pipeline, reset: bool) -> None:
        content, position = self._content, self.position
        same_file = (
            content.head_size and _hash(self._head[: content.head_size]) == content.head_hash
        )
        for name in list(content.streams):
            stream = pipeline.new_stream(name)
            try:
                stream.load(content.streams.pop(name))
            except SettingsChanged:
                if not reset:
                    raise
                content.read.pop(name, None)
                position.bookmark = Bookmark(types=content.types)  # for its history
                continue
            pipeline.adopt(stream)
            if name in content.waiting:
                position.waiting[name] = content.waiting[name]
            if name in content.clocks:
                position.clocks[name] = clock = content.clocks[name]
                if not same_file:
                    position.resume_after[name] = clock
                is_apart = abs(stream.monitor.clock - clock) > stream.plan.settings.step
                if is_apart and self._may_be_numbered:
                    position.numbered.add(name)
        if same_file and position.read is not None:
            position.read.update(content.read)
            position.skip.update(content.read)

    def save(self, pipeline: Pipeline) -> None:
        position = self.position
        content = _Content(
            streams={name: stream.to_bytes() for name, stream in pipeline.streams.items()},
            head_size=len(self._head),
            head_hash=_hash(self._head),
            read=dict(position.read or {}),
            clocks=position.clocks,
            read_to=position.bookmark.read_to,
            types=position.bookmark.types,
            waiting=position.waiting,
        )
        data = snapshot.seal(snapshot.WATCH, b"", msgspec.msgpack.encode(content))
        try:
            with self._draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            self._draft.replace(self._path)
        except OSError as error:
            raise ValueError(f"cannot write {self._name}: {error.strerror}") from None

    def close(self) -> None:
        self._draft.unlink(missing_ok=True)
        self._lock.release()


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
