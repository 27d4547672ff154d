"""Writing to the terminal. Users' text is shown, never obeyed."""

import json
import os
import sys
import textwrap
from typing import Any, TextIO

import msgspec


def printable(text: str) -> str:
    """With control characters spelled out, so that they cannot move the cursor or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(line: str) -> None:
    """A terminal would break it within a word, so there it is broken between two."""
    parts = [printable(line)]
    if width := width_of(sys.stderr):
        from rich.cells import cell_len

        wrapper = textwrap.TextWrapper(width, subsequent_indent="  ")
        wrapper.break_long_words = wrapper.break_on_hyphens = False
        wrapper.width -= min(cell_len(parts[0]) - len(parts[0]), width // 4)  # wide characters
        parts = wrapper.wrap(parts[0])
    print(*parts, sep="\n", file=sys.stderr, flush=True)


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
