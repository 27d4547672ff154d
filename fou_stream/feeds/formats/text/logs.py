"""Lines that name their own fields, as `key=value`, as JSON, or in the way of a well-known tool."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells.written import ends_in_a_word, is_stamp
from fou_stream.feeds.formats.table import Preset, Records
from fou_stream.feeds.formats.text.last_line import CUT
from fou_stream.feeds.messages.decoding import parse_json
from fou_stream.feeds.sources.source import Blocks, Source

_Fields = dict[str, Any]

_PAIR = re.compile(r'(?<![^\s,;])([A-Za-z_@][\w.@\-]*)=("(?:[^"\\]|\\.)*"|[^\s"]*?)[,;]?(?=\s|$)')
_REPLY = re.compile(
    r"(?:.*?\[(?P<clock>\d{9,}[\d.]*)\] )?.* from (?P<host>\S+?)(?: \(\S+\))?[:,] "
    r"(?:.*seq=(?P<seq>\d+))?.*time[=<] ?(?P<rtt>[\d.,]+) ?ms(?!.*DUP!)"
)
_NO_REPLY = re.compile(r"Request timed out|Reply from .* unreachable")  # on Windows
_SEQUENCE = 1 << 16  # where ping's numbers start over
_INTERVAL = re.compile(
    r"\[ *(?P<stream>\w+)\](?P<way>\[[\w-]+\])? +(?P<start>[\d.]+)- ?[\d.]+ +sec +[\d.]+ +\w+ +"
    r"(?P<rate>[\d.]+) +(?P<prefix>[KMGT]?)(?P<unit>bits|Bytes)/sec(?!.*(sender|receiver|omitted))"
)
_BEFORE_JSON = re.compile(r'[^{"]+\{"[^"]+" ?:.*\}\s*')
_LONGEST = 2000  # characters of a line, by which the others are told
_WORDS = 6  # that a time at the start of a line may have


class Log(NamedTuple):
    """`fields` gives None for a line that is not one of its rows."""

    name: str
    fields: Callable[[str], _Fields | None]
    preset: Preset = Preset()


class _Ping:
    """A reply's time is when its request left, or else its number. So a lost one is missing."""

    def __init__(self) -> None:
        self._number = 0

    def __call__(self, line: str) -> _Fields | None:
        found = _REPLY.match(line)
        if not found and not _NO_REPLY.search(line):
            return None
        sent = int(found["seq"]) if found and found["seq"] else self._number + 1
        self._number += (sent - self._number + _SEQUENCE // 2) % _SEQUENCE - _SEQUENCE // 2
        rtt = found and float(found["rtt"].replace(",", "."))
        sent_at = found and found["clock"] and f"{float(found['clock']) - (rtt or 0) / 1000:.6f}"
        return found and {"time": sent_at or self._number, "round trip in ms": rtt}


def _iperf(line: str) -> _Fields | None:
    if not (found := _INTERVAL.search(line)):
        return None
    base, bits = (1000, 1) if found["unit"] == "bits" else (1024, 8)
    rate = float(found["rate"]) * bits * base ** " KMGT".index(found["prefix"] or " ")
    stream = found["stream"] + (found["way"] or "")
    return {"start": float(found["start"]), "stream": stream, "bits_per_second": rate}


def _pairs(line: str) -> _Fields | None:
    pairs = list(_PAIR.finditer(line))
    if not pairs:
        return None
    return _with_time(line[: pairs[0].start()], {pair[1]: pair[2].strip('"') for pair in pairs})


def _message(line: str) -> _Fields | None:
    """Raises ValueError."""
    before, brace, rest = line.partition('{"')
    return _with_time(before, parse_json((brace + rest).encode())) if brace else None


def _with_time(before: str, fields: _Fields) -> _Fields:
    """That which stands before the fields, if one does."""
    words = re.sub(r"(?<=\d)[,;|](?!\d)|\t", " ", before).split()[:_WORDS]
    starts = (" ".join(words[:count]).rstrip(":,") for count in range(len(words), 0, -1))
    for start in starts:
        epoch = re.fullmatch(r"\[?(\d{9,}(\.\d+)?)\]?", start)
        if epoch or (is_stamp(start) and not ends_in_a_word(start)):
            return {"timestamp": epoch[1] if epoch else start} | fields
    return fields


def recognise(lines: list[str]) -> Log | None:
    """From the first few."""
    if sum(bool(_BEFORE_JSON.fullmatch(line)) for line in lines) > len(lines) / 2:
        return Log("lines that end in JSON", _message)
    lines = [line[:_LONGEST] for line in lines]
    ping = Preset("time", "round trip in ms", (), "increment", unordered=True)
    iperf = Preset("start", "bits_per_second", ("stream",), "increment")
    if sum(map(bool, map(_REPLY.match, lines))) > 1:
        return Log("the output of ping", _Ping(), ping)
    if sum(map(bool, map(_INTERVAL.search, lines))) > 1:
        return Log("the output of iperf", _iperf, iperf)
    # In a table, only a cell here and there has a sign of equality.
    named = [line for line in lines if _PAIR.search(line) and not re.match(r"[^= ]*[,;\t|]", line)]
    numbers = sum(bool(re.search(r'="?[-+]?\d', line)) for line in named)
    return Log("lines of key=value", _pairs) if numbers > len(lines) / 2 else None


def records(log: Log, blocks: Blocks, source: Source, notes: Notes) -> Iterator[Records]:
    for first, block in blocks:
        found = []
        for line, text in enumerate(block.decode(errors="replace").split("\n")[:-1], first):
            if line == source.unterminated:
                notes.skip(CUT, [line])
                continue
            try:
                fields = log.fields(text)
            except ValueError as error:
                source.reject(line, "malformed", str(error))
                continue
            if fields is None:
                notes.skip("not a measurement" if text.strip() else "empty", [line])
            else:
                found.append((line, fields))
        yield found
