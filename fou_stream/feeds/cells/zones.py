"""Finds a time zone whose clocks change as the offsets of some times do."""

import datetime
import zoneinfo
from collections.abc import Mapping

# These are tried first, so that the name is a familiar one.
_USUAL = (
    "Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago",
    "America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland",
)  # fmt: skip
_LATEST = 2e11  # seconds, within the years that a datetime has


def named(zone: object) -> str | None:
    """Its IANA name, if it has one and is no fixed offset."""
    name = str(getattr(zone, "key", None) or getattr(zone, "zone", zone))
    try:
        return zoneinfo.ZoneInfo(name).key if "/" in name and not name.startswith("Etc/") else None
    except (KeyError, OSError, ValueError):
        return None


def zone_with(offsets: Mapping[float, float]) -> str | None:
    """In seconds, by time. Offsets that never change need none."""
    if len(set(offsets.values())) < 2 or not all(0 <= t < _LATEST for t in offsets):
        return None

    def fits(name: str) -> bool:
        zone = zoneinfo.ZoneInfo(name)
        moments = ((datetime.datetime.fromtimestamp(t, zone), s) for t, s in offsets.items())
        return all(moment.utcoffset() == datetime.timedelta(seconds=s) for moment, s in moments)

    usual = next(filter(fits, _USUAL), None)
    return usual or next(filter(fits, filter(named, sorted(zoneinfo.available_timezones()))), None)
