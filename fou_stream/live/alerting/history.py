"""A stream's H over its whole life, in bounded memory: the older, the coarser."""

import math

import numpy as np

from fou_stream.core.native import Array
from fou_stream.detection.alert import KINDS, Alert, When

# Half precision is finer than any band. A time is NaN if the ticks have none.
_POINT = np.dtype([("tick", "<f8"), ("time", "<f8"), ("band", "<f2", 3)])
_MARK = np.dtype([("kind", "u1"), ("began", "<f8"), ("ended", "<f8")])
_MOST_POINTS, MOST_MARKS = 80, 100


def is_whole(history: bytes, marks: bytes) -> bool:
    return len(history) % _POINT.itemsize == len(marks) % _MARK.itemsize == 0


def marked(marks: bytes, alert: Alert) -> bytes:
    """With the kind and the span of an alert that is to be forgotten, for a chart."""
    last = alert.ended if alert.ended and alert.kind != "drift" else alert.raised
    mark = KINDS.index(alert.kind), alert.began.place, last.place
    return (marks + np.array(mark, _MARK).tobytes())[-MOST_MARKS * _MARK.itemsize :]


def spans_in(marks: bytes) -> list[tuple[str, float, float]]:
    rows = np.frombuffer(marks, _MARK).tolist()
    return [(KINDS[kind % len(KINDS)], began, ended) for kind, began, ended in rows]


def extended(history: bytes, now: When, band: tuple[float, float, float]) -> bytes:
    """With H and the ends of its band. It begins at the first H."""
    if not history and math.isnan(band[0]):
        return history
    time = math.nan if now.time is None else now.time
    points = np.frombuffer(history + np.array((now.tick, time, band), _POINT).tobytes(), _POINT)
    if len(points) > _MOST_POINTS:
        ticks = points["tick"]
        gaps = (ticks[2:] - ticks[:-2]) / np.sqrt(np.abs(now.tick - ticks[1:-1]) + 1)
        points = np.delete(points, 1 + np.argmin(gaps))
    return points.tobytes()


def table(history: bytes) -> Array:
    """A row for each point: its tick, its time, H and the ends of its band."""
    points = np.frombuffer(history, _POINT)
    return np.column_stack([points["tick"], points["time"], points["band"]])


def hurst_at(history: bytes, tick: int) -> float | None:
    """By the last fit up to this tick."""
    earlier = [row[2] for row in table(history).tolist() if row[0] <= tick]
    return None if not earlier or math.isnan(earlier[-1]) else earlier[-1]


def time_at(history: bytes, tick: int, now: When) -> float | None:
    """Between the points, for ticks that are not evenly spaced."""
    if now.time is None:
        return None
    ticks, times = _timed(history, now)
    return float(np.interp(tick, ticks, times))


def tick_at(history: bytes, time: float, now: When) -> int:
    """The same the other way, or 0 for a time before the first point."""
    ticks, times = _timed(history, now)
    return round(float(np.interp(time, times, ticks, left=0)))


def _timed(history: bytes, now: When) -> Array:
    points = np.vstack([table(history)[:, :2], np.array(now, float)])
    return np.asarray(points[~np.isnan(points[:, 1])].T)
