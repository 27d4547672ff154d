"""The byte format of everything that is saved. docs/formats.md describes it."""

import json
import struct
import zlib
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.state.migrations import MIGRATIONS, Snapshot
from fou_stream.core.state.parts import Pieces, Reader, join, require

VERSION = 4
ESTIMATOR, DETECTOR, STREAM, PAIR = b"FOUE", b"FOUD", b"FOUS", b"FOUH"
POSITION, JOURNAL, WATCH = b"FOUP", b"FOUJ", b"FOUW"
_HEADER = struct.Struct("<4sHHQ")  # magic, version, bytes of text, bytes in all
_CHECKSUM = struct.Struct("<I")
_encode = json.JSONEncoder(separators=(",", ":"), default=float).encode


class NewerFormat(ValueError):
    """Sound bytes from a later release, which must not be thrown away as damaged."""


class Envelope(NamedTuple):
    version: int
    text: bytes
    body: bytes


class Part(Protocol):
    def save(self) -> Pieces: ...

    def load(self, reader: Reader) -> None: ...


def seal(magic: bytes, text: bytes, body: bytes) -> bytes:
    size = _HEADER.size + len(text) + len(body) + _CHECKSUM.size
    content = _HEADER.pack(magic, VERSION, len(text), size) + text + body
    return content + _CHECKSUM.pack(zlib.crc32(content))


def unseal(magic: bytes, data: bytes) -> Envelope:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ValueError(f"a snapshot is bytes, not {type(data).__name__}")
    data = bytes(data)
    if len(data) < _HEADER.size + _CHECKSUM.size:
        raise ValueError(f"the snapshot is cut short: it has only {len(data)} bytes")
    found, version, text_size, size = _HEADER.unpack_from(data)
    if found != magic:
        raise ValueError(
            f"the snapshot is of another kind, or none: it starts with {found!r}, not {magic!r}"
        )
    if size != len(data):
        raise ValueError(f"the snapshot is damaged: it has {len(data)} bytes but states {size}")
    start, end = _HEADER.size + text_size, size - _CHECKSUM.size
    if zlib.crc32(memoryview(data)[:end]) != _CHECKSUM.unpack_from(data, end)[0]:
        raise ValueError("the snapshot is damaged: its checksum does not match")
    if version > VERSION:
        raise NewerFormat(
            f"the snapshot has format version {version}, and this release reads up to {VERSION}; "
            "upgrade fou-stream"
        )
    require(version > 0 and start <= end)
    return Envelope(version, data[_HEADER.size : start], data[start:end])


def pack(magic: bytes, snapshot: Snapshot) -> bytes:
    sizes = {name: len(part) for name, part in snapshot.parts.items()}
    contents = {"arguments": snapshot.arguments, "parts": sizes}
    body = b"".join([part.astype("<f8", copy=False).data for part in snapshot.parts.values()])
    return seal(magic, _encode(contents).encode(), body)


def unpack(magic: bytes, data: bytes) -> Snapshot:
    """In the current format, whichever it was saved in."""
    version, text, body = unseal(magic, data)
    contents = json.loads(text)
    require(isinstance(contents, dict) and len(body) % 8 == 0)
    if version == 1:  # its text was the arguments alone
        contents = {"arguments": contents, "parts": {"all": len(body) // 8}}
    arguments, sizes = contents.get("arguments"), contents.get("parts")
    require(isinstance(arguments, dict) and isinstance(sizes, dict))
    require(all(isinstance(size, int) for size in sizes.values()))
    reader = Reader(np.frombuffer(body, "<f8").astype(np.float64))
    snapshot = Snapshot(arguments, {name: reader.take(size) for name, size in sizes.items()})
    reader.finish()
    for older in range(version, VERSION):
        snapshot = MIGRATIONS[older](snapshot)
    return snapshot


def save(parts: Mapping[str, Part]) -> dict[str, Array]:
    return {name: join(part.save()) for name, part in parts.items()}


def load(parts: Mapping[str, Part], state: Mapping[str, Array]) -> None:
    for name, part in parts.items():
        require(name in state)
        reader = Reader(state[name])
        part.load(reader)
        reader.finish()
