"""Sends batches of ticks to a topic, as the worker's default messages."""

import contextlib
import heapq
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import numpy as np
from kafka import errors

from fou_stream.core.intake.inputs import exactly
from fou_stream.feeds.batch import Batch
from fou_stream.kafka import topics
from fou_stream.kafka.brokers import Brokers
from fou_stream.kafka.config import Kafka

_IN_FLIGHT = 5000  # messages
_EPOCHS = 2e8  # seconds, from where a worker knows nanoseconds by their size


def replay(
    blocks: Iterable[list[Batch]],
    config: Kafka,
    *,
    timed: bool,
    size: int,
    partitions: int,
    speed: float | None,
    rate: float | None,
    stop: threading.Event,
) -> int:
    """Gives the number of ticks sent.

    A message has `size` ticks at most. `speed` is a multiple of the pace of the ticks' own times,
    and `rate` is in ticks a second; with neither, they go as fast as they can.
    """
    brokers = Brokers(config, patience=15)
    ticks = 0
    try:
        with contextlib.closing(brokers.admin()) as admin:
            topics.ensure(admin, config.topic, partitions, config.replication_factor)
        producer = brokers.producer()
        producer.partitions_for(config.topic)  # so that connecting does not upset the pace
        sent: list[Any] = []
        began = time.monotonic()
        origin = None
        for block in blocks:
            for piece in heapq.merge(*(_pieces(batch, size) for batch in block), key=_order):
                due = ticks / rate if rate else 0.0
                if speed:
                    if piece.times is None:
                        raise ValueError("--speed needs times; use --rate")
                    origin = piece.times[0] if origin is None else origin
                    due = (piece.times[-1] - origin) / speed
                if stop.wait(began + due - time.monotonic()):
                    break
                sent.append(
                    producer.send(config.topic, _message(piece, timed), piece.stream.encode())
                )
                ticks += len(piece)
                if len(sent) >= _IN_FLIGHT:
                    _confirm(sent)
            _confirm(sent)
            if stop.is_set():
                break
        producer.close()
    except errors.KafkaError as error:
        raise ValueError(f"cannot send to the brokers at {brokers.address}: {error}") from None
    return ticks


def _pieces(batch: Batch, size: int) -> Iterator[Batch]:
    if np.isinf(batch.values).any():  # JSON would turn it into a missing sample
        line = batch.lines[np.argmax(np.isinf(batch.values))]
        raise ValueError(f"line {line:,}: an infinite value is not usable; see --missing")
    return batch.split(size)


def _order(piece: Batch) -> float:
    return float(piece.lines[-1] if piece.times is None else piece.times[-1])


def _message(piece: Batch, timed: bool) -> bytes:
    values = piece.values.tolist()
    if piece.values.dtype != np.float64:
        values = list(map(exactly, values))
    message = {
        "stream": piece.stream,
        **({"values": values} if len(values) > 1 else {"value": values[0]}),
    }
    if timed and piece.times is not None:
        times = piece.times.astype(np.float64).tolist()
        if piece.times.dtype != np.float64 and times[0] > _EPOCHS:
            times = (piece.times * 10**9).round().astype(np.int64).tolist()
        message["t"] = times if len(values) > 1 else times[0]
    return msgspec.json.encode(message)


def _confirm(sent: list[Any]) -> None:
    while sent:
        sent.pop().get(timeout=130)
