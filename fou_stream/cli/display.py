"""Tables and notes for the terminal. Users' text is shown, never obeyed."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import msgspec

from fou_stream.inference.results import Estimate, Interval

if TYPE_CHECKING:
    from rich.table import Table

_COUNTS = {
    "missing": "missing samples",
    "stray": "stray times dropped",
    "gaps": "gaps that no filter spans",
    "resets": "counter resets",
    "spikes": "spikes left out",
}
_ADVICE = {
    "constant": "the values do not vary",
    "no_mean_reversion": "λ cannot be told from 0, so the half-life has only a lower bound",
    "poor_fit": "no one H fits all scales, so the bands are widened; see --plot, --scales, --noise",
}
_TRY_INCREMENT = "if these are returns or amounts per step, use --kind increment"
_COARSE = {
    "two_scale": "dt is long beside 1/λ, which biases this method; use --method multiscale",
    "multiscale": f"the path forgets within a step; sample it more finely, or {_TRY_INCREMENT}",
}


def printable(text: str) -> str:
    """With control characters spelled out, so that they cannot move the cursor or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def print_json(item: Any) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(item) + b"\n")
    sys.stdout.buffer.flush()


def remarks(
    estimate: Estimate | None, counts: Mapping[str, int], kind: str, method: str
) -> list[str]:
    """What happened to a stream's ticks, and what to do about its flags."""
    found = [f"{counts[name]:,} {what}" for name, what in _COUNTS.items() if counts.get(name)]
    if again := counts.get("late", 0) + counts.get("repeated", 0):
        fate = "" if kind == "price" else " dropped"
        found.append(f"{again:,} repeated or earlier times{fate}")
    if counts.get("surplus") and kind in ("level", "increment"):
        hint = "; to sum them use --kind event" * (kind == "increment")
        found.append(f"{counts['surplus']:,} ticks dropped whose step of dt already had one{hint}")
    lines = [", ".join(found)] if found else []
    if estimate is None:
        return [*lines, "too few consecutive samples for an estimate"]
    advice = _ADVICE | {
        "hurst_out_of_range": _out_of_range(estimate, kind),
        "coarse_sampling": _COARSE[method],
    }
    return lines + [f"{flag}: {advice[flag]}" for flag in sorted(estimate.flags)]


def _out_of_range(estimate: Estimate, kind: str) -> str:
    finest = [octave.observed for octave in estimate.spectrum[:2]]
    too_smooth = len(finest) == 2 and finest[1] > 2 * finest[0]
    if kind in ("level", "price"):
        if too_smooth:
            return "H is not below 1; a strong cycle can do that, or a sum of sums"
        return f"H is not above 0; {_TRY_INCREMENT}"
    if too_smooth:
        return "H is not below 1; if the values are the path itself, use --kind level"
    return "H is not above 0; the values may have been differenced twice"


def _band(band: Interval[Any] | None, form: str) -> str:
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
        "H": _band(estimate.hurst, ".3f"),
        "σ": _band(estimate.sigma, ".4g"),
        "λ": _band(estimate.lam, ".3g"),
        "half-life": _band(estimate.half_life, ".3g"),
        "noise": _band(estimate.noise, ".3g"),
        "scales": "{}-{}".format(*estimate.scales) if estimate.scales else "-",
        "flags": " ".join(sorted(estimate.flags)) or "-",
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
