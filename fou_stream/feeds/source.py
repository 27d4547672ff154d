"""From a file or standard input to blocks of whole lines in UTF-8."""

import codecs
import gzip
import io
import os
import stat
import time
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from fou_stream.feeds.options import MAX_DOCUMENT_BYTES, MAX_LINE_BYTES, FeedError, ReadOptions

_BLOCK_BYTES = 1 << 21
_LIVE_SAMPLE_LINES = 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNREADABLE = {
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\xfd7zXZ": "compressed with xz; pipe it through `xz -dc`",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through `zstd -dc`",
    b"BZh9": "compressed with bzip2; pipe it through `bzip2 -dc`",
}


class Source:
    def __init__(self, path: str, options: ReadOptions) -> None:
        self.name = "standard input" if path == "-" else path
        self._options = options
        try:
            # Not sys.stdin: Python cannot exit while a thread is waiting on that.
            self.file: BinaryIO = open(0 if path == "-" else path, "rb", closefd=path != "-")  # noqa: SIM115
        except OSError as error:
            raise FeedError(f"{path}: {error.strerror}") from None
        status = os.fstat(self.file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        buffered: Any = self.file
        self._stream = (
            gzip.GzipFile(fileobj=buffered) if buffered.peek(2)[:2] == b"\x1f\x8b" else buffered
        )
        self.encoding = "utf-8"
        self._on_bad_byte = "strict"
        self.head = self._read()
        for magic, what in _UNREADABLE.items():
            if self.head.startswith(magic):
                raise FeedError(f"{self.name} is {what}")

    @property
    def position(self) -> int:
        return self.file.tell() if self.size else 0

    def error(self, line: int, message: str) -> FeedError:
        return FeedError(f"{self.name} line {line:,}: {message}")

    def seekable(self) -> BinaryIO:
        """The whole content, for a format that is read from its end."""
        if self.size and not isinstance(self._stream, gzip.GzipFile):
            return self.file
        return io.BytesIO(self.join(self._raw()))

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
        read = self._stream.read1 if self._options.live and not self.size else self._stream.read
        try:
            return bytes(read(_BLOCK_BYTES))
        except (OSError, EOFError, zlib.error) as error:
            raise FeedError(f"{self.name} is damaged or cut short: {error}") from None

    def _raw(self) -> Iterator[bytes]:
        piece = self.head
        while piece or (self._options.follow and self.size is not None):
            if piece:
                yield piece
            else:
                time.sleep(0.1)
            piece = self._read()

    def text(self) -> Iterator[bytes]:
        """The content in UTF-8, with \\n for every kind of line end."""
        self.encoding = self._options.encoding or self._guess_encoding()
        try:
            b"a".decode(self.encoding, "ignore")
            decoder = codecs.getincrementaldecoder(self.encoding)(self._on_bad_byte)
        except LookupError:
            raise FeedError(f"unknown --encoding {self.encoding!r}") from None
        plain = self.encoding == "utf-8"
        after_return = False
        for piece in self._raw():
            if not (plain and piece.isascii() and not decoder.getstate()[0]):
                try:
                    piece = decoder.decode(piece).encode()
                except UnicodeError:
                    raise FeedError(
                        f"{self.name} is not all {self.encoding} text; name its encoding "
                        "with --encoding"
                    ) from None
            if b"\0" in piece:
                raise FeedError(f"{self.name} has NUL bytes, so it is not text; or try --encoding")
            if after_return:
                piece = piece.removeprefix(b"\n")
            after_return = piece.endswith(b"\r")
            yield piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in piece else piece

    def _guess_encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.head.startswith(mark):
                return encoding
        start = self.head[:4096]
        if start.count(0) > len(start) / 3:
            return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(self.head)
        if bad := text.count("\ufffd") - self.head.count("\ufffd".encode()):
            if len(text) - len(text.encode("ascii", "ignore")) < 3 * bad:
                return _legacy_encoding(self.head)
            self._on_bad_byte = "replace"  # a stray byte; in a number it is still an error
        return "utf-8"

    def blocks(self, pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
        """The number of each block's first line, and its lines, each ending in \\n."""
        line, rest, waited = 1, b"", False
        for piece in pieces:
            rest += piece
            self._check_lengths(rest, line)
            if (
                line == 1
                and rest.count(b"\n", 0, 1 << 16) < _LIVE_SAMPLE_LINES
                and self._options.live
            ):
                continue
            end = rest.rfind(b"\n") + 1
            # An odd quote may open a cell that goes on in the next piece, or may just be an inch.
            waited = not waited and b'"' in rest and rest.count(b'"', 0, end) % 2 == 1
            if end and not waited:
                yield line, rest[:end]
                line += int(np.count_nonzero(np.frombuffer(rest, np.uint8) == ord("\n")))
                rest = rest[end:]
        if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
            yield line, rest if rest.endswith(b"\n") else rest + b"\n"

    def _check_lengths(self, text: bytes, line: int) -> None:
        start = 0
        while len(text) - start > MAX_LINE_BYTES:
            end = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
            if end < 0:
                where = line + text.count(b"\n", 0, start)
                raise self.error(where, f"longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
            start = end + 1


def _legacy_encoding(head: bytes) -> str:
    """Only names and units depend on this guess, and the command reports it."""
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line for line in head.splitlines() if not line.isascii()][:200])
    # A few accents among ASCII are too little for a detector, and are nearly always Western.
    runs = b"".join(b"x" if byte > 127 else b" " for byte in foreign[:20_000])
    if b"xxxx" not in runs and not set(head) & {0x81, 0x8D, 0x8F, 0x90, 0x9D}:
        return "cp1252"
    pages = ["cp1251", "cp1252", "cp1250", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp850"]
    best = from_bytes(foreign, cp_isolation=pages).best()
    return best.encoding if best else "latin-1"
