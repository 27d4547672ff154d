"""InfluxDB's line protocol, which Telegraf writes by default."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

_NAME = r"(?:[^,= \\]|\\.)+"
_MEASUREMENT = r"(?:[^,\s#{\[\\]|\\.)(?:[^, \\]|\\.)*"
_FIELD = rf'({_NAME})=("(?:[^"\\]|\\.)*"|[^, "]+)'
_TAG = rf",({_NAME})=((?:[^, \\]|\\.)+)"
_LINE = re.compile(
    rf"\s*(?P<name>{_MEASUREMENT})(?P<tags>(?:{_TAG})*) +(?P<fields>{_FIELD}(?:,{_FIELD})*)"
    r"(?: +(?P<time>-?\d+))?\s*"
)
_NUMBER = re.compile(r"([-+]?\d+)[iu]?|([-+]?[\d.]+(?:[eE][-+]?\d+)?)[iu]?")
_ESCAPE = re.compile(r"\\([,= \"\\])")
_NO_POINT = re.compile(rb"\s*(#|CREATE (DATABASE|RETENTION POLICY) )")  # the last two of an export
_OPEN_STRING = re.compile(rb'[ ,][^,= ]+="(?:[^"\\]|\\.)*\Z')
_LONGEST_STRING = 1 << 16  # bytes, in InfluxDB


class Point(NamedTuple):
    """`message` is shaped as Telegraf's JSON, and has the tags and fields by their bare names too.

    Those may be called anything, so nothing but a user's path is looked up there.
    """

    series: str
    fields: dict[str, Any]
    timestamp: int | None
    message: dict[str, Any]


def is_line(line: bytes) -> bool:
    return b"=" in line and _LINE.fullmatch(line.decode(errors="replace")) is not None


def is_comment(line: bytes) -> bool:
    return bool(_NO_POINT.match(line))


def whole_lines(lines: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    """Each with its index. A string may hold line ends, and its line then goes on."""
    start, pending = 0, b""
    for index, line in enumerate(lines):
        start, line = (start, pending + b"\n" + line) if pending else (index, line)
        is_open = b'="' in line and len(line) < _LONGEST_STRING and _OPEN_STRING.search(line)
        pending = line if is_open and not is_comment(line) and not is_line(line) else b""
        if not pending:
            yield start, line
    if pending:
        yield start, pending


def first_line(data: bytes) -> bytes:
    """That is meant to be a point."""
    lines = whole_lines(data.lstrip()[: 2 * _LONGEST_STRING].split(b"\n")) if b"=" in data else ()
    return next((line for _, line in lines if line.strip() and not is_comment(line)), b"")


def parse(data: bytes) -> list[Point]:
    """Raises ValueError."""
    points = []
    for _, raw in whole_lines(data.split(b"\n")):
        line = raw.decode(errors="backslashreplace")
        if not line.strip() or is_comment(raw):
            continue
        if not (found := _LINE.fullmatch(line)):
            raise ValueError(f"{line[:80]!r} is not in line protocol")
        tags = {_plain(name): _plain(text) for name, text in re.findall(_TAG, found["tags"])}
        fields = {_plain(name): _value(text) for name, text in re.findall(_FIELD, found["fields"])}
        name, time = _plain(found["name"]), int(found["time"]) if found["time"] else None
        series = ",".join([name, *(f"{tag}={tags[tag]}" for tag in sorted(tags))])
        message = (
            {"name": name, "series": series} | tags | fields | {"tags": tags, "fields": fields}
        )
        message |= {} if time is None else {"timestamp": time}
        points.append(Point(series, fields, time, message))
    return points


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _value(text: str) -> float | str:
    if not (number := _NUMBER.fullmatch(text)):
        return _plain(text.strip('"'))
    return int(number[1]) if number[1] else float(number[2])
