"""Python stand-ins for the C primitives of native.pxd.

A module with a .pxd beside it is compiled by Cython, and the .pxd gives its C types. Such a module
imports from here only when it is interpreted, so one source serves both ways.
"""

import struct
from math import cbrt, ceil, erfc, exp, expm1, fabs, floor, isnan, log, log2, pow, sin, sqrt
from math import gamma as tgamma
from math import inf as INFINITY
from math import nan as NAN
from math import pi as M_PI
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "INFINITY", "M_PI", "NAN", "Array", "Doubles", "cbrt", "ceil", "copy", "cut_marker", "erfc",
    "exp", "expm1", "fabs", "floor", "is_cut", "isnan", "log", "log2", "pointer", "pow", "prefetch",
    "scratch", "set_field", "shift", "sin", "sqrt", "tgamma", "whole",
]  # fmt: skip

Array: TypeAlias = NDArray[np.float64]
Doubles: TypeAlias = "memoryview[float]"
CUT_BITS = 0x7FF8_0000_0C07_0C07  # a NaN, to all arithmetic, that no feed is likely to send


def pointer(array: Array) -> Doubles:
    """The start of a flat array of doubles, which the caller keeps alive."""
    return cast(Doubles, array.data)


def scratch(size: int) -> Doubles:
    """What is an array on the C stack when compiled."""
    return pointer(np.zeros(size))


def shift(start: Doubles, offset: int) -> Doubles:
    return start[offset:]


def copy(target: Doubles, source: Doubles, count: int) -> None:
    target[:count] = source[:count]


def prefetch(start: Doubles, count: int) -> None:
    """A hint that this memory will soon be used, which only compiled code can give."""


def whole(x: float) -> int:
    return int(x)


def set_field(target: object, name: str, value: object) -> None:
    """Even of a frozen class."""
    object.__setattr__(target, name, value)


def cut_marker() -> float:
    """The missing sample that stands for a gap."""
    return float(struct.unpack("<d", struct.pack("<Q", CUT_BITS))[0])


def is_cut(x: float) -> bool:
    return struct.pack("<d", x) == struct.pack("<Q", CUT_BITS)
