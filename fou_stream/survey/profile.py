"""How a stream is to be estimated: the settings that were given, and those left to be found."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import msgspec

from fou_stream.core.declaration import declared, gather
from fou_stream.core.settings import EARLIEST_DATE, Settings
from fou_stream.detection.settings import DriftSettings
from fou_stream.inference.options import Options

DEFAULT_HALFLIFE = 4096.0  # longer gives narrower bands, and follows a change more slowly
OF_TIME = ("dt", "consecutive", "time_unit", "max_gap")
# The settings that may be `auto`, and those that are found along with each.
_FINDABLE = {
    "dt": OF_TIME[1:],
    "kind": ("counter_bits", "marker", "filled"),
    "period": ("timezone",),
}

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

    def but(self, **changes: Any) -> "Profile":
        return msgspec.structs.replace(self, **changes)

    def of_time(self) -> "Profile":
        """With only the settings for time left to be found."""
        return self.but(auto=tuple(name for name in self.auto if name in OF_TIME))

    def settings(self, live: bool = False) -> Settings:
        """A live feed forgets unless told otherwise: an infinite half-life keeps all history."""
        values = msgspec.structs.asdict(self)
        if live and self.refit_every == math.inf:
            raise ValueError("refit_every must be finite, as nothing else refits a live stream")
        if live and self.halflife is None and self.window is None:
            values["halflife"] = DEFAULT_HALFLIFE
        return gather(Settings, values)

    def options(self, live: bool = False) -> Options:
        """A live feed is fitted from its last change on, unless told otherwise."""
        values = {name: getattr(self, name) for name in declared(Options)}
        values["recent"] = live if self.recent is None else self.recent
        return Options(**values, kind_found="kind" in self.auto)

    def drift(self) -> DriftSettings:
        return gather(DriftSettings, msgspec.structs.asdict(self))

    def check(self) -> None:
        self.settings(), self.options(), self.drift()


def with_auto(given: Mapping[str, Any], as_file: bool = False) -> dict[str, Any]:
    """The arguments of a `Profile` in which an unset kind, step or period is to be found.

    A worker takes a given kind or dt as `FOU` does. For a file, what goes with them is still found.
    """
    values = {
        name: value
        for name, value in given.items()
        if str(value).strip().lower() != "auto" or name not in _FINDABLE
    }
    if values.get("counter_bits"):
        values.setdefault("kind", "counter")
    if values.get("method") == "two_scale" and "period" not in given:
        values["period"] = None  # the paper's formula is for the values as they are
    auto = [
        name
        for main, others in _FINDABLE.items()
        for name in (main, *others)
        if name not in values and (as_file or main not in values)
    ]
    start: dict[str, Any] = {"kind": "increment"} if values.get("log") else {}
    spans = [
        span for name in ("period", "max_gap") if isinstance(span := values.get(name), int | float)
    ]
    if 0 < (shortest := min(spans, default=2)) < 2:  # which the default step would not suit
        start["dt"] = shortest / 2
    return start | values | {"auto": tuple(auto)}


class Context(NamedTuple):
    """What is known of a stream beside its ticks.

    Attributes
    ----------
    dated
        Whether its times are dates, or its steps seconds. If None, the times' size tells.
    declared
        What its source says that it is. A `price` is one unless it is 0 or less, as a volume is.
    timezone
        That of its times, if they have one that may change its clocks.
    """

    name: str = ""
    dated: bool | None = None
    declared: Literal["counter", "gauge", "price"] | None = None
    timezone: str | None = None

    def is_dated(self, time: float) -> bool:
        return bool(abs(time) > EARLIEST_DATE) if self.dated is None else self.dated
