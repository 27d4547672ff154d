"""Documents that hold whole series: those of Prometheus, VictoriaMetrics and Graphite."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fou_stream.core.native import Array
from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.arrow import ArrowTable
from fou_stream.feeds.formats.table import Preset
from fou_stream.feeds.options import FeedError

_SERIES = "(all labels)"
_MISSHAPEN = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)
_RAW = re.compile(r"(.+),(\d+),(\d+),(\d+)\|((?:None|[-+\d.e,])*+)")  # Graphite's

_quoted = json.JSONEncoder(ensure_ascii=False).encode


class Series(NamedTuple):
    name: str
    labels: dict[str, str]
    times: Array
    values: Array


class SeriesTable(ArrowTable):
    """It has a column for each label too, so that --key can choose some."""

    def __init__(self, name: str, form: str, series: Iterable[Series], advice: str = "") -> None:
        self.label = form
        try:
            found = [each for each in series if len(each.values)]
            labels = sorted({label for each in found for label in each.labels})
            self._batches = [_batch(each, labels) for each in found]
        except _MISSHAPEN:
            raise FeedError(f"{name} starts like {form}, but is not one{advice}") from None
        super().__init__(name, self._batches[0] if self._batches else None)
        own = [f"label {label}" if label in ("time", "value") else label for label in labels]
        self.headers = [["time", "value", _SERIES, *own]]
        self.preset = Preset("time", "value", (_SERIES,), within_key=tuple(own))

    def batches(self, columns: list[int]) -> Iterator[Any]:
        return (batch.select(columns) for batch in self._batches)


def _batch(series: Series, labels: list[str]) -> Any:
    values = np.where(np.isinf(series.values), np.nan, series.values)  # from a division by zero
    texts = [series.name, *(str(series.labels.get(label, "")) for label in labels)]
    texts = [text.encode(errors="backslashreplace").decode() for text in texts]
    first = np.zeros(len(values), np.int8)
    names = (pa.DictionaryArray.from_arrays(first, [text]) for text in texts)
    columns = [series.times, values, *names]
    return pa.record_batch(columns, [str(i) for i in range(len(columns))])


def _pairs(points: list[Any]) -> Array:
    return np.array(points, np.float64).reshape(len(points), 2).T.copy()


def is_series(item: Any) -> bool:
    return isinstance(item, dict) and (
        isinstance(item.get("metric"), dict) or {"target", "datapoints"} <= item.keys()
    )


def of_items(name: str, items: Iterable[Any], first: Any, notes: Notes) -> SeriesTable:
    if "datapoints" in first:
        return SeriesTable(name, "an answer of Graphite", map(_graphite, items))
    advice = "; each series needs `metric` and `values`, as /api/v1/query_range gives them"
    return SeriesTable(name, "a Prometheus range query", prometheus(items, notes), advice)


def _graphite(item: Any) -> Series:
    values, times = _pairs(item["datapoints"])
    return Series(str(item["target"]), dict(item.get("tags") or {}), times, values)


def prometheus(results: Iterable[Any], notes: Notes) -> Iterator[Series]:
    for result in results:
        name = series_name(result["metric"])
        if "histograms" in result:
            notes.remark(
                "series left out", f"left out the histograms of {name}: they are no numbers"
            )
        if "timestamps" in result:  # VictoriaMetrics' export
            times = np.array(result["timestamps"], np.float64) / 1000
            yield Series(name, result["metric"], times, np.array(result["values"], np.float64))
        elif "values" in result or "histograms" not in result:
            yield Series(name, result["metric"], *_pairs(result["values"]))


def series_name(labels: Mapping[str, Any]) -> str:
    """As Prometheus writes it."""
    own = dict(sorted(labels.items()))
    metric = own.pop("__name__", "")
    inner = ",".join(f"{k}={_quoted(v)}" for k, v in own.items())
    return f"{metric}{{{inner}}}" if inner or not metric else str(metric)


def is_raw(line: str) -> bool:
    return "|" in line and bool(_RAW.fullmatch(line))


def of_raw(name: str, text: bytes) -> SeriesTable:
    """Graphite's `format=raw`, with a line for each series."""

    def series(line: str) -> Series:
        found: Any = _RAW.fullmatch(line)
        values = np.array(found[5].replace("None", "nan").split(","), np.float64)
        return Series(
            found[1], {}, float(found[2]) + float(found[4]) * np.arange(len(values)), values
        )

    lines = text.decode(errors="replace").split("\n")
    return SeriesTable(name, "an answer of Graphite", map(series, filter(None, lines)))
