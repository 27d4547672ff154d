"""The metrics that each stream has, in Prometheus' text format.

prometheus-client makes an object of every sample, which takes seconds at 10,000 streams. So these
are written here, a column at a time.
"""

import fnmatch
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import msgspec
import numpy as np

from fou_stream.core.native import Array
from fou_stream.detection.alert import KINDS
from fou_stream.inference.model.effects import EFFECTS
from fou_stream.inference.results import FLAGS
from fou_stream.live.export.labels import escaped
from fou_stream.live.plan import Plan
from fou_stream.live.stream import Stream, summaries

# The labels of some samples, as they stand between the metric's name and its value, and the values.
_Samples: TypeAlias = tuple[list[bytes], Array]
_ENDS = ("value", "low", "high")


class _Columns:
    """One moment of many streams."""

    def __init__(self, streams: list[Stream], kinds: Sequence[str]) -> None:
        self.streams, self.kinds = streams, kinds
        self.statuses = [stream.status for stream in streams]
        self.reports = summaries(self.statuses)
        self.labels = [f'{{stream="{escaped(stream.name)}"}} '.encode() for stream in streams]

    def plain(self, values: Sequence[float | None] | Array) -> _Samples:
        return self.labels, np.asarray(values, float)

    def members(self, column: str, label: str, names: Sequence[str]) -> _Samples:
        bits = self.reports[column]
        labels = [
            f'{{{label}="{name}",'.encode() + self.labels[row][1:]
            for i, name in enumerate(names)
            for row in np.flatnonzero(bits >> i & 1).tolist()
        ]
        return labels, np.ones(len(labels))

    def info(self) -> _Samples:
        labels = [
            _settings_labels(stream.plan) + stream.labels + own[1:]
            for stream, own in zip(self.streams, self.labels, strict=True)
        ]
        return labels, np.ones(len(labels))

    def forecasts(self) -> dict[str, Any]:
        if not (self.streams and self.streams[0].steps_ahead):
            return dict.fromkeys(_ENDS, np.full(len(self.statuses), np.nan))
        return {
            end: [getattr(status.forecast, end, None) for status in self.statuses] for end in _ENDS
        }

    def lacks(self) -> _Samples:
        labels = [
            f'{{reason="{status.lacking}",'.encode() + own[1:]
            for own, status in zip(self.labels, self.statuses, strict=True)
            if status.lacking
        ]
        return labels, np.ones(len(labels))

    def alerts(self) -> _Samples:
        labels = [
            f'{{kind="{alert.kind}",'.encode() + own[1:]
            for own, stream in zip(self.labels, self.streams, strict=True)
            for alert in stream.logbook.alerts
            if not alert.ended and alert.kind in self.kinds
        ]
        return labels, np.ones(len(labels))

    def irregular(self) -> _Samples:
        found = [
            (f'{{reason="{reason}",'.encode() + labels[1:], count)
            for labels, status in zip(self.labels, self.statuses, strict=True)
            for reason, count in status.counts.items()
            if reason != "ticks"
        ]
        return [labels for labels, _ in found], np.array([count for _, count in found], float)


@functools.lru_cache(maxsize=1024)
def _settings_labels(plan: Plan) -> bytes:
    kind, dt, period = plan.settings.kind, plan.settings.dt, plan.settings.period
    cycle = f"{period:.12g}" if period else "none"
    return f'{{dt="{dt:.12g}",kind="{kind}",period="{cycle}",'.encode()


class Family(NamedTuple):
    name: str
    about: str
    samples: Callable[[_Columns], _Samples]


def _band(name: str, about: str, bands: Callable[[_Columns], Any]) -> list[Family]:
    def part(suffix: str, detail: str, field: str) -> Family:
        return Family(name + suffix, about + detail, lambda c: c.plain(bands(c)[field]))

    return [
        part("", "", "value"),
        part("_lower", ": low end of the band", "low"),
        part("_upper", ": high end of the band", "high"),
    ]


FAMILIES = (
    *_band("fou_hurst", "The Hurst exponent H", lambda c: c.reports["hurst"]),
    *_band(
        "fou_sigma", "The diffusion sigma, in the time unit of dt", lambda c: c.reports["sigma"]
    ),
    *_band(
        "fou_lambda", "The mean reversion lambda, per time unit of dt", lambda c: c.reports["lam"]
    ),
    *_band(
        "fou_alpha",
        "The DFA exponent: H for amounts, and H + 1 for a path",
        lambda c: c.reports["alpha"],
    ),
    Family(
        "fou_zscore",
        "The newest value's distance from the mean, in stationary sds",
        lambda c: c.plain([status.zscore for status in c.statuses]),
    ),
    Family(
        "fou_flag", "1 while the fit has this flag", lambda c: c.members("flags", "flag", FLAGS)
    ),
    Family(
        "fou_effect",
        "1 while the fit allows for this effect",
        lambda c: c.members("effects", "effect", EFFECTS),
    ),
    Family(
        "fou_samples_total", "Ticks taken", lambda c: c.plain([s.monitor.ticks for s in c.streams])
    ),
    Family(
        "fou_last_sample_timestamp_seconds",
        "The newest tick's time, or else its arrival",
        lambda c: c.plain([status.stamp for status in c.statuses]),
    ),
    Family(
        "fou_hurst_drifts_total", "Drift alarms", lambda c: c.plain([s.drifts for s in c.streams])
    ),
    Family(
        "fou_last_drift_timestamp_seconds",
        "The time of the tick that raised the last alarm",
        lambda c: c.plain([s.drifted_at for s in c.streams]),
    ),
    Family("fou_alert", "1 while an alert of this kind is open", _Columns.alerts),
    Family(
        "fou_unsuitable_spacing_seconds",
        "The time between ticks, where that is far from dt",
        lambda c: c.plain([s.spacing for s in c.streams]),
    ),
    Family(
        "fou_irregular_ticks_total", "Ticks that were missing, late and so on", _Columns.irregular
    ),
    Family("fou_no_estimate", "1 while there is none, with the reason", _Columns.lacks),
    Family("fou_stream_info", "1, with the settings that the stream is read with", _Columns.info),
    *_band("fou_forecast", "The value expected so many samples ahead", _Columns.forecasts),
)


def without(patterns: Sequence[str]) -> list[Family]:
    """The families whose names fit none of these patterns."""
    names = [family.name for family in FAMILIES]
    dropped = set()
    for pattern in patterns:
        if not (fitting := fnmatch.filter(names, pattern)):
            raise ValueError(
                f"service.drop_series: {pattern!r} fits no metric of a stream; "
                f"there are {', '.join(names)}"
            )
        dropped.update(fitting)
    return [family for family in FAMILIES if family.name not in dropped]


def exposition(
    streams: list[Stream], families: Sequence[Family], kinds: Sequence[str] = KINDS
) -> Iterator[bytes]:
    """A family at a time. What is not known is left out: a NaN would poison avg()."""
    columns = _Columns(streams, kinds)
    for name, about, samples in families:
        kind = "counter" if name.endswith("_total") else "gauge"
        labels, values = samples(columns)
        known = np.isfinite(values)
        if not known.all():
            labels = [labels[row] for row in np.flatnonzero(known).tolist()]
        numbers = msgspec.json.encode(values[known].tolist())[1:-1].split(b",")
        head = f"# HELP {name} {about}.\n# TYPE {name} {kind}".encode()
        yield f"\n{name}".encode().join([head, *map(bytes.__add__, labels, numbers)]) + b"\n"
