"""Python stand-ins for the C primitives of native.pxd.

A module with a .pxd beside it is compiled by Cython, and the .pxd gives its C types. setup.py then
turns its imports from here into cimports, so one source serves both ways.
"""

import math
import struct
import threading
from array import array
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from fou_stream.core import record
from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.record import Record, size

INFINITY, NAN, M_PI, tgamma = math.inf, math.nan, math.pi, math.gamma
Doubles: TypeAlias = record.Doubles
_Kind = TypeVar("_Kind", bound=Record)
Array: TypeAlias = NDArray[np.float64]
CUT_BITS = 0x7FF8_0000_0C07_0C07  # a NaN, to all arithmetic, that no feed is likely to send
PYTHON_FRAME = 1  # what a call adds to Python's stack; that of a compiled function adds nothing


def pointer(numbers: "Array | array[float]") -> Doubles:
    """The start of a flat array of doubles, which the caller keeps alive."""
    return cast(Doubles, memoryview(cast(bytes, numbers)))


def zeros(count: int) -> Doubles:
    """Compiled, an array of constant size on the stack, which lasts until the end of its block."""
    return pointer(np.zeros(count))


def empty(count: int) -> Doubles:
    """The same, but not cleared. It lasts until its function returns, which is never inlined."""
    return zeros(count)


def shift(start: Doubles, offset: int) -> Doubles:
    return start[offset:]


def row(matrix: Doubles, index: int) -> Doubles:
    """Of a matrix, which is vectors of MAX_ROWS numbers one after another."""
    return matrix[index * MAX_ROWS :]


def copy(target: Doubles, source: Doubles, count: int) -> None:
    target[:count] = source[:count]


def clear(start: Doubles, count: int) -> None:
    copy(start, zeros(count), count)


def assign(target: _Kind, source: _Kind) -> None:
    copy(target.memory, source.memory, size(type(target)))


def vector(floats: Record) -> Doubles:
    """The fields of a record that has only floats, in their order."""
    return floats.memory


def bit(index: int) -> int:
    """The set with this one member. Sets of small numbers are the bits of an integer."""
    return 1 << index


def has(members: int, index: int) -> bool:
    return bool(members >> index & 1)


def lock_if_interpreted(lock: threading.Lock) -> None:
    """For a short stretch of code, through which compiled code keeps the GIL."""
    lock.acquire()


def unlock_if_interpreted(lock: threading.Lock) -> None:
    lock.release()


def prefetch(start: Doubles, count: int) -> None:
    """A hint that this memory will soon be used, which only compiled code can give."""


def whole(x: float) -> int:
    return int(x)


def set_field(target: object, name: str, value: object) -> None:
    """Even of a frozen class."""
    object.__setattr__(target, name, value)


def method_of(kind: type, method: object) -> object:
    """The same compiled method, as if that subclass had defined it."""
    return method


def cut_marker() -> float:
    """The missing sample that stands for a gap."""
    return float(struct.unpack("<d", struct.pack("<Q", CUT_BITS))[0])


def is_cut(x: float) -> bool:
    return struct.pack("<d", x) == struct.pack("<Q", CUT_BITS)
