"""Tables and notes for the terminal. Users' text is shown, never obeyed."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import msgspec

from fou_stream.inference.results import Estimate, Interval

if TYPE_CHECKING:
    from rich.table import Table


def printable(text: str) -> str:
    """With control characters spelled out, so that they cannot move the cursor or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def print_json(item: Any) -> None:
    """Characters that a terminal would obey are escaped, which JSON lets any be."""
    text = msgspec.json.encode(item).decode()
    if not text.isprintable():
        text = "".join(
            c if c.isprintable() else json.dumps(c)[1:-1].replace("\x7f", "\\u007f") for c in text
        )
    sys.stdout.buffer.write(text.encode() + b"\n")
    sys.stdout.buffer.flush()


def band_text(band: Interval[Any] | None, form: str) -> str:
    if band is None:
        return "-"
    if band.value is None:
        return f"> {band.low:{form}}"
    return f"{band.value:{form}} [{band.low:{form}}, {band.high:{form}}]"


def cells(estimate: Estimate | None) -> dict[str, str]:
    if estimate is None:
        return {"n": "-", "H": "warming up"}
    return {
        "n": f"{estimate.n:,}",
        "H": band_text(estimate.hurst, ".3f"),
        "σ": band_text(estimate.sigma, ".4g"),
        "λ": band_text(estimate.lam, ".3g"),
        "half-life": band_text(estimate.half_life, ".3g"),
        "noise": band_text(estimate.noise, ".3g"),
        "scales": "{}-{}".format(*estimate.scales) if estimate.scales else "-",
        "flags": " ".join(sorted(estimate.flags)) or "-",
        "effects": " ".join(sorted(estimate.effects)) or "-",
        "α": "-" if estimate.hurst else band_text(estimate.alpha, ".3f"),
    }


def table(rows: Sequence[Mapping[str, str]], without: Iterable[str] = ()) -> "Table":
    """Columns with nothing in them are left out."""
    from rich.table import Table
    from rich.text import Text

    result = Table(box=None, pad_edge=False, header_style="bold")
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True)[:1] for name in row)
    shown = [n for n in names if n not in without and any(row.get(n, "-") != "-" for row in rows)]
    for name in shown:
        result.add_column(
            name, overflow="fold", justify="right" if name in ("n", "drifts") else "left"
        )
    for row in rows:
        result.add_row(*(Text(printable(row.get(name, "-"))) for name in shown))
    return result


def print_table(rows: Sequence[Mapping[str, str]]) -> None:
    from rich.console import Console

    Console(width=None if sys.stdout.isatty() else 10_000).print(table(rows))
