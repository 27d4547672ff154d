"""What counts as a value or a time, and the errors for what does not."""

import datetime
import math
import reprlib
import sys
from collections.abc import Iterable, Sized
from typing import Any, SupportsFloat, TypeAlias

import numpy as np

from fou_stream.core.intake.origins import EXACT
from fou_stream.core.native import Array
from fou_stream.core.settings import MAX_VALUE

Value: TypeAlias = SupportsFloat | None
Time: TypeAlias = (
    SupportsFloat | datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64
)

NEEDS_TIME = "an event needs a time; for amounts per step use kind 'increment'"
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


class BadTick(ValueError):
    """An unusable entry of an array. `index` lets a reader say where it came from."""

    def __init__(self, reason: str, index: int) -> None:
        super().__init__(reason, index)
        self.reason = reason
        self.index = index

    def __str__(self) -> str:
        return f"at position {self.index}: {self.reason}"


def _is_missing(x: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return x is None or x is np.ma.masked or bool(pandas and x is pandas.NA)


def _plain(x: Any) -> Any:
    """Of a scalar of Arrow's."""
    return x.as_py() if hasattr(x, "as_py") else x


def to_value(x: Any) -> float:
    """A float, NaN if the sample is missing."""
    x = _plain(x)
    return math.nan if _is_missing(x) else _to_float(x, "value", "a number")


def exactly(x: Any) -> int | float:
    """The same, but a large number as an integer, which keeps all its digits."""
    rounded = to_value(x)
    return int(_plain(x)) if abs(rounded) >= EXACT and not isinstance(x, str) else rounded


def to_seconds(t: Any, origin: float = 0.0) -> float:
    """Since 1970, less a whole `origin`. A datetime without a zone is UTC, on any machine."""
    if type(t) is float:
        return t - origin
    t = _plain(t)
    if _is_missing(t) or (not isinstance(t, Sized) and t != t):  # NaN and NaT
        return math.nan
    if isinstance(t, datetime.datetime):
        t = (t if t.tzinfo else t.replace(tzinfo=datetime.UTC)) - _EPOCH
    elif isinstance(t, datetime.date):
        t = t - _EPOCH.date()
    if isinstance(t, datetime.timedelta):
        micro = (t.days * 86_400 + t.seconds - int(origin)) * 10**6 + t.microseconds
        return micro / 10**6 + int(getattr(t, "nanoseconds", 0)) / 1e9  # which pandas has
    if isinstance(t, np.datetime64 | np.timedelta64):
        return float(_datetimes_to_seconds(t, origin))
    if hasattr(t, "start_time"):  # a period of pandas
        return to_seconds(t.start_time, origin)
    if isinstance(t, np.longdouble):
        return float(t - origin)
    return _to_float(t, "time", "seconds or a datetime") - origin


def _to_float(x: Any, name: str, wanted: str) -> float:
    if not isinstance(x, Sized | complex | np.complexfloating | np.datetime64 | np.timedelta64):
        try:
            return float(x)
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    elif isinstance(x, np.ndarray) and x.ndim == 0:
        return _to_float(x[()], name, wanted)
    raise ValueError(f"a {name} must be {wanted}, not {reprlib.repr(x)}")


def _datetimes_to_seconds(times: Any, origin: float) -> Any:
    """Of timedeltas too."""
    micro = times.astype(f"{times.dtype.kind}8[us]")
    seconds = (micro.astype(np.int64) - int(origin) * 10**6) / 1e6
    if np.datetime_data(times.dtype)[0] not in ("ns", "ps", "fs", "as"):
        return seconds
    return seconds + (times - micro) / np.timedelta64(1, "s")


def value_fault(x: float, least: float) -> str:
    """Why a value was refused."""
    if abs(x) > MAX_VALUE:
        return f"value {x!r} is not usable: values must lie within ±{MAX_VALUE:g}"
    if least == 0:
        return f"amount {x!r} has no logarithm; turn log off"
    return f"price {x!r} has no logarithm; use kind 'level'"


def time_fault(t: float) -> str:
    return f"time {t!r} is not usable; give seconds or a datetime"


def to_values(values: Iterable[Value], least: float, marker: float = math.nan) -> tuple[Array, int]:
    """A checked, contiguous array, and how many of its samples are missing."""
    array = _to_array(values, "values")
    if not math.isnan(marker):
        array = np.where(array == marker, np.nan, array)
    # One pass settles the usual case: nothing missing, and nothing near the limit.
    if not array.size or (least < 0 and np.einsum("i,i", array, array) < MAX_VALUE**2):
        return array, 0
    missing = 0
    low, high = array.min(), array.max()
    if math.isnan(low):
        missing = int(np.count_nonzero(np.isnan(array)))
        low, high = np.fmin.reduce(array), np.fmax.reduce(array)
    if low < least or high > MAX_VALUE:
        index = int(np.argmax((array < least) | (array > MAX_VALUE)))
        raise BadTick(value_fault(float(array[index]), least), index)
    return array, missing


def to_times(times: Iterable[Time], count: int, origin: float = 0.0) -> Array:
    array = _to_array(times, "times", origin)
    if array.size != count:
        raise ValueError(f"got {count} values but {array.size} times")
    usable = np.abs(array) <= MAX_VALUE
    if not usable.all():
        index = int(np.argmin(usable))
        raise BadTick(time_fault(float(array[index])), index)
    return array


def to_sequence(items: Any, name: str) -> Any:
    """Something that can be gone through more than once."""
    if isinstance(items, str | bytes | dict | set) or not isinstance(items, Iterable):
        raise ValueError(f"{name} must be a sequence, not {reprlib.repr(items)}")
    return items if hasattr(items, "__array__") or isinstance(items, list) else list(items)


def elements(items: Any) -> Any:
    """Of a sequence, as they are. `np.asarray` would make floats of integers beside a hole."""
    return items.tolist() if isinstance(items, np.ndarray) else items


def _to_array(items: Any, name: str, origin: float | None = None) -> Array:
    """Of values, or of times if there is an origin."""
    if type(items) is np.ndarray and items.dtype == np.float64 and items.ndim == 1 and not origin:
        return items if items.flags.c_contiguous and items.flags.aligned else items.copy()
    items = to_sequence(items, name)
    try:
        array = np.asarray(items)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional, but some are sequences") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    if array.dtype.kind in "fiub":
        found = np.require(array - origin if origin else array, np.float64, ["C", "A"])
    elif array.dtype.kind in "Mm" and origin is not None:
        found = np.where(np.isnat(array), np.nan, _datetimes_to_seconds(array, origin))
    else:
        found = np.empty(array.size)
        for index, item in enumerate(items):
            try:
                found[index] = to_value(item) if origin is None else to_seconds(item, origin)
            except ValueError as error:
                raise BadTick(str(error), index) from None
    return np.where(items.mask, np.nan, found) if isinstance(items, np.ma.MaskedArray) else found
