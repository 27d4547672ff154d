"""An alert as others get it: as a sentence, as JSON, and whether it is news."""

import time
from typing import Any

from fou_stream.analysis.prose.alerts import is_date, sentence
from fou_stream.analysis.quantities import Units, units_of
from fou_stream.detection.alert import Alert
from fou_stream.live.stream import Stream

_RECENT_SECONDS = 900.0  # as in the rule HurstDrift


def units_in(stream: Stream) -> Units:
    return units_of(stream.name, stream.plan.settings.step if stream.clock.seconds else None)


def text_of(stream: Stream, alert: Alert, short_name: str | None = None) -> str:
    return sentence(alert, short_name or stream.name, stream.clock, units_in(stream))


def json_of(stream: Stream, alert: Alert) -> dict[str, Any]:
    return {
        "stream": stream.name,
        **(alert.slopes._asdict() if alert.slopes else {}),
        "kind": alert.kind,
        "time": alert.raised.time,
        "began": alert.began.time,
        "ended": alert.ended and alert.ended.time,
        "text": text_of(stream, alert),
    }


def is_live(stream: Stream, alert: Alert, sent: float) -> bool:
    """Whether it was raised just now: by its date, or else by when its tick was `sent`.

    A slow feed's ticks may well come a step after their dates.
    """
    when = alert.raised.time if is_date(alert.raised, stream.clock) else sent
    return time.time() - (when or 0) <= max(_RECENT_SECONDS, 2 * stream.plan.settings.step)
