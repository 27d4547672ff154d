"""JSON Lines, JSON arrays of messages, and the results of Prometheus range queries."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.cells.spelling import is_number
from fou_stream.feeds.columns import KEY_NAMES, TIME_NAMES
from fou_stream.feeds.messages import Decoder, Rejected, Tick, parse_json
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.source import Source


def is_one_document(head: bytes) -> bool:
    """Whether JSON that starts so is one document, rather than one message a line."""
    first, newline, rest = head.lstrip().partition(b"\n")
    if b'"resultType"' in first[:200] or b'"errorType"' in first[:200]:
        return True
    if first.startswith(b"[") and not rest.strip():
        return True
    try:
        parse_json(first)
    except Rejected:
        return not newline or not rest.lstrip().startswith(b"{") or first.startswith(b"[")
    return False


class JsonTicks:
    def __init__(self, source: Source, options: ReadOptions, notes: Notes) -> None:
        self._source = source
        self._options = options
        self._notes = notes
        self._decoders: list[tuple[str, Decoder]] = []

    def lines(self, blocks: Iterable[tuple[int, bytes]]) -> Iterator[list[Batch]]:
        self._notes.inferred.append("JSON Lines")
        for first, block in blocks:
            rows = list(enumerate(block.split(b"\n")[:-1], first))
            self._notes.skip("empty", [line for line, text in rows if not text.strip()])
            yield self._batches((line, text) for line, text in rows if text.strip())

    def document(self, text: bytes) -> Iterator[list[Batch]]:
        try:
            content = parse_json(text)
        except Rejected as error:
            raise FeedError(f"{self._source.name}: {error}") from None
        if isinstance(content, dict) and content.get("status") == "error":
            raise FeedError(f"{self._source.name} holds a failed query: {content.get('error')!r}")
        for name in ("data", "result"):
            if isinstance(content, dict) and name in content and not self._options.value:
                content = content[name]
        items = content if isinstance(content, list) else [content]
        if items and isinstance(items[0], dict) and isinstance(items[0].get("metric"), dict):
            self._notes.inferred.append("a Prometheus range query, a stream for each label set")
            yield self._matrix(items)
        else:
            self._notes.inferred.append("a JSON list, whose items are counted as lines")
            yield self._batches(enumerate(items, 1))

    def _matrix(self, results: list[Any]) -> list[Batch]:
        pairs: dict[str, list[Any]] = defaultdict(list)
        try:
            for result in results:
                labels = dict(sorted(result["metric"].items()))
                name = labels.pop("__name__", "")
                inner = ",".join(
                    f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in labels.items()
                )
                pairs[f"{name}{{{inner}}}" if inner or not name else name] += result["values"]
            tables = {
                name: np.array(rows, dtype=np.float64).reshape(len(rows), 2)
                for name, rows in pairs.items()
            }
        except (KeyError, TypeError, ValueError, AttributeError):
            raise FeedError(
                f"{self._source.name} is not the result of a range query, in which every "
                "series has "
                "`metric` and `values`; use /api/v1/query_range"
            ) from None
        batches = []
        for name, table in tables.items():
            times, values = table[np.argsort(table[:, 0], kind="stable")].T
            values[np.isinf(values)] = np.nan  # a division by zero in the query
            batches.append(
                Batch(
                    name,
                    values,
                    None if self._options.untimed else times,
                    np.ones(len(times), np.int64),
                )
            )
        return batches

    def _batches(self, messages: Iterable[tuple[int, Any]]) -> list[Batch]:
        rows: dict[str, list[tuple[float, float | None, int]]] = defaultdict(list)
        for line, message in messages:
            try:
                for stream, value, time in self._ticks(message):
                    if isinstance(value, float):
                        rows[stream].append((value, time, line))  # type: ignore[arg-type]
                    else:
                        rows[stream] += zip(
                            value, self._spread(time, len(value)), itertools.repeat(line)
                        )
            except Rejected as error:
                hint = {
                    "no_value": "; see --value",
                    "bad_time": "; see --time and --time-format",
                    "bad_key": "; see --key",
                }
                raise self._source.error(line, f"{error}{hint.get(error.reason, '')}") from None
        return [self._batch(stream, ticks) for stream, ticks in rows.items() if ticks]

    def _spread(self, time: Any, count: int) -> Iterable[float | None]:
        if time is None:
            return [None] * count
        if isinstance(time, float):
            if self._options.dt is None:
                raise Rejected("malformed", "a run of values with one time needs --dt")
            time = time + self._options.dt * np.arange(count)
        return list(time)

    def _batch(self, stream: str, ticks: list[tuple[float, float | None, int]]) -> Batch:
        values, times, lines = np.array(ticks, dtype=np.float64).T
        untimed = np.isnan(times)
        if untimed.any() and not untimed.all():
            line = int(lines[np.argmax(untimed)])
            raise self._source.error(line, "has no time, though others do; see --time none")
        return Batch(stream, values, None if untimed.all() else times, lines.astype(np.int64))

    def _ticks(self, message: Any) -> list[Tick]:
        raw = isinstance(message, bytes)
        if not self._decoders:
            self._choose_paths(
                {} if self._options.decoder else parse_json(message) if raw else message
            )
        return [
            (stream + suffix, value, time)
            for suffix, decoder in self._decoders
            for stream, value, time in (decoder(message) if raw else decoder.ticks(message))
        ]

    def _choose_paths(self, first: Any) -> None:
        """What the options leave open is taken from the first message."""
        options = self._options
        leaves = dict(_leaves(first, "")) if isinstance(first, dict) else {}
        by_name = {path.lower(): path for path in leaves}
        time = options.time or next(
            (by_name[n] for n in (*TIME_NAMES, "@timestamp") if n in by_name), None
        )
        key = options.key or next((by_name[n] for n in KEY_NAMES if n in by_name), None)
        values: list[str | None] = list(options.value)
        if not values and leaves and not {"value", "values"} & leaves.keys():
            values = [
                p for p, leaf in leaves.items() if p not in (time, key) and is_number(str(leaf))
            ]
            if len(values) != 1:
                paths = ", ".join(map(repr, (values or list(leaves))[:30]))
                raise Rejected("no_value", f"which of {paths} is the value?")
        if leaves:
            found = {"values": ", ".join(map(str, values)), "times": time, "streams": key}
            self._notes.inferred += [
                f"{what} from {path!r}" for what, path in found.items() if path and path != "none"
            ]
        for value in values or [None]:
            decoder = Decoder(
                value, time, key,
                time_format=options.time_format, missing=options.missing, decoder=options.decoder,
            )  # fmt: skip
            self._decoders.append((f"/{value}" if len(values) > 1 else "", decoder))


def _leaves(node: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, child in node.items():
        if isinstance(child, dict):
            yield from _leaves(child, f"{prefix}{name}.")
        else:
            yield prefix + name, child
