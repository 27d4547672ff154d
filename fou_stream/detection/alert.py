"""The one record of an alert, in its feed's own time."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import msgspec

Kind: TypeAlias = Literal["drift", "reversion_broken", "surge", "drop", "stale"]
KINDS: tuple[Kind, ...] = get_args(Kind)


class When(NamedTuple):
    """A count of the stream's ticks, and a time in seconds if they have any."""

    tick: int
    time: float | None

    @property
    def place(self) -> float:
        """On an axis."""
        return self.tick if self.time is None else self.time


class Slopes(NamedTuple):
    """A drift as its test saw it. These are the fields of an `Alarm`, with their times."""

    hurst_before: float
    hurst_after: float
    sample: int
    since_sample: int
    t: float | None
    since_t: float | None
    scales: tuple[int, int]


class Alert(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """An incident has one, which is replaced as more becomes known.

    Attributes
    ----------
    before, after
        Of a drift, H by the fits. Of a surge or a drop, the value that was expected and the one
        that lay furthest from it.
    is_rough
        Whether a drift's `after` still rests on its test, since no fit has found the change.
    is_accepted
        Whether it ended without a recovery: what it told of became usual, or the stream expired.
    """

    kind: Kind
    began: When
    raised: When
    ended: When | None = None
    before: float | None = None
    after: float | None = None
    is_rough: bool = False
    is_accepted: bool = False
    slopes: Slopes | None = None

    @property
    def key(self) -> str:
        """The same for every version of it."""
        return f"{self.kind} {self.raised.tick} {self.raised.time}"

    def but(self, **changes: object) -> "Alert":
        return msgspec.structs.replace(self, **changes)


def kinds_in(text: str) -> tuple[Kind, ...]:
    """Those between commas, or `all`."""
    words = text.replace(",", " ").split()
    if not words or set(words) - {*KINDS, "all"}:
        raise ValueError(f"--alert-on takes all, or some of {', '.join(KINDS)}; not {text!r}")
    return tuple(kind for kind in KINDS if kind in words or "all" in words)
