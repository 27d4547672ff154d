"""Single timestamps, as messages carry them."""

import bisect
import datetime
import re
from typing import Any

import numpy as np

from fou_stream.core.intake.inputs import to_seconds

UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}
MOST_SECONDS = 1e11
_LIMITS = (MOST_SECONDS, 1e14, 1e17)  # from which an epoch time is in ms, µs and ns


def ticks_per_second(size: float) -> float:
    """The unit of an epoch time this large. Right for any date from 1974 to 5138."""
    return float(1000 ** bisect.bisect(_LIMITS, size))


def in_own_units(numbers: Any) -> Any:
    """Seconds from epoch times whose unit may change, as it has in some exchanges' files."""
    return numbers / 1e3 ** np.searchsorted(_LIMITS, np.abs(numbers).astype(np.float64), "right")


def check_format(time_format: str | None) -> None:
    if time_format is not None and time_format not in UNITS and "%" not in time_format:
        raise ValueError(
            f"the time format must be s, ms, us, ns or a pattern like %d/%m/%Y, not {time_format!r}"
        )


def parse_stamp(stamp: Any, time_format: str | None) -> float:
    """Seconds from an epoch number, its string, or ISO 8601. Raises ValueError.

    They are in extended precision if the number has digits beyond milliseconds.
    """
    if time_format is not None and time_format not in UNITS:
        if not re.search("%[YyGcx]", time_format):  # Python 3.13 deprecates supplying one itself
            stamp, time_format = f"{stamp};1900", f"{time_format};%Y"
        return to_seconds(datetime.datetime.strptime(str(stamp), time_format))
    if isinstance(stamp, str):
        try:
            stamp = int(stamp) if stamp.isdecimal() else float(stamp)
        except ValueError:
            return to_seconds(datetime.datetime.fromisoformat(stamp.strip()))
    elif isinstance(stamp, bool):
        raise ValueError(f"{stamp} is not a time")
    seconds = stamp if type(stamp) is float else to_seconds(stamp)
    per_second = UNITS[time_format] if time_format else ticks_per_second(abs(seconds))
    if (
        per_second > 1e3
        and type(stamp) is int
        and stamp % int(per_second / 1e3)
        and abs(seconds) < 1e19
    ):
        return np.longdouble(stamp) / per_second  # type: ignore[return-value]
    return seconds / per_second
