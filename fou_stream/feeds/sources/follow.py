"""A file that is still being written, and that a log rotation may replace or empty."""

import codecs
import contextlib
import os
import time
from pathlib import Path
from typing import BinaryIO

_POLL_SECONDS = 0.1
_KNOWN_BYTES = 64  # of what was last read, by which a file that was emptied and refilled is told
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class Follower:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path = path
        self._file = file
        self._last = b""
        self.rotations = 0

    def read(self, size: int) -> bytes:
        """Waits for more. Gives nothing just when it has gone on to a new file."""
        while True:
            # Looked at first, so that what was written before the rotation is still read.
            replaced = self._is_replaced()
            if self._is_emptied():
                self._file.seek(0)
                return self._begin_anew()
            if piece := self._file.read(size):
                fresh = self.rotations and not self._last
                self._last = (self._last + piece[-_KNOWN_BYTES:])[-_KNOWN_BYTES:]
                mark = next((m for m in _MARKS if fresh and piece.startswith(m)), b"")
                if piece != mark:
                    return piece[len(mark) :]
            elif replaced:
                with contextlib.suppress(FileNotFoundError):
                    old, self._file = self._file, self._path.open("rb")
                    old.close()
                    return self._begin_anew()
            time.sleep(_POLL_SECONDS)

    def _begin_anew(self) -> bytes:
        self._last = b""
        self.rotations += 1
        return b""

    def _is_replaced(self) -> bool:
        """Not while the new file is empty, since the writer may still be using the old one."""
        try:
            status = self._path.stat()
        except OSError:
            return False
        return status.st_size > 0 and not os.path.samestat(status, os.fstat(self._file.fileno()))

    def _is_emptied(self) -> bool:
        """By the descriptor, since the file's buffer would give what was there before."""
        descriptor, start = self._file.fileno(), self._file.tell() - len(self._last)
        here = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, start, os.SEEK_SET)
        found = os.read(descriptor, len(self._last))
        os.lseek(descriptor, here, os.SEEK_SET)
        return found != self._last
