"""Files of what the worker takes from Kafka: runs of values, line protocol, a decoder's lines."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fou_stream.feeds import names
from fou_stream.feeds.batch import Batch, Notes, stream_name
from fou_stream.feeds.formats.text.last_line import CUT
from fou_stream.feeds.messages import line_protocol
from fou_stream.feeds.messages.decoding import Decoder, Rejected, Tick
from fou_stream.feeds.options import ReadOptions
from fou_stream.feeds.sources.source import Source

_HINTS = {
    "no_value": "; see --value",
    "bad_time": "; see --time and --time-format",
    "bad_key": "; see --key",
}


class MessageTicks:
    """`first` is the first message, whose fields name what the options leave open."""

    def __init__(
        self, source: Source, options: ReadOptions, notes: Notes, first: Any = None
    ) -> None:
        self._source = source
        self._options = options
        self._notes = notes
        self._points = False  # whether the lines are in line protocol
        self._previous = b""
        self._texts: set[str] = set()
        fields = {names.bare(name): name for name in first} if isinstance(first, dict) else {}
        time = options.time or next((fields[n] for n in names.TIME_NAMES if n in fields), None)
        key = options.key or next((fields[n] for n in names.KEY_NAMES if n in fields), None)
        self._decoders = {
            f"/{value}" * (len(options.value) > 1): Decoder(
                value,
                time,
                key,
                time_format=options.time_format,
                missing=options.missing,
                decoder=options.decoder,
            )
            for value in options.value or [None]
        }
        notes.heeded.add("time_format")
        paths = {"values": ", ".join(options.value), "times": time, "streams": key}
        self._said = [
            f"{what} from {path!r}" for what, path in paths.items() if path and path != "none"
        ]
        used = {
            path.split(".")[0]
            for each in paths.values()
            for path in (each or "").replace(" ", "").split(",")
        }
        used |= set() if options.value else {"value", "values"}
        if others := [repr(name) for name in fields.values() if name not in used]:
            self._said.append(f"left out {', '.join(others[:30])} (on none of these paths)")

    def lines(self, blocks: Iterable[tuple[int, bytes]], form: str) -> Iterator[list[Batch]]:
        self._points = not self._options.decoder
        self._notes.inferred += [form, *self._said]
        for first, block in blocks:
            texts = block.split(b"\n")[:-1]
            found = line_protocol.whole_lines(texts) if self._points else enumerate(texts)
            rows = [(first + index, text) for index, text in found]
            self._notes.skip("empty", [line for line, text in rows if not text.strip()])
            yield self._batches((line, text) for line, text in rows if self._is_whole(line, text))

    def _is_whole(self, line: int, text: bytes) -> bool:
        previous, self._previous = self._previous, text.strip() or self._previous
        if self._points and line_protocol.is_comment(text):
            self._notes.skip("comments", [line])
            return False
        if self._points and line == self._source.unterminated and previous:
            stamps = [each.split()[-1] for each in (previous, text.strip() or b"-")]
            short = stamps[0].isdigit() and (
                len(stamps[1]) < len(stamps[0]) or not stamps[1].isdigit()
            )
            if short or not line_protocol.is_line(text):
                self._notes.skip(CUT, [line])
                return False
        return bool(text.strip())

    def items(self, blocks: Iterable[list[tuple[int, Any]]], form: str) -> Iterator[list[Batch]]:
        self._notes.inferred += [form, *self._said]
        return map(self._batches, blocks)

    def _batches(self, messages: Iterable[tuple[int, Any]]) -> list[Batch]:
        rows: dict[str, list[tuple[float, float | None, int]]] = defaultdict(list)
        for line, message in messages:
            try:
                for stream, value, time in self._ticks(line, message):
                    if not isinstance(value, np.ndarray):
                        rows[stream].append((value, time, line))  # type: ignore[arg-type]
                    else:
                        times = self._spread(time, len(value))
                        rows[stream] += zip(value, times, itertools.repeat(line))
            except Rejected as error:
                self._source.reject(line, error.reason, f"{error}{_HINTS.get(error.reason, '')}")
        return [self._batch(stream, ticks) for stream, ticks in rows.items() if ticks]

    def _ticks(self, line: int, message: Any) -> list[Tick]:
        if self._points:
            try:
                message = line_protocol.parse(message)
            except ValueError as error:
                raise Rejected("malformed", str(error)) from None
            self._name_unused_fields(message)
        found = []
        for suffix, decoder in self._decoders.items():
            if self._points:
                ticks = decoder.of_points(message)
            else:
                ticks = decoder(message) if self._options.decoder else decoder.ticks(message)
            found += [(stream_name(stream) + suffix, value, time) for stream, value, time in ticks]
        if self._points and not found:
            self._notes.skip("no field that is wanted", [line])
        return found

    def _name_unused_fields(self, points: list[line_protocol.Point]) -> None:
        wanted = {path.removeprefix("fields.") for path in self._options.value}
        for name, value in itertools.chain.from_iterable(p.fields.items() for p in points):
            unused = name not in wanted if wanted else isinstance(value, str)
            if unused and name not in self._texts:
                self._texts.add(name)
                why = "not the value" if wanted else "text"
                self._notes.remark("fields left out", f"left out the field {name!r} ({why})")

    def _spread(self, time: Any, count: int) -> Iterable[float | None]:
        if time is None:
            return [None] * count
        if not isinstance(time, np.ndarray):
            if self._options.dt is None:
                raise Rejected("malformed", "a run of values with one time needs --dt")
            time = time + self._options.dt * np.arange(count)
        return list(time)

    def _batch(self, stream: str, ticks: list[tuple[float, float | None, int]]) -> Batch:
        values, times, lines = map(_numbers, zip(*ticks, strict=True))
        untimed = np.isnan(times)
        batch = Batch(stream, values, None if untimed.all() else times, lines.astype(np.int64))
        if untimed.all() or not untimed.any():
            return batch
        why = "has no time, though others do; see --time none"
        self._source.reject(int(lines[untimed][0]), "bad_time", why, count=int(untimed.sum()))
        return batch[~untimed]


def _numbers(items: tuple[Any, ...]) -> Any:
    return np.array(items, np.longdouble if np.longdouble in set(map(type, items)) else np.float64)
