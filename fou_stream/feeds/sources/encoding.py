"""Which encoding a text has."""

import codecs
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Encoding(NamedTuple):
    """The arguments of `bytes.decode`."""

    name: str
    on_bad_byte: str = "strict"


def guess(head: bytes) -> Encoding:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return Encoding(name)
    start = head[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return Encoding("utf-16-le" if odd > even else "utf-16-be")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if bad := text.count("\ufffd") - head.count("\ufffd".encode()):
        if len(text) - len(text.encode("ascii", "ignore")) < 3 * bad:
            return Encoding(_legacy(head))
        return Encoding("utf-8", "replace")  # a stray byte; in a number it is still an error
    return Encoding("utf-8")


def _legacy(head: bytes) -> str:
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
