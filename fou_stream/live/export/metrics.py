"""The Prometheus collector of the process as a whole. `series` has the streams' own metrics."""

from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from fou_stream.feeds.rejections import REASONS
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline

_Samples = Iterable[tuple[tuple[str, ...], float | None]]


def _family(name: str, about: str, labels: tuple[str, ...], samples: _Samples) -> Metric:
    """What is not known is left out: a NaN would poison avg()."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(name, about + ".", labels=labels)
    for values, value in samples:
        if value is not None:
            family.add_metric(values, value)
    return family


def _single(name: str, about: str, value: float | None) -> Metric:
    return _family(name, about, (), [((), value)])


class _Collector(Collector):
    def __init__(self, pipeline: Pipeline, health: Health) -> None:
        self._pipeline = pipeline
        self._health = health

    def describe(self) -> Iterable[Metric]:
        return []

    def collect(self) -> Iterator[Metric]:
        pipeline, health = self._pipeline, self._health
        yield _single("fou_streams", "Streams held", len(pipeline.streams))
        yield _single(
            "fou_streams_limit", "The most streams that may be held", pipeline.service.max_streams
        )
        yield _single(
            "fou_streams_expired_total", "Streams dropped for being idle", pipeline.expired
        )
        yield _single(
            "fou_streams_awaiting_fit",
            "Streams with ticks newer than their fit",
            health.awaiting_fit,
        )
        yield _single(
            "fou_oldest_fit_age_seconds",
            "The longest that a stream has had ticks that its fit lacks",
            health.oldest_fit_age,
        )
        rejected = [((reason,), pipeline.rejected.counts[reason]) for reason in REASONS]
        yield _family(
            "fou_rejected_records_total", "Input that was left out", ("reason",), rejected
        )
        yield _single("fou_ready", "1 while reading and saving", health.why_not_ready() is None)
        if outbox := pipeline.outbox:
            yield _single("fou_webhook_waiting_alerts", "Alerts to be posted", len(outbox.waiting))
            yield _single("fou_webhook_failures_total", "Posts that failed", outbox.failures)
        if health.kafka:
            yield from _of_worker(health)


def _of_worker(health: Health) -> Iterator[Metric]:
    lag = [((str(partition),), records) for partition, records in health.lag.items()]
    yield _family("fou_consumer_lag_records", "Records not yet read", ("partition",), lag)
    for name, about, value in (
        ("fou_records_total", "Records read", health.records),
        ("fou_lost_records_total", "Records that retention removed unread", health.lost_records),
        (
            "fou_discarded_states_total",
            "Saved streams that were damaged or reset",
            health.discarded_states,
        ),
        (
            "fou_dropped_dead_letters_total",
            "Dead letters that their topic refused",
            health.dropped_letters,
        ),
        ("fou_checkpoints_total", "Checkpoints committed", health.checkpoints),
        ("fou_failed_checkpoints_total", "Checkpoints that were not", health.failed_checkpoints),
        (
            "fou_checkpoint_duration_seconds",
            "How long the last checkpoint took",
            health.checkpoint_seconds,
        ),
        (
            "fou_checkpoint_pause_seconds",
            "The longest that it kept records waiting",
            health.checkpoint_pause,
        ),
        (
            "fou_checkpoint_bytes_total",
            "Keys and values that checkpoints wrote",
            health.saved_bytes,
        ),
        ("fou_last_checkpoint_timestamp_seconds", "When it was committed", health.checkpoint_at),
    ):
        yield _single(name, about, value)


def registry(pipeline: Pipeline, health: Health) -> CollectorRegistry:
    result = CollectorRegistry()
    result.register(_Collector(pipeline, health))
    ProcessCollector(registry=result)
    return result
