"""Packet captures, pcap and pcapng, as each packet's time and length on the wire.

Only the records' headers are read, so this needs nothing of what packet libraries are for.
"""

import itertools
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.arrow import ArrowTable
from fou_stream.feeds.formats.table import Preset
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.sources.source import Source

# By a pcap file's magic number: its byte order, and the ticks of its clock in a second.
_CLASSIC = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
_SECTION_MAGIC = b"\x0a\x0d\x0d\x0a"
MAGIC = (*_CLASSIC, _SECTION_MAGIC)
_FILE_HEADER, _RECORD_HEADER = 24, 16
# The kinds of pcapng's blocks, and two options of an interface's.
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14
_SHORTEST_BLOCK, _LONGEST_RECORD = 12, 1 << 28
_FIRST_PACKETS = 50  # that are waited for on a pipe, to choose the step by


class _Interface(NamedTuple):
    per_second: int = 10**6
    offset: int = 0


class CaptureTable(ArrowTable):
    label = "a packet capture"
    preset = Preset(time="time", value="bytes", key=(), kind="event")

    def __init__(self, source: Source, notes: Notes) -> None:
        self._source = source
        self._notes = notes
        self._packets: list[tuple[int, int, int]] = []  # each with its time in ns
        self._count = 0
        self._order = "<"
        self._interfaces: list[_Interface] = []
        self._batches = self._read()
        self._start: Any = next(self._batches, None)
        super().__init__(source.name, self._start)

    def batches(self, columns: list[int]) -> Iterator[Any]:
        return (batch.select(columns) for batch in itertools.chain([self._start], self._batches))

    def _read(self) -> Iterator[Any]:
        data, magic = b"", b""
        for piece in self._source.raw():
            if not piece:  # the file has been rotated
                data = magic = b""
            data += piece
            if not magic and len(data) >= _FILE_HEADER:
                magic = data[:4]
                data = data if magic == _SECTION_MAGIC else data[_FILE_HEADER:]
            if magic:
                try:
                    taken = (
                        self._blocks(data)
                        if magic == _SECTION_MAGIC
                        else self._records(data, magic)
                    )
                except (struct.error, LookupError, ValueError):
                    where = self._count + len(self._packets) + 1
                    raise FeedError(f"{self._source.name} is damaged at packet {where:,}") from None
                data = data[taken:]
            if self._packets and self._count + len(self._packets) >= _FIRST_PACKETS:
                yield self._batch()
        if self._packets:
            yield self._batch()
        if data:
            self._notes.skip("the last packet is cut short", [self._count + 1])

    def _batch(self) -> Any:
        columns = np.array(self._packets, np.int64).T.copy()
        self._count += len(self._packets)
        self._packets = []
        arrays = [pa.array(columns[0], pa.timestamp("ns", "UTC")), columns[1], columns[2]]
        return pa.record_batch(arrays, ["time", "bytes", "interface"])

    def _records(self, data: bytes, magic: bytes) -> int:
        """Take the whole records of a pcap file, and give how many bytes those were."""
        order, per_second = _CLASSIC[magic]
        unpack, add, at = struct.Struct(order + "4I").unpack_from, self._packets.append, 0
        while at + _RECORD_HEADER <= len(data):
            seconds, fraction, captured, length = unpack(data, at)
            if captured > _LONGEST_RECORD:
                raise ValueError
            if at + _RECORD_HEADER + captured > len(data):
                break
            add((seconds * 10**9 + fraction * 10**9 // per_second, length, 0))
            at += _RECORD_HEADER + captured
        return at

    def _blocks(self, data: bytes) -> int:
        """The same for pcapng."""
        at = 0
        while at + _SHORTEST_BLOCK <= len(data):
            if data.startswith(_SECTION_MAGIC, at):
                self._order = "<" if data[at + 8] == 0x4D else ">"
                self._interfaces = []
            kind, size = struct.unpack_from(self._order + "2I", data, at)
            if not _SHORTEST_BLOCK <= size <= _LONGEST_RECORD or size % 4:
                raise ValueError
            if at + size > len(data):
                break
            if kind in (_PACKET, _OLD_PACKET):
                layout = self._order + ("5I" if kind == _PACKET else "H2x4I")
                number, high, low, _, length = struct.unpack_from(layout, data, at + 8)
                per_second, offset = self._interfaces[number]
                time = offset * 10**9 + (high << 32 | low) * 10**9 // per_second
                if not abs(time) < 1 << 63:
                    raise ValueError
                self._packets.append((time, length, number))
            elif kind == _INTERFACE:
                self._interfaces.append(self._interface(data[at + 16 : at + size - 4]))
            elif kind == _SIMPLE_PACKET:
                self._notes.skip("a packet without a time", [self._count + len(self._packets) + 1])
            at += size
        return at

    def _interface(self, options: bytes) -> _Interface:
        found = _Interface()
        while options:
            code, size = struct.unpack_from(self._order + "2H", options)
            if code == _RESOLUTION:
                base, power = (2, options[4] & 0x7F) if options[4] & 0x80 else (10, options[4])
                found = found._replace(per_second=base**power)
            elif code == _OFFSET:
                found = found._replace(offset=struct.unpack_from(self._order + "q", options, 4)[0])
            options = options[4 + -(-size // 4) * 4 :]
        return found
