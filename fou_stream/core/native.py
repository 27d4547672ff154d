"""Python stand-ins for the C primitives of native.pxd.

A module with a .pxd beside it is compiled by Cython, and the .pxd gives its C types. Such a module
imports from here only when it is interpreted, so one source serves both ways.
"""

from math import exp, fabs, floor, isnan, log, log2, sqrt
from math import gamma as tgamma
from math import nan as NAN
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "NAN", "Array", "Doubles", "copy", "exp", "fabs", "floor", "isnan", "log", "log2", "pointer",
    "prefetch", "scratch", "shift", "sqrt", "tgamma",
]  # fmt: skip

Array: TypeAlias = NDArray[np.float64]
Doubles: TypeAlias = "memoryview[float]"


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


def prefetch(address: Doubles) -> None:
    """A hint that this memory will soon be written, which only compiled code can give."""
