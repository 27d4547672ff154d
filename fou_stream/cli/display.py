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
    "poor_fit": "one H does not describe all scales, so the bands are widened; see --plot, --scales and --noise",
}
_TRY_INCREMENT = "if these are returns or amounts per step, use --kind increment"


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
    path = kind in ("level", "price")
    rises = (
        len(estimate.spectrum) > 1
        and estimate.spectrum[1].observed > 2 * estimate.spectrum[0].observed
    )
    advice = _ADVICE | {
        "hurst_out_of_range": {
            (True, False): f"H is not above 0; {_TRY_INCREMENT}",
            (
                True,
                True,
            ): "H is not below 1; the path is smoother than the model allows, as with a daily cycle or a sum of sums",
            (False, True): "H is not below 1; if the values are the path itself, use --kind level",
            (False, False): "H is not above 0; the values may have been differenced twice",
        }[path, rises],
        "coarse_sampling": "dt is long beside 1/λ, which biases this method; use --method multiscale"
        if method == "two_scale"
        else f"the path forgets within a step; sample it more finely, or {_TRY_INCREMENT}",
    }
    return lines + [f"{flag}: {advice[flag]}" for flag in sorted(estimate.flags)]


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
