"""Compressed streams, zip archives, and the names of binary formats that are not read."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

import zstandard

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError, zipfile.BadZipFile)
ZIP = b"PK\x03\x04"
# In an archive, these stand beside the data.
_ASIDE = re.compile(
    r"(?i)(^|/)(__macosx/|\.|readme|licen[cs]e|thumbs\.db)|\.(md|pdf|html?|checksum|sha\d+|md5)$"
)
# Formats of data that puremagic does not know.
_OTHERS = {
    b"\x89HDF": "an HDF5 file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"MATLAB ": "a MATLAB file",
    b"Obj\x01": "an Avro file",
    b"\x80\x04\x95": "a pickle of Python",
    b"\x80\x05\x95": "a pickle of Python",
    b"ORC": "an ORC file",
    b"RRD\0": "a round-robin database, which `rrdtool fetch` can print",
    b"RDX": "a saved workspace of R",
    b"X\n\0\0\0": "a saved object of R",
}


class _Zstd:
    """zstandard's own reader takes a stream that is cut short for a whole one."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._frame = zstandard.ZstdDecompressor().decompressobj()
        self._input = self._output = b""

    def read1(self, size: int) -> bytes:
        while not self._output:
            self._input = self._input or self._file.read1(1 << 16)
            if not self._input:
                if self._frame.eof:
                    return b""
                raise EOFError("it ends within a frame")
            if self._frame.eof:
                self._frame = zstandard.ZstdDecompressor().decompressobj()
            # A little at a time, since a byte can stand for 32,000.
            piece, self._input = self._input[:1024], self._input[1024:]
            self._output = self._frame.decompress(piece)
            self._input = self._frame.unused_data + self._input
        piece, self._output = self._output[:size], self._output[size:]
        return piece

    def read(self, size: int) -> bytes:
        pieces = bytearray()
        while len(pieces) < size and (piece := self.read1(size - len(pieces))):
            pieces += piece
        return bytes(pieces)


_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    rb"BZh[1-9]": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
    rb"\x28\xb5\x2f\xfd": _Zstd,
}


def unpacked(file: Any) -> Any:
    """The file itself, if it is not compressed."""
    start = file.peek(8)
    return next(
        (wrap(file) for magic, wrap in _COMPRESSIONS.items() if re.match(magic, start)), file
    )


def members(archive: zipfile.ZipFile) -> tuple[list[str], list[str]]:
    """The names of the files that may hold data, and of the others."""
    names = sorted(member.filename for member in archive.infolist() if not member.is_dir())
    return [n for n in names if not _ASIDE.search(n)], [n for n in names if _ASIDE.search(n)]


def binary_kind(head: bytes) -> str | None:
    """What a file that starts so is, if it is not text."""
    controls = len(head[:4096]) - len(
        head[:4096].translate(None, bytes([*range(9), *range(14, 26)]))
    )
    if b"\0" not in head[:4096] and controls < 3 and not head.startswith(b"%PDF"):
        return None
    for magic, kind in _OTHERS.items():
        if head.startswith(magic):
            return kind
    import puremagic

    try:
        return f"a file of the kind {puremagic.magic_string(head)[0].name!r}"
    except (puremagic.PureError, IndexError):
        return "a binary file of no known kind"
