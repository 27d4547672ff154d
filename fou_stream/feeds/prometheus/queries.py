"""What one query gives for a stretch of time. Times are whole milliseconds, as the server's are."""

import datetime
import math
import re
import time
from collections.abc import Callable
from typing import NamedTuple

import msgspec
import numpy as np

from fou_stream.core.native import Array
from fou_stream.feeds.batch import Declared
from fou_stream.feeds.formats.json.series import series_name
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.prometheus.client import Away, Client

_SCRAPE = 15_000  # the step that raw samples are taken to have, for want of a better guess
# An expression is read two steps behind the clock, within these bounds. VictoriaMetrics repeats an
# older value for its last 30 seconds.
_LEAST_LAG, _VICTORIAS_LAG, _MOST_LAG = 5000, 35_000, 60_000
_TEXT = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`"""
_SELECTOR = re.compile(rf"""(?:[a-zA-Z_:][\w:.]*)?\s*(?:\{{(?:{_TEXT}|[^{{}}"'`])*\}})?""")


class Series(NamedTuple):
    """`times` are in seconds."""

    name: str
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
        self.step = _SCRAPE if self.raw else step
        self._client = client
        self._warn = warn
        self._spelt_out = set(re.findall(r"[\w:.]+", re.sub(_TEXT, "", self.text)))

    def latest(self) -> int:
        """The time up to which it can be asked."""
        least = _VICTORIAS_LAG if self._client.may_be_victoria else _LEAST_LAG
        lag = 0 if self.raw else min(max(2 * self.step, least), _MOST_LAG)
        return round(1000 * time.time()) - lag

    def fetch(self, start: int, end: int) -> tuple[list[Series], str]:
        """After `start` and up to `end`; and why some are missing, if the server says so.

        Some servers also give a sample at `start`.
        """
        if self.raw:
            ranged = f"{self.text}[{math.ceil((end - start) / 1000)}s]"
            answer = self._client.get("query", self.text, query=ranged, time=_seconds(end))
        else:
            first, last = (start // self.step + 1) * self.step, end // self.step * self.step
            if first > last:
                return [], ""
            times = {"start": _seconds(first), "end": _seconds(last), "step": _seconds(self.step)}
            answer = self._client.get("query_range", self.text, query=self.text, **times)
        for warning in answer.warnings:
            self._warn(f"the server warns of {self.text}: {warning}")
        try:
            results = msgspec.json.decode(answer.data, type=_Matrix).result or []
            names = [self._name(each.metric) for each in results]
            if len(set(names)) < len(names):
                self._spelt_out.clear()
                names = [self._name(each.metric) for each in results]
            found = list(map(self._series, names, results))
        except ValueError:
            raise FeedError(f"the server's reply to {self.text} is not a set of series") from None
        return [series for series in found if len(series.times)], answer.missing

    def _name(self, labels: dict[str, str]) -> str:
        """An expression stands for the metric's name. That is a label, unless it is spelt out."""
        if self.raw:
            return series_name(labels)
        metric = labels.get("__name__")
        own = {"metric_name": metric} if metric and metric not in self._spelt_out else {}
        return series_name(labels | own | {"__name__": self.text})

    def _series(self, name: str, result: _Result) -> Series:
        times, values = _columns(result.values)
        if len(result.histograms):
            self._warn(f"the histograms of {self.text} are left out: they are no numbers")
        return Series(name, times, values)


def metric_of(name: str) -> str:
    """Of a stream of raw samples; empty for that of an expression."""
    return name.partition("{")[0] if _SELECTOR.fullmatch(name) else ""


def type_of(metric: str, client: Client, insist: bool) -> Declared | None:
    """By the server's metadata, which it has only of what it scrapes, or else by the name.

    If it is to `insist`, it raises Away.
    """
    family = re.sub(r"_(count|sum|bucket)$", "", metric)
    for name in dict.fromkeys([metric, family]):
        try:
            data = client.get("metadata", name, metric=name).data
            known = msgspec.json.decode(data, type=dict[str, list[_Metadata]]).get(name, ())
        except ValueError as error:
            if insist and isinstance(error, Away):
                raise
            continue
        types = {each.type for each in known}
        if types & ({"counter"} if name == metric else {"histogram", "summary"}):
            return "counter"
        if name == metric and "gauge" in types:
            return "gauge"
    return "counter" if metric.endswith("_total") else None


def date(milliseconds: float) -> str:
    return f"{datetime.datetime.fromtimestamp(milliseconds / 1000, datetime.UTC):%F %T} UTC"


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
