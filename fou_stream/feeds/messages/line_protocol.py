"""InfluxDB's line protocol, which Telegraf writes by default."""

import re
from typing import Any

_NAME = r"(?:[^,= \\]|\\.)+"
_MEASUREMENT = r"(?:[^,\s#{\[\\]|\\.)(?:[^, \\]|\\.)*"
_FIELD = rf'({_NAME})=("(?:[^"\\]|\\.)*"|[^, "]+)'
_TAG = rf",({_NAME})=((?:[^, \\]|\\.)+)"
_LINE = re.compile(
    rf"\s*(?P<name>{_MEASUREMENT})(?P<tags>(?:{_TAG})*) +(?P<fields>{_FIELD}(?:,{_FIELD})*)"
    r"(?: +(?P<time>-?\d+))?\s*"
)
_NUMBER = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)[iu]?")
_ESCAPE = re.compile(r"\\([,= \"\\])")


def is_line(line: bytes) -> bool:
    return b"=" in line and _LINE.fullmatch(line.decode(errors="replace")) is not None


def parse(data: bytes) -> list[dict[str, Any]]:
    """A point for each line, shaped as Telegraf's JSON has it. Raises ValueError.

    Its tags and fields are there under their bare names too, and `series` is what identifies it.
    """
    points = []
    for line in data.decode(errors="backslashreplace").split("\n"):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if not (found := _LINE.fullmatch(line)):
            raise ValueError(f"{line[:80]!r} is not in line protocol")
        tags = {_plain(name): _plain(text) for name, text in re.findall(_TAG, found["tags"])}
        fields = {_plain(name): _value(text) for name, text in re.findall(_FIELD, found["fields"])}
        name = _plain(found["name"])
        series = ",".join([name, *(f"{tag}={tags[tag]}" for tag in sorted(tags))])
        point = {"name": name, "series": series} | tags | fields | {"tags": tags, "fields": fields}
        points.append(point | ({"timestamp": int(found["time"])} if found["time"] else {}))
    return points


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _value(text: str) -> float | str:
    number = _NUMBER.fullmatch(text)
    return float(number[1]) if number else _plain(text.strip('"'))
