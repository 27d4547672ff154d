"""How a setting is declared: a dataclass field with its default, its help and its check.

Flags, config keys and snapshots are made from these fields. Nothing here needs NumPy, so `--help`
does not wait for it.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, Literal, TypeAlias, TypeVar, cast, get_args, get_origin

# From a setting's name, its value and its group, to the value that is kept. Raises ValueError.
Check: TypeAlias = Callable[[str, Any, Any], Any]
# A number, or one that depends on other settings of the group.
_Limit: TypeAlias = float | Callable[[Any], float]
_Group = TypeVar("_Group")


@dataclasses.dataclass(frozen=True, slots=True)
class Setting:
    """`parse` reads the text of a flag, where the type alone does not say how."""

    name: str
    type: Any
    default: Any
    help: str
    check: Check | None
    parse: Callable[[str], Any] | None
    metavar: str | None


def setting(
    default: Any,
    help: str,
    check: Check | None = None,
    *,
    parse: Callable[[str], Any] | None = None,
    metavar: str | None = None,
) -> Any:
    details = {"help": help, "check": check, "parse": parse, "metavar": metavar}
    return dataclasses.field(default=default, metadata=details)


@functools.cache
def declared(*groups: Any) -> Mapping[str, Setting]:
    """The settings of these dataclasses, by name."""
    return {
        field.name: Setting(field.name, field.type, field.default, **field.metadata)
        for group in groups
        for field in dataclasses.fields(group)
        if field.metadata
    }


def gather(group: type[_Group], values: Mapping[str, Any]) -> _Group:
    """A group of settings from those of `values` that belong to it."""
    names = declared(cast(Any, group))
    return group(**{name: values[name] for name in names if name in values})


def arguments_of(group: Any) -> dict[str, Any]:
    """What `gather` would make it from."""
    return {name: getattr(group, name) for name in declared(cast(Any, type(group)))}


def keep_arguments(owner: Any, arguments: Mapping[str, Any]) -> None:
    """As attributes of the same names, by which river clones an object. Its `name` is river's."""
    for name, value in list(arguments.items()):
        if name not in ("self", "name", "__class__"):
            setattr(owner, name, value)


def check_all(group: Any) -> None:
    """Check a frozen group's values in their order, and keep what the checks make of them."""
    for name, default, choices, check in _checks(type(group)):  # type: ignore[arg-type]
        value = getattr(group, name)
        if choices and value not in choices:
            raise ValueError(
                f"{name} must be {', '.join(choices[:-1])} or {choices[-1]}, not {value!r}"
            )
        if check and not (value is None and default is None):
            object.__setattr__(group, name, check(name, value, group))


@functools.cache
def _checks(group: Any) -> list[tuple[str, Any, tuple[str, ...], Check | None]]:
    return [
        (s.name, s.default, get_args(s.type) if get_origin(s.type) is Literal else (), s.check)
        for s in declared(group).values()
    ]


def number(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a float, or an error that names the setting and its range."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not real or not low <= value <= high:
        limits = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be a number {limits}, not {value!r}")
    return float(value)


def between(low: _Limit, high: float) -> Check:
    return lambda name, value, group: number(
        name, value, low(group) if callable(low) else low, high
    )
