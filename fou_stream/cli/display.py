"""Writing to the terminal. Users' text is shown, never obeyed."""

import json
import os
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import msgspec
from rich.cells import cell_len

from fou_stream.analysis.prose.names import printable, told_apart
from fou_stream.analysis.prose.tables import Row, cut, lines

_MOST_NAMED, _NAME = 8, 40  # streams before a note, and columns for each


def say(line: str) -> None:
    """A terminal would break it within a word, so there it is broken between two."""
    parts = [printable(line)]
    if width := width_of(sys.stderr):
        wrapper = textwrap.TextWrapper(width, subsequent_indent="  ")
        wrapper.break_long_words = wrapper.break_on_hyphens = False
        wrapper.width -= min(cell_len(parts[0]) - len(parts[0]), width // 4)  # wide characters
        parts = wrapper.wrap(parts[0])
    print(*parts, sep="\n", file=sys.stderr, flush=True)


def print_table(rows: Sequence[Row], cards: bool = True) -> None:
    print(*lines(rows, width_of(sys.stdout), cards), sep="\n", flush=True)


def say_of(stream: str, line: str) -> None:
    say(f"{cut(stream, _NAME)}: {line}")


def say_left_out(omissions: Sequence[str], rejected: Mapping[str, int]) -> None:
    """At the end of a live source's input."""
    for line in omissions:
        say(line)
    for reason, count in rejected.items():
        say(f"{count:,} in all counted as {reason}")


def say_once(notes: Mapping[str, Sequence[str]]) -> None:
    """Each of the streams' notes, after the names of those that have it."""
    having: dict[str, list[str]] = {}
    short = told_apart(list(notes))
    for stream, own in notes.items():
        for note in own:
            having.setdefault(note, []).append(short[stream])
    for note, streams in having.items():
        named, more = streams[:_MOST_NAMED], len(streams) - _MOST_NAMED
        who = ", ".join(cut(name, _NAME) for name in named) + f" and {more:,} more" * (more > 0)
        if len(streams) == 1:
            say_of(streams[0], note)
        else:
            everyone = len(notes) == len(streams) > 2
            say(f"all {len(notes):,} streams: {note}" if everyone else f"{who}: {note}")


def width_of(stream: TextIO) -> int | None:
    """In columns. A pipe has none, since a program may count on a line for each stream."""
    if not stream.isatty():
        return None
    given = os.environ.get("COLUMNS", "")
    return (given.isdecimal() and int(given)) or os.get_terminal_size(stream.fileno()).columns or 80


def print_json(item: Any) -> None:
    """Characters that a terminal would obey are escaped, which JSON lets any be."""
    text = msgspec.json.encode(item).decode()
    if not text.isprintable():
        text = "".join(
            c if c.isprintable() else json.dumps(c)[1:-1].replace("\x7f", "\\u007f") for c in text
        )
    sys.stdout.buffer.write(text.encode() + b"\n")
    sys.stdout.buffer.flush()
