"""A result as JSON has it. Keys keep their order for ever, so new ones go last."""

from collections.abc import Sequence
from typing import Any

import msgspec

from fou_stream.analysis.prose.notes import Note, chosen
from fou_stream.core.declaration import declared
from fou_stream.core.settings import Settings
from fou_stream.inference.results import Estimate, Interval


def estimate_json(
    stream: str,
    estimate: Estimate | None,
    first: dict[str, Any],
    second: dict[str, Any],
    third: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """During warm-up its fields are null.

    A command's own keys stand where each release ended: `first` after the flags, `second` after
    the sd, and `third` after `wander`.
    """
    fields = dict.fromkeys(Estimate.__dataclass_fields__) | msgspec.to_builtins(estimate or {})
    for name in ("flags", "effects"):
        fields[name] = sorted(fields[name] or ())
    row: dict[str, Any] = {"stream": stream}
    for name, value in fields.items():
        row |= {name: value} | {"flags": first, "sd": second}.get(name, {})
    newest = {name: row.pop(name) for name in ("halving_time", "reversion_pvalue")}
    return row | (third or {}) | newest


def forecast_json(steps: int, band: Interval[float] | None) -> dict[str, Any] | None:
    return {"steps": steps, **vars(band)} if band else None


def findings_json(settings: Settings, notes: Sequence[Note], own: dict[str, Any]) -> dict[str, Any]:
    """What follows the estimate. A command's `own` keys stand where release 1.2 ended."""
    main = {"kind": settings.kind, "dt": settings.dt, "period": settings.period}
    new = {"consecutive": settings.consecutive, "settings": arguments(settings), "notes": notes}
    return main | {"chosen": chosen(notes)} | own | new


def arguments(settings: Settings) -> dict[str, Any]:
    """Of `FOU`: the kind, and all others that do not have their defaults."""
    return {"kind": settings.kind} | {
        name: value
        for name, setting in declared(Settings).items()
        if (value := getattr(settings, name)) != setting.default
    }
