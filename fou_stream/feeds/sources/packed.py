"""Compressed streams, archives, and the names of binary formats that are not read."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import zstandard

DAMAGE = (
    OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError, zipfile.BadZipFile,
    tarfile.TarError,
)  # fmt: skip
ZIP = b"PK\x03\x04"
_TAR = slice(257, 262), b"ustar"
# In an archive, these stand beside the data.
_ASIDE = re.compile(
    r"(?i)(^|/)(__macosx/|\.(?!\.?/)|readme|licen[cs]e|thumbs\.db)"
    r"|\.(md|pdf|html?|checksum|sha\d+|md5)$"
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


class _ZstdFrame:
    """With the interface of the standard library's decompressors."""

    def __init__(self) -> None:
        self._frame = zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj()
        self._input = b""
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, most: int) -> bytes:
        """A little at a time, since a byte can stand for 32,000."""
        data = self._input + data
        piece, self._input = self._frame.decompress(data[:1024]), data[1024:]
        self.eof, self.needs_input = self._frame.eof, not self._input
        self.unused_data = self._frame.unused_data + self._input
        return piece


def _frames(file: Any, begin: Callable[[], Any]) -> Iterator[bytes]:
    """Of a stream that may have several, with zeros between them.

    The libraries' own readers stop at what they do not understand, and take that for the end.
    """
    data = file.read1(1 << 16)
    while data:
        if data := data.lstrip(b"\0"):
            frame = begin()
            yield frame.decompress(data, 1 << 21)
            while not frame.eof:
                data = file.read1(1 << 16) if frame.needs_input else b""
                if frame.needs_input and not data:
                    raise EOFError("it ends within a frame")
                yield frame.decompress(data, 1 << 21)
            data = frame.unused_data
        data = data or file.read1(1 << 16)


class _Pieces(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = filter(None, pieces)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def as_file(pieces: Iterator[bytes]) -> Any:
    return io.BufferedReader(_Pieces(pieces))


_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    rb"BZh[1-9]": lambda file: as_file(_frames(file, bz2.BZ2Decompressor)),
    rb"\xfd7zXZ": lambda file: as_file(_frames(file, lzma.LZMADecompressor)),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda file: as_file(_frames(file, _ZstdFrame)),
}


def unpacked(file: Any) -> Any:
    """The file itself, if it is not compressed."""
    start = file.peek(8)
    return next(
        (wrap(file) for magic, wrap in _COMPRESSIONS.items() if re.match(magic, start)), file
    )


def is_tar(head: bytes) -> bool:
    place, magic = _TAR
    return head[place] == magic and b"\0" in head[: place.start]


def is_aside(name: str) -> bool:
    return bool(_ASIDE.search(name))


def zip_members(archive: zipfile.ZipFile) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each file's name, and what opens it."""
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        if not member.is_dir():
            yield member.filename, lambda member=member: archive.open(member)  # type: ignore[misc]


def tar_members(pieces: Iterator[bytes]) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The same. Each must be read before the next is asked for."""
    content = as_file(pieces)
    # With `ignore_zeros`, archives that were joined are read to the end.
    with tarfile.open(fileobj=content, mode="r|", ignore_zeros=True) as archive:
        for member in archive:
            if member.isfile():
                yield member.name, lambda member=member: archive.extractfile(member)  # type: ignore[misc]


def binary_kind(head: bytes) -> str | None:
    """What a file that starts so is, if it is not text."""
    start = head[:4096]
    controls = len(start) - len(start.translate(None, bytes([*range(9), *range(14, 26)])))
    # A few may stand in the names of a text, but then its other bytes are UTF-8.
    most = 2 if "\ufffd" in start.decode(errors="replace")[:-1] else len(start) // 10
    if b"\0" not in start and controls <= max(most, 2) and not head.startswith(b"%PDF"):
        return None
    for magic, kind in _OTHERS.items():
        if head.startswith(magic):
            return kind
    import puremagic

    try:
        return f"a file of the kind {puremagic.magic_string(head)[0].name!r}"
    except (puremagic.PureError, IndexError):
        return "a binary file of no known kind"
