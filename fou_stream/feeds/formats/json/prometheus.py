"""The result of a Prometheus range query."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fou_stream.feeds.formats.arrow import ArrowTable
from fou_stream.feeds.formats.table import Preset
from fou_stream.feeds.options import FeedError

_SERIES = "(all labels)"


def is_result(item: Any) -> bool:
    return isinstance(item, dict) and isinstance(item.get("metric"), dict)


class MatrixTable(ArrowTable):
    """It has a column for each label too, so that --key can choose some."""

    label = "a Prometheus range query"

    def __init__(self, name: str, results: list[Any]) -> None:
        try:
            labels = sorted({label for result in results for label in result["metric"]})
            self._batches = list(filter(len, (_batch(result, labels) for result in results)))
        except (KeyError, TypeError, ValueError, AttributeError):
            raise FeedError(
                f"{name} is not the result of a range query, in which every series has `metric` "
                "and `values`; use /api/v1/query_range"
            ) from None
        super().__init__(name, self._batches[0] if self._batches else None)
        own = [f"label {label}" if label in ("time", "value") else label for label in labels]
        self.headers = [["time", "value", _SERIES, *own]]
        self.preset = Preset("time", "value", (_SERIES,), within_key=tuple(own))

    def batches(self, columns: list[int]) -> Iterator[Any]:
        return (batch.select(columns) for batch in self._batches)


def _batch(result: Any, labels: list[str]) -> Any:
    own = dict(sorted(result["metric"].items()))
    metric = own.pop("__name__", "")
    inner = ",".join(f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in own.items())
    times, values = (
        np.array(result["values"], np.float64).reshape(len(result["values"]), 2).T.copy()
    )
    values[np.isinf(values)] = np.nan  # a division by zero in the query
    texts = [f"{metric}{{{inner}}}" if inner or not metric else metric]
    texts += [str(result["metric"].get(label, "")) for label in labels]
    first = np.zeros(len(times), np.int8)
    columns = [times, values, *(pa.DictionaryArray.from_arrays(first, [text]) for text in texts)]
    return pa.record_batch(columns, [str(i) for i in range(len(columns))])
