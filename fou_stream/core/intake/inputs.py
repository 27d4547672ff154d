"""What counts as a value or a time, and the errors for what does not."""

import datetime
import math
import reprlib
import sys
from collections.abc import Callable, Iterable, Sized
from typing import Any, SupportsFloat, TypeAlias

import numpy as np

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


def to_value(x: Any) -> float:
    """A float, NaN if the sample is missing."""
    pandas = sys.modules.get("pandas")
    if x is None or x is np.ma.masked or (pandas and x is pandas.NA):
        return math.nan
    return _to_float(x, "value", "a number")


def to_seconds(t: Any) -> float:
    """Seconds since 1970. A datetime without a zone is UTC, whatever the machine's zone."""
    if t != t:  # NaN and NaT
        return math.nan
    if isinstance(t, datetime.datetime):
        return ((t if t.tzinfo else t.replace(tzinfo=datetime.UTC)) - _EPOCH).total_seconds()
    if isinstance(t, datetime.date):
        return (t - _EPOCH.date()).total_seconds()
    if isinstance(t, datetime.timedelta):
        return t.total_seconds()
    if isinstance(t, np.datetime64 | np.timedelta64):
        return float(_datetimes_to_seconds(t))
    if hasattr(t, "start_time"):  # a period of pandas
        return to_seconds(t.start_time)
    return _to_float(t, "time", "seconds or a datetime")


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


def _datetimes_to_seconds(times: Any) -> Any:
    """Of timedeltas too."""
    return times.astype(f"{times.dtype.kind}8[us]").astype(np.int64) / 1e6


def value_fault(x: float, least: float) -> str:
    """Why a value was refused."""
    if abs(x) > MAX_VALUE:
        return f"value {x!r} is not usable: values must lie within ±{MAX_VALUE:g}"
    if least == 0:
        return f"amount {x!r} has no logarithm; turn log off"
    return f"price {x!r} has no logarithm; use kind 'level'"


def time_fault(t: float) -> str:
    return f"time {t!r} is not usable; give seconds or a datetime"


def to_values(values: Iterable[Value], least: float) -> tuple[Array, int]:
    """A checked, contiguous array, and how many of its samples are missing."""
    array = _to_array(values, "values", to_value)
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


def to_times(times: Iterable[Time], count: int) -> Array:
    array = _to_array(times, "times", to_seconds)
    if array.size != count:
        raise ValueError(f"got {count} values but {array.size} times")
    usable = np.abs(array) <= MAX_VALUE
    if not usable.all():
        index = int(np.argmin(usable))
        raise BadTick(time_fault(float(array[index])), index)
    return array


def _to_array(items: Any, name: str, convert: Callable[[Any], float]) -> Array:
    if isinstance(items, str | bytes | dict | set) or not isinstance(items, Iterable):
        raise ValueError(f"{name} must be a sequence, not {reprlib.repr(items)}")
    if isinstance(items, np.ma.MaskedArray):
        items = items.tolist()
    elif not hasattr(items, "__array__") and not isinstance(items, list):
        items = list(items)
    try:
        array = np.asarray(items)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional, but some are sequences") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    if array.dtype.kind in "fiub":
        return np.require(array, np.float64, ["C", "A"])
    if array.dtype.kind in "Mm" and convert is to_seconds:
        return np.where(np.isnat(array), np.nan, _datetimes_to_seconds(array))
    converted = np.empty(array.size)
    for index, item in enumerate(items):
        try:
            converted[index] = convert(item)
        except ValueError as error:
            raise BadTick(str(error), index) from None
    return converted
