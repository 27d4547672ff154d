"""Ticks from a message: JSON, line protocol, or whatever a user's decoder reads."""

import array
import importlib
import json
import math
import re
import reprlib
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, TypeAlias

import msgspec
import numpy as np

from fou_stream.core.intake.inputs import to_value
from fou_stream.core.intake.origins import EXACT
from fou_stream.core.native import Array
from fou_stream.feeds.cells.spelling import Missing
from fou_stream.feeds.cells.stamps import MOST_SECONDS, check_format, parse_stamp
from fou_stream.feeds.messages import line_protocol
from fou_stream.feeds.options import MAX_MESSAGE_BYTES, MAX_NAME_LENGTH, MAX_NESTING

DEFAULT_STREAM = "default"
# A stream, one value or a run of them, and no time, the first one's time, or each one's.
Tick: TypeAlias = tuple[str, float | Array, float | Array | None]

ABSENT: Any = object()
_decode = msgspec.json.Decoder().decode
_Floats = list[float]
_Exact = Annotated[float, msgspec.Meta(gt=-EXACT, lt=EXACT)]
_Path: TypeAlias = tuple[str, ...]


class _Usual(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """The message that needs no paths, as far as msgspec can check it while it reads."""

    value: _Exact | msgspec.UnsetType = msgspec.UNSET
    values: list[_Exact] | None = None
    stream: Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_NAME_LENGTH)] | None = None
    t: float | int | str | None = None


_decode_usual = msgspec.json.Decoder(_Usual).decode
_UNUSUAL_RUN = 64  # messages after one of another shape, that are taken to be of such a shape too


