"""The recent values of a stream's H, in bounded memory, for the page to draw."""

import math
import struct

from fou_stream.core.record import offset
from fou_stream.inference.report import Summary

_POINT = struct.Struct("<d3e")  # a time, H and its band; half precision is finer than any band
_BAND = struct.Struct(f"{8 * offset(Summary, 'hurst')}x3d")
_MOST_POINTS = 96
_LONGEST_GAP = 900.0  # seconds between points, so the trail of a busy stream covers up to a day


class Trail:
    """When it is full it drops every other point, and later on its oldest."""

    __slots__ = ("_due", "_gap", "_points")

    def __init__(self) -> None:
        self._points = b""
        self._gap = 0.25
        self._due = -math.inf  # until when the last point is only replaced

    def add(self, stamp: float, report: bytes, now: float) -> None:
        band, points, size = _BAND.unpack_from(report), self._points, _POINT.size
        if not points and math.isnan(band[0]):
            return
        if now < self._due and len(points) > size:
            points = points[:-size]
        else:
            self._due = now + self._gap
        if len(points) >= _MOST_POINTS * size and self._gap >= _LONGEST_GAP:
            points = points[size:]
        elif len(points) >= _MOST_POINTS * size:
            points = b"".join(points[i : i + size] for i in range(0, len(points), 2 * size))
            self._gap = min(2 * max(self._gap, 0.5), _LONGEST_GAP)
        self._points = points + _POINT.pack(stamp, *band)

    def points(self) -> list[tuple[float, ...]]:
        return list(_POINT.iter_unpack(self._points))
