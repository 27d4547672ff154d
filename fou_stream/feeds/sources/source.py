"""From a file or standard input to blocks of whole lines in UTF-8."""

import codecs
import contextlib
import io
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, cast

import numpy as np

from fou_stream.feeds.options import MAX_DOCUMENT_BYTES, MAX_LINE_BYTES, FeedError, ReadOptions
from fou_stream.feeds.sources import encoding, packed
from fou_stream.feeds.sources.follow import Follower

Blocks: TypeAlias = Iterator[tuple[int, bytes]]  # whole lines, and the number of the first

_BLOCK_BYTES = 1 << 21
_STREAMS_A_BLOCK, _MOST_BLOCKS = 200, 8  # that are read as one
LIVE_SAMPLE_LINES = 20
_MAGIC_BYTES = 12  # that tell a format


class Source:
    """`file` is a member of an archive. Otherwise `name` is a path, or - for standard input.

    Attributes
    ----------
    size
        Of a file on disk, and None for anything else.
    unterminated
        The number of the last line, once that has turned out to have no line end.
    """

    def __init__(self, name: str, options: ReadOptions, file: Any = None) -> None:
        self.name = "standard input" if name == "-" and file is None else name
        self._options = options
        self.size: int | None = None
        self.file: BinaryIO = file or self._open(name)
        self.piped = file is None and self.size is None
        try:
            self._stream = packed.unpacked(self.file)
        except packed.DAMAGE as error:
            raise FeedError(f"{self.name} is damaged or cut short: {error}") from None
        self.followed = options.follow and self.size is not None
        if self.followed:
            if self._stream is not self.file:
                raise FeedError(f"{name} is compressed, so --follow cannot follow it")
            self._stream = Follower(Path(name), self.file)
        self.encoding = "utf-8"
        self._block_bytes = _BLOCK_BYTES
        self.unterminated: int | None = None
        self.head = self._read()
        while 0 < len(self.head) < _MAGIC_BYTES and self.piped and (more := self._read()):
            self.head += more

    def _open(self, path: str) -> BinaryIO:
        try:
            # Not sys.stdin: Python cannot exit while a thread is waiting on that.
            file: BinaryIO = open(0 if path == "-" else path, "rb", closefd=path != "-")  # noqa: SIM115
        except OSError as error:
            raise FeedError(f"{path}: {error.strerror}") from None
        status = os.fstat(file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        return file

    @property
    def position(self) -> int:
        return self.file.tell() if self.size else 0

    @property
    def is_read(self) -> bool:
        """As far as it went when it was opened. A file that has been rotated is closed."""
        with contextlib.suppress(ValueError):
            return self.position >= (self.size or 0)
        return True

    def expect(self, streams: int) -> None:
        """Each stream in a block has a fixed cost, so many are read in larger blocks."""
        self._block_bytes = _BLOCK_BYTES * min(1 + streams // _STREAMS_A_BLOCK, _MOST_BLOCKS)

    def error(self, line: int, message: str) -> FeedError:
        return FeedError(f"{self.name} line {line:,}: {message}")

    @property
    def is_lenient(self) -> bool:
        return self._options.rejections is not None

    def reject(
        self, line: int, reason: str, message: str, subject: str = "", count: int = 1
    ) -> None:
        """Raises FeedError, unless it is read live. Then the caller is to do without this input."""
        if self._options.rejections is None:
            raise self.error(line, message) from None
        self._options.rejections.add(reason, str(self.error(line, message)), subject, count)

    def seekable(self) -> BinaryIO:
        """The whole content, for a format that is read from its end."""
        if self.followed:
            raise FeedError(f"{self.name} is written whole, so --follow cannot follow it")
        if self.size and self._stream is self.file:
            self.file.seek(0)
            return cast("BinaryIO", self.file)
        return io.BytesIO(self.join(self.raw()))

    def join(self, pieces: Iterator[bytes]) -> bytes:
        whole = bytearray()
        for piece in pieces:
            whole += piece
            if len(whole) > MAX_DOCUMENT_BYTES:
                raise FeedError(
                    f"{self.name} must be read whole, and is over the limit of "
                    f"{MAX_DOCUMENT_BYTES >> 20} MiB for that; use JSON Lines, CSV or a "
                    "Parquet file"
                )
        return bytes(whole)

    def _read(self) -> bytes:
        read = self._stream.read1 if self._options.live and self.piped else self._stream.read
        try:
            return bytes(read(self._block_bytes))
        except packed.DAMAGE as error:
            raise FeedError(f"{self.name} is damaged or cut short: {error}") from None

    def raw(self) -> Iterator[bytes]:
        """An empty piece says that a file that is followed has been rotated."""
        piece = self.head
        while piece or self.followed:
            yield piece
            piece = self._read()

    def text(self) -> Iterator[bytes]:
        """The content in UTF-8, with \\n for every kind of line end."""
        given = self._options.encoding
        self.encoding, on_bad_byte = (
            encoding.Encoding(given) if given else encoding.guess(self.head)
        )
        wide = self.encoding.lower().replace("-", "").startswith(("utf16", "utf32"))
        if not wide and (kind := packed.binary_kind(self.head)):
            raise FeedError(f"{self.name} is not text, but {kind}; save its data as CSV or Parquet")
        try:
            b"a".decode(self.encoding, "ignore")
            decoder = codecs.getincrementaldecoder(self.encoding)(
                "replace" if self.is_lenient and on_bad_byte == "strict" else on_bad_byte
            )
        except LookupError:
            raise FeedError(f"unknown --encoding {self.encoding!r}") from None
        plain = self.encoding == "utf-8"
        after_return, line_ended = False, True
        for piece in self.raw():
            if not piece:
                yield b"" if line_ended else b"\n"
                line_ended = True
                continue
            if not (plain and piece.isascii() and not decoder.getstate()[0]):
                try:
                    piece = decoder.decode(piece).encode()
                except UnicodeError:
                    raise FeedError(
                        f"{self.name} is not all {self.encoding} text; name its encoding "
                        "with --encoding"
                    ) from None
            if b"\0" in piece:
                if not self.is_lenient:
                    raise FeedError(
                        f"{self.name} has NUL bytes, so it is not text; or try --encoding"
                    )
                piece = re.sub(rb"\0+", "\ufffd".encode(), piece)  # which spoils just their cell
            if after_return:
                piece = piece.removeprefix(b"\n")
            after_return, line_ended = piece.endswith(b"\r"), piece.endswith((b"\r", b"\n"))
            yield piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in piece else piece

    def blocks(self, pieces: Iterator[bytes]) -> Blocks:
        """Each line ends in \\n."""
        line, rest, waited = 1, b"", False
        for piece in pieces:
            rest = self._without_long_lines(rest + piece, line)
            if line == 1 and self._options.live and rest.count(b"\n") < LIVE_SAMPLE_LINES:
                continue
            end = rest.rfind(b"\n") + 1
            # An odd quote may open a cell that goes on in the next piece, or may just be an inch.
            may_wait = not (waited or (self.is_lenient and end == len(rest)))
            waited = may_wait and b'"' in rest and rest.count(b'"', 0, end) % 2 == 1
            if end and not waited:
                yield line, rest[:end]
                line += int(np.count_nonzero(np.frombuffer(rest, np.uint8) == ord("\n")))
                rest = rest[end:]
        if rest := rest.rstrip(b"\x1a\0"):  # the first is the end-of-file mark of DOS
            if end := rest.rfind(b"\n") + 1:
                yield line, rest[:end]
            if rest[end:]:
                self.unterminated = line + rest.count(b"\n")
                yield self.unterminated, rest[end:] + b"\n"

    def _without_long_lines(self, text: bytes, line: int) -> bytes:
        """Each is left empty. While one goes on, a NUL stands for its start."""
        if self.is_lenient and b"\0" in text:
            text = re.sub(rb"\0[^\n]*(\n)?", lambda found: found[1] or b"\0", text)
        start = 0
        while len(text) - start > MAX_LINE_BYTES:
            end = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
            if end < 0:
                limit = f"longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
                self.reject(line + text.count(b"\n", 0, start), "too_large", limit)
                _, newline, after = text[start:].partition(b"\n")
                text, end = text[:start] + (newline + after or b"\0"), start
            start = end + 1
        return text
