"""What a tabular format gives: its headers, a sample, and blocks of Arrow columns."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Block: TypeAlias = tuple[dict[int, Any], NDArray[np.int64]]  # columns by index, and each row's line
Records: TypeAlias = list[tuple[int, Any]]  # what JSON would give, each with its line


class Preset(NamedTuple):
    """What a format knows of its columns, by name. Flags override it, and it spares the guesses."""

    time: str | None = None
    value: str | tuple[str, ...] = ()
    key: tuple[str, ...] | None = None
    kind: str | None = None
    aside: tuple[str, ...] = ()  # its own bookkeeping
    within_key: tuple[str, ...] = ()  # what its key is made of
    unordered: bool = False  # whether a row may be written after a later one
    unless: str | None = None  # a column that is true in rows that do not count


class Table:
    """`str` names the format.

    Attributes
    ----------
    sample
        By column, the first cells.
    default_key
        If set, there is one value a row, as in a message, and this names a stream that has no key.
    """

    headers: list[list[str]]
    sample: list[list[str]]
    delimiter = ""
    preset = Preset()
    default_key: str | None = None
    wide = False  # whether it may have several values a row all the same
    zero_based = False  # whether a flag's number is a JSON path, which counts from 0

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        """The columns are text, unless the format or its parser has typed them.

        `types` are the Arrow types that some are expected to have, which is quicker to read.
        """
        raise NotImplementedError
