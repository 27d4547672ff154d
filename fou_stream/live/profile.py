"""How a stream is estimated, and how its estimate is written as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import msgspec

from fou_stream.core.declaration import declared, gather
from fou_stream.core.settings import Settings
from fou_stream.core.state import snapshot
from fou_stream.detection.settings import DriftSettings
from fou_stream.estimator import FOU
from fou_stream.inference.options import Options
from fou_stream.inference.results import Estimate

_FINDABLE = ("dt", "kind", "period")
DEFAULT_HALFLIFE = 4096.0  # longer gives narrower bands, and follows a change more slowly

if TYPE_CHECKING:

    class _Keys(Settings, Options, DriftSettings, msgspec.Struct, frozen=True):  # type: ignore[misc]
        def __init__(self, **values: Any) -> None: ...

else:
    _Keys = msgspec.defstruct(
        "_Keys",
        [
            (s.name, s.type, None if s.name == "recent" else s.default)  # files and feeds differ
            for s in declared(Settings, Options, DriftSettings).values()
        ],
        frozen=True,
        kw_only=True,
    )


class Profile(_Keys, frozen=True, kw_only=True):
    """Every setting of `FOU`, its `estimate` and `HurstDrift`, as flags or config gave it.

    `auto` names those that are to be found. Until then they have their defaults.
    """

    auto: tuple[str, ...] = ()

    def as_saved(self, estimator: bytes) -> "Profile":
        """With whatever was not given as this snapshot has it."""
        saved = gather(Settings, snapshot.unpack(snapshot.ESTIMATOR, estimator).arguments)
        unset = [name for name in ("counter_bits", "marker") if getattr(self, name) is None]
        found = {name: getattr(saved, name) for name in (*self.auto, *unset)}
        return msgspec.structs.replace(self, **found)

    def settings(self, forgetful: bool = True) -> Settings:
        """A live feed forgets unless told otherwise: an infinite half-life keeps all history."""
        values = msgspec.structs.asdict(self)
        if self.halflife is None and self.window is None and forgetful:
            values["halflife"] = DEFAULT_HALFLIFE
        return gather(Settings, values)

    def estimator(self, forgetful: bool = True) -> FOU:
        return FOU(**asdict(self.settings(forgetful)))

    def drift(self) -> DriftSettings:
        return gather(DriftSettings, msgspec.structs.asdict(self))

    def fit_arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in declared(Options)}

    def check(self) -> None:
        plan_for(self)


def with_auto(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a `Profile` in which an unset kind, step or period is to be found."""
    values = {
        name: value
        for name, value in given.items()
        if str(value).strip().lower() != "auto" or name not in _FINDABLE
    }
    if values.get("counter_bits"):
        values.setdefault("kind", "counter")
    auto = tuple(name for name in _FINDABLE if name not in values)
    return ({"kind": "increment"} if values.get("log") else {}) | values | {"auto": auto}


@dataclass(frozen=True, eq=False)
class Plan:
    """A live stream's profile, checked once for all the streams that share it."""

    profile: Profile
    settings: Settings
    options: Options
    drift: DriftSettings


@lru_cache(maxsize=1024)
def plan_for(profile: Profile) -> Plan:
    options = replace(Options(**profile.fit_arguments()), recent=profile.recent is not False)
    return Plan(profile, profile.settings(), options, profile.drift())


def estimate_json(
    stream: str, estimate: Estimate | None, first: dict[str, Any], second: dict[str, Any]
) -> dict[str, Any]:
    """An `Estimate` as JSON has it. During warm-up its fields are null.

    Keys keep their order for ever. So a command's own stand where releases 1.0 and 1.1 ended:
    `first` after the flags, and `second` after the sd.
    """
    fields = dict.fromkeys(Estimate.__dataclass_fields__) | msgspec.to_builtins(estimate or {})
    for name in ("flags", "effects"):
        fields[name] = sorted(fields[name] or ())
    row: dict[str, Any] = {"stream": stream}
    for name, value in fields.items():
        row |= {name: value} | {"flags": first, "sd": second}.get(name, {})
    return row


def read_with(settings: Settings, reasons: Sequence[str]) -> dict[str, Any]:
    """For JSON: the settings that can be found, and why those that were are what they are."""
    chosen = "; ".join(reasons) or None
    return {"kind": settings.kind, "dt": settings.dt, "period": settings.period, "chosen": chosen}
