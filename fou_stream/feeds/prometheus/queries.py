"""What one query gives for a stretch of time. Times are whole milliseconds, as the server's are."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import msgspec
import numpy as np

from fou_stream.core.native import Array
from fou_stream.feeds.formats.json.series import series_name
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.prometheus.client import Client

MetricType: TypeAlias = Literal["counter", "gauge"]

MOST_POINTS = 10_000  # of an expression; the server allows 11,000
_TEXT = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`"""
_SELECTOR = re.compile(rf"""(?:[a-zA-Z_:][\w:.]*)?\s*(?:\{{(?:{_TEXT}|[^{{}}"'`])*\}})?""")


class Series(NamedTuple):
    """`times` are in seconds. `metric` is its name, if these are its raw samples."""

    name: str
    metric: str | None
    times: Array
    values: Array


class _Result(msgspec.Struct):
    metric: dict[str, str] = {}
    values: msgspec.Raw = msgspec.Raw(b"[]")
    histograms: msgspec.Raw = msgspec.Raw(b"")


class _Matrix(msgspec.Struct):
    result: list[_Result] | None = None


class _Metadata(msgspec.Struct):
    type: str


class Query:
    """A plain selector is read as `raw` samples, and any other expression at every `step`."""

    def __init__(self, text: str, step: int, client: Client, warn: Callable[[str], None]) -> None:
        self.text = text.strip()
        if not self.text:
            raise FeedError("--query is empty")
        self.raw = bool(_SELECTOR.fullmatch(self.text))
        self._step = step
        self._client = client
        self._warn = warn

    def fetch(self, start: int, end: int) -> list[Series]:
        """After `start` and up to `end`. Some servers also give a sample at `start`."""
        if self.raw:
            ranged = f"{self.text}[{math.ceil((end - start) / 1000)}s]"
            data, warnings = self._client.get("query", query=ranged, time=_seconds(end))
        else:
            first, last = (start // self._step + 1) * self._step, end // self._step * self._step
            if first > last:
                return []
            times = {"start": _seconds(first), "end": _seconds(last), "step": _seconds(self._step)}
            data, warnings = self._client.get("query_range", query=self.text, **times)
        for warning in warnings:
            self._warn(f"the server warns of {self.text}: {warning}")
        try:
            return list(map(self._series, msgspec.json.decode(data, type=_Matrix).result or ()))
        except ValueError:
            raise FeedError(f"the server's reply to {self.text} is not a set of series") from None

    def _series(self, result: _Result) -> Series:
        labels = result.metric if self.raw else result.metric | {"__name__": self.text}
        name, (times, values) = series_name(labels), _columns(result.values)
        if len(result.histograms):
            self._warn(f"the histograms of {self.text} are left out: they are no numbers")
        if (infinite := np.isinf(values)).any():
            self._warn(f"the infinite values of {self.text} count as missing")
            values[infinite] = np.nan
        return Series(name, labels.get("__name__") if self.raw else None, times, values)


def type_of(metric: str, client: Client) -> MetricType | None:
    """By the server's metadata, which it has only of what it scrapes, or else by the name."""
    family = re.sub(r"_(count|sum|bucket)$", "", metric)
    for name in dict.fromkeys([metric, family]):
        with contextlib.suppress(ValueError):
            data, _ = client.get("metadata", metric=name)
            known = msgspec.json.decode(data, type=dict[str, list[_Metadata]]).get(name, ())
            types = {each.type for each in known}
            if types & ({"counter"} if name == metric else {"histogram", "summary"}):
                return "counter"
            if name == metric and "gauge" in types:
                return "gauge"
    return "counter" if metric.endswith("_total") else None


def _seconds(milliseconds: int) -> str:
    return f"{milliseconds / 1000:.3f}"


def _columns(pairs: msgspec.Raw) -> Array:
    """From [[time, "value"], ...]. As one flat list it is read several times faster."""
    flat = bytes(pairs).translate(None, b'[]"')
    try:
        numbers = msgspec.json.decode(b"[%s]" % flat, type=list[float])
    except msgspec.MsgspecError:  # which NaN and Inf are to JSON
        numbers = list(map(float, flat.split(b",")))
    return np.fromiter(numbers, float, len(numbers)).reshape(-1, 2).T.copy()
