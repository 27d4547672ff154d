"""What a tabular format gives: its headers, a sample, and blocks of Arrow columns."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Block: TypeAlias = tuple[dict[int, Any], NDArray[np.int64]]  # columns by index, and each row's line


class Table(Protocol):
    headers: list[list[str]]
    sample: list[list[str]]  # by column, the first cells
    delimiter: str

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        """The columns are text, unless the format or its parser has typed them.

        `types` are the Arrow types that some are expected to have, which is quicker to read.
        """
