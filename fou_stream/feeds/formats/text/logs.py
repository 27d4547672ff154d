"""Lines that name their own fields, as `key=value` or in the way of a well-known tool."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells.written import is_stamp
from fou_stream.feeds.formats.table import Preset, Records
from fou_stream.feeds.formats.text.last_line import CUT
from fou_stream.feeds.sources.source import Blocks, Source

_Fields = dict[str, Any]

_PAIR = re.compile(r'(?<![^\s,;])([A-Za-z_@][\w.@\-]*)=("(?:[^"\\]|\\.)*"|[^\s"]*?)[,;]?(?=\s|$)')
_REPLY = re.compile(
    r"(?:\[(?P<clock>[\d.]+)\] )?.* from (?P<host>\S+?)(?: \(\S+\))?[:,] (?:.*seq=(?P<seq>\d+))?"
    r".*time[=<] ?(?P<rtt>[\d.,]+) ?ms(?!.*DUP!)"
)
_NO_REPLY = re.compile(r"Request timed out|Reply from .* unreachable")  # on Windows
_SEQUENCE = 1 << 16  # where ping's numbers start over
_INTERVAL = re.compile(
    r"\[ *(?P<stream>\w+)\](?P<way>\[[\w-]+\])? +(?P<start>[\d.]+)- ?[\d.]+ +sec +[\d.]+ +\w+ +"
    r"(?P<rate>[\d.]+) +(?P<prefix>[KMGT]?)(?P<unit>bits|Bytes)/sec(?!.*(sender|receiver|omitted))"
)
_WORDS = 6  # that a time at the start of a line may have


class Log(NamedTuple):
    """`fields` gives None for a line that is not one of its rows."""

    name: str
    fields: Callable[[str], _Fields | None]
    preset: Preset = Preset()


class _Ping:
    """A reply's number is its time, so that a packet that was lost is a missing sample."""

    def __init__(self) -> None:
        self._number = 0

    def __call__(self, line: str) -> _Fields | None:
        found = _REPLY.match(line)
        if not found and not _NO_REPLY.match(line):
            return None
        sent = int(found["seq"]) if found and found["seq"] else self._number + 1
        self._number += (sent - self._number + _SEQUENCE // 2) % _SEQUENCE - _SEQUENCE // 2
        rtt = found and float(found["rtt"].replace(",", "."))
        clock = found and found["clock"]
        return found and {"time": clock or self._number, "round trip in ms": rtt}


def _iperf(line: str) -> _Fields | None:
    if not (found := _INTERVAL.match(line)):
        return None
    base, bits = (1000, 1) if found["unit"] == "bits" else (1024, 8)
    rate = float(found["rate"]) * bits * base ** " KMGT".index(found["prefix"] or " ")
    stream = found["stream"] + (found["way"] or "")
    return {"start": float(found["start"]), "stream": stream, "bits_per_second": rate}


def _pairs(line: str) -> _Fields | None:
    """And the time that stands before them, if one does."""
    pairs = list(_PAIR.finditer(line))
    if not pairs:
        return None
    fields = {pair[1]: pair[2].strip('"') for pair in pairs}
    words = line[: pairs[0].start()].split()[:_WORDS]
    starts = (" ".join(words[:count]).rstrip(":,") for count in range(len(words), 0, -1))
    stamp = next((s for s in starts if is_stamp(s) or re.fullmatch(r"\d{9,}(\.\d+)?", s)), None)
    return fields if stamp is None else {"timestamp": stamp} | fields


def recognise(lines: list[str]) -> Log | None:
    """From the first few."""
    ping = Preset("time", "round trip in ms", ())
    iperf = Preset("start", "bits_per_second", ("stream",), "increment")
    if sum(map(bool, map(_REPLY.match, lines))) > 1:
        return Log("the output of ping", _Ping(), ping)
    if sum(map(bool, map(_INTERVAL.match, lines))) > 1:
        return Log("the output of iperf", _iperf, iperf)
    # In a table, only a cell here and there has a sign of equality.
    named = [line for line in lines if _PAIR.search(line) and not re.match(r"[^= ]*[,;\t|]", line)]
    numbers = sum(bool(re.search(r'="?[-+]?\d', line)) for line in named)
    return Log("lines of key=value", _pairs) if numbers > len(lines) / 2 else None


def records(log: Log, blocks: Blocks, source: Source, notes: Notes) -> Iterator[Records]:
    for first, block in blocks:
        found = []
        for line, text in enumerate(block.decode(errors="replace").split("\n")[:-1], first):
            try:
                fields = log.fields(text)
            except ValueError as error:
                raise source.error(line, str(error)) from None
            if line == source.unterminated:
                notes.skip(CUT, [line])
            elif fields is None:
                notes.skip("not a measurement" if text.strip() else "empty", [line])
            else:
                found.append((line, fields))
        yield found