class Rejected(ValueError):
    """A message that cannot be used. `reason` is one of a few words, fit for a metric's label."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def parse_json(data: bytes) -> Any:
    if len(data) > 2 * MAX_NESTING and data.count(b"[") + data.count(b"{") > MAX_NESTING:
        bare = np.frombuffer(re.sub(rb'(?s)"[^"\\]*+(?:\\.[^"\\]*+)*+"?', b"", data), np.uint8) | 32
        brackets = bare[(bare == ord("{")) | (bare == ord("}"))]
        if np.cumsum(np.where(brackets == ord("{"), 1, -1)).max(initial=0) > MAX_NESTING:
            raise Rejected("too_large", f"nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return _decode(data)
    except ValueError:
        try:
            return json.loads(data)  # which also takes NaN and a byte-order mark
        except (ValueError, RecursionError) as error:
            raise Rejected("malformed", f"not JSON: {error}") from None


def lookup(node: Any, path: _Path) -> Any:
    """A name that itself has dots in it is found too."""
    while path:
        if isinstance(node, dict):
            size = 1
            while (name := ".".join(path[:size])) not in node:
                if size == len(path):
                    return ABSENT
                size += 1
            node, path = node[name], path[size:]
        elif isinstance(node, list) and path[0].isdecimal() and int(path[0]) < len(node):
            node, path = node[int(path[0])], path[1:]
        else:
            return ABSENT
    return node


class Decoder:
    """Finds the value, the time and the key by dotted paths.

    In the value's path, `*` stands for each element of a list. The other paths may start the same
    way, and then mean the same element. `decoder` names a function, as `module:function`, that
    turns a message's bytes into what JSON would have given; None from it means no tick.
    """

    def __init__(
        self,
        value: str | None = None,
        time: str | None = None,
        key: str | None = None,
        *,
        time_format: str | None = None,
        missing: Sequence[str] = (),
        decoder: str | None = None,
    ) -> None:
        check_format(time_format)
        self._time_format = time_format
        self._value = tuple(value.split(".")) if value else None
        self._untimed = (time or "").lower() == "none"
        self._time = tuple(time.split(".")) if time and not self._untimed else None
        self._keys = [tuple(part.strip().split(".")) for part in key.split(",")] if key else []
        self._keyless = (key or "").lower() == "none"
        self._fans_out = bool(self._value and "*" in self._value)
        self._missing = Missing(missing)
        self._codes = self._missing.codes
        self._custom = load_function(decoder, "decoder") if decoder else None
        self._unusual = math.inf if value or time or key or self._codes or decoder else 0.0

    def __call__(self, data: bytes, key: bytes | None = None) -> list[Tick]:
        if len(data) > MAX_MESSAGE_BYTES:
            raise Rejected("too_large", f"over the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        if self._unusual > 0:
            self._unusual -= 1
        elif tick := self._of_usual(data, key):
            return [tick]
        else:
            self._unusual = _UNUSUAL_RUN
        if self._custom is None:
            if data[:1] != b"{" and line_protocol.is_line(line_protocol.first_line(data)):
                return self._of_lines(data)
            return self.ticks(parse_json(data), key)
        try:
            message = self._custom(data)
            if isinstance(message, Iterator | tuple):
                message = list(message)
        except Exception as error:
            raise Rejected("malformed", f"the decoder raised {error!r}") from None
        return [] if message is None else self.ticks(message, key)

    def _of_usual(self, data: bytes, key: bytes | None) -> Tick | None:
        """What `ticks` would give, in a third of the time. None if it has another shape."""
        try:
            usual = _decode_usual(data)
        except ValueError:
            return None
        value: Any = usual.value
        if type(value) is not float:
            if usual.values is None:
                return None
            value = np.frombuffer(array.array("d", usual.values))
        t: Any = usual.t
        if t is not None and (self._time_format or type(t) is not float or abs(t) >= MOST_SECONDS):
            t = self._seconds(t, value)
        return usual.stream or _named_by(key), value, t

    def ticks(self, message: Any, key: bytes | None = None) -> list[Tick]:
        if self._fans_out:
            return [self._tick(message, key, str(i)) for i in range(self._count(message))]
        if type(message) is list and not (self._value and self._value[0].isdecimal()):
            return [self._tick(each, key, None) for each in message]
        return [self._tick(message, key, None)]

    def _of_lines(self, data: bytes) -> list[Tick]:
        try:
            points = line_protocol.parse(data)
        except ValueError as error:
            raise Rejected("malformed", str(error)) from None
        if ticks := self.of_points(points):
            return ticks
        wanted = f"the field {'.'.join(self._value)!r}" if self._value else "a number"
        raise Rejected("no_value", f"no line of {reprlib.repr(data)} has {wanted}")

    def of_points(self, points: list[line_protocol.Point]) -> list[Tick]:
        """Of line protocol. Unless paths say otherwise, each field of each series is a stream."""
        ticks: list[Tick] = []
        for point in points:
            if self._value:
                found = lookup(point.message, self._value)
                values = {} if found is ABSENT else {"": found}
            else:
                fields = point.fields.items()
                values = {f"/{name}": x for name, x in fields if not isinstance(x, str)}
            if values:
                name = self._given_name(point.message, None) or point.series
                time = self._time_of(point.message, None, point.timestamp)
                seconds = None if time is None else self._seconds(time, 0.0)
                ticks += [
                    (_name(name + end), self._number(x), seconds) for end, x in values.items()
                ]
        return ticks

    def _given_name(self, message: Any, element: str | None) -> str:
        if self._keyless:
            return DEFAULT_STREAM
        return "/".join(
            [_name(_required(message, path, element, "bad_key")) for path in self._keys]
        )

    def _time_of(self, message: Any, element: str | None, usual: Any) -> Any:
        if self._time:
            return _required(message, self._time, element, "bad_time")
        return None if self._untimed else usual

    def _count(self, message: Any) -> int:
        assert self._value is not None
        elements = lookup(message, self._value[: self._value.index("*")])
        if not isinstance(elements, list):
            raise Rejected("no_value", f"there is no list at {'.'.join(self._value)!r}")
        return len(elements)

    def _tick(self, message: Any, key: bytes | None, element: str | None) -> Tick:
        fields = message if type(message) is dict else {}
        if self._value:
            value = _required(message, self._value, element, "no_value")
        elif fields is not message:
            value = message
        elif "value" in fields:
            value = fields["value"]
        elif (value := fields.get("values", ABSENT)) is ABSENT:
            raise Rejected("no_value", f"there is no 'value' in {reprlib.repr(message)}")
        if type(value) is not float or self._codes:
            value = (
                self._run(value) if isinstance(value, list | np.ndarray) else self._number(value)
            )

        time = self._time_of(message, element, fields.get("t"))
        if self._keyless or self._keys:
            name = self._given_name(message, element)
        elif (given := fields.get("stream")) is not None:
            name = _name(given)
        else:
            name = _named_by(key)
        return name, value, None if time is None else self._seconds(time, value)

    def _number(self, value: Any) -> float:
        try:
            if isinstance(value, str):
                number = self._missing.read(value)
            elif isinstance(value, bool):
                raise ValueError
            else:
                number = to_value(value)
        except ValueError:
            raise Rejected("bad_value", f"{reprlib.repr(value)} is not a number") from None
        if EXACT <= number <= 2.0**64 and str(value).strip().isdecimal():
            number = np.longdouble(int(value))  # type: ignore[assignment]  # with every digit
        return math.nan if number in self._codes else number

    def _run(self, values: Any) -> Array:
        if not self._codes:
            try:
                run = array.array("d", msgspec.convert(values, _Floats))
                if not (run and max(run[0], run[-1]) >= EXACT):
                    return np.frombuffer(run)
            except msgspec.ValidationError:
                pass
        return np.array([self._number(value) for value in values])

    def _seconds(self, time: Any, value: float | Array) -> float | Array:
        try:
            if type(time) is not list:
                return parse_stamp(time, self._time_format)
            if isinstance(value, np.ndarray) and len(time) == len(value):
                return np.array([parse_stamp(t, self._time_format) for t in time])
        except (ValueError, OverflowError):
            pass
        raise Rejected(
            "bad_time", f"{reprlib.repr(time)} is not an epoch or ISO time for the value"
        )


def _required(message: Any, path: _Path, element: str | None, reason: str) -> Any:
    exact = path if element is None else tuple(element if part == "*" else part for part in path)
    found = lookup(message, exact)
    if found is ABSENT:
        raise Rejected(reason, f"there is no {'.'.join(path)!r} in {reprlib.repr(message)}")
    return found


def _named_by(key: bytes | None) -> str:
    return _name(key.decode(errors="backslashreplace")) if key else DEFAULT_STREAM


def _name(key: Any) -> str:
    if type(key) is not str:
        if not isinstance(key, int | float | str):
            raise Rejected("bad_key", f"{reprlib.repr(key)} cannot name a stream")
        key = str(key)
    if len(key) > MAX_NAME_LENGTH:
        raise Rejected("bad_key", f"the name is over the limit of {MAX_NAME_LENGTH} characters")
    # Half a surrogate pair has no UTF-8, and would fail every scrape.
    return (
        key if key.isascii() else key.encode(errors="backslashreplace").decode()
    ) or DEFAULT_STREAM


def load_function(spec: str, role: str) -> Callable[..., Any]:
    """`spec` is module:function."""
    module, _, name = spec.partition(":")
    try:
        function: Callable[..., Any] = getattr(importlib.import_module(module), name)
    except Exception as error:
        raise ValueError(
            f"cannot load the {role} {spec!r} ({error}); give module:function, with the module "
            "installed or on PYTHONPATH"
        ) from None
    if not callable(function):
        raise ValueError(f"the {role} {spec!r} is not a function")
    return function
