"""Lets kafka-python read a record whose header has a name that is not UTF-8.

Brokers take such a record. The client calls its whole batch corrupt, on every try, and has no
setting for it. The worker uses no headers, so it has the name decoded loosely instead.
"""

from typing import Any

from kafka.record import memory_records
from kafka.record.default_records import DefaultRecordBatch


class _Loose(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _Loose(part) if isinstance(index, slice) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _Batch(DefaultRecordBatch):  # type: ignore[misc]
    _buffer: bytearray

    def _read_msg(self) -> Any:
        try:
            return super()._read_msg()
        except UnicodeDecodeError:
            self._buffer = _Loose(self._buffer)
            return super()._read_msg()


def read_loosely() -> None:
    """From now on, in this process."""
    memory_records.DefaultRecordBatch = _Batch
