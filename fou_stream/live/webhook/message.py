"""The body of a post: Alertmanager's, with a `text` that Slack and Mattermost show."""

import hashlib
import re
import time
import urllib.parse
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec

from fou_stream.analysis.prose.alerts import is_date
from fou_stream.analysis.prose.names import printable, quoted
from fou_stream.analysis.prose.tables import cut
from fou_stream.analysis.prose.words import date_of
from fou_stream.detection.alert import Alert, When
from fou_stream.live.alerting.announcing import text_of
from fou_stream.live.export.labels import labels_in
from fou_stream.live.stream import Stream

# As the rules for Prometheus name them, so that one route serves both.
_NAMES = {
    "drift": "HurstDrift", "reversion_broken": "ReversionBroken", "surge": "Surge", "drop": "Drop",
    "stale": "StreamStale",
}  # fmt: skip
_MOST_LINES, _LONGEST_NAME = 8, 200
_NO_END = "0001-01-01T00:00:00Z"
_ESCAPED = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "`": "'"})
# What makes a mention or a link. A word joiner after it is invisible, and breaks that.
_ACTIVE = re.compile(r"@(?=\w)|:(?=//)|\](?=\()")


class Notice(NamedTuple):
    """That an alert has begun, or else that it `is_resolved`."""

    stream: Stream
    alert: Alert
    is_resolved: bool


def body_of(notices: Sequence[Notice], page: str) -> bytes:
    alerts = [_alert(notice, page) for notice in notices]
    return msgspec.json.encode(
        {
            "version": "4",
            "groupKey": "{}:{}",
            "truncatedAlerts": 0,
            "status": _status(all(notice.is_resolved for notice in notices)),
            "receiver": "fou-stream",
            "groupLabels": {},
            "commonLabels": _common([alert["labels"] for alert in alerts]),
            "commonAnnotations": _common([alert["annotations"] for alert in alerts]),
            "externalURL": page,
            "alerts": alerts,
            "text": _text(notices, alerts, page),
        }
    )


def _status(is_resolved: bool) -> str:
    return "resolved" if is_resolved else "firing"


def _common(tables: list[dict[str, str]]) -> dict[str, str]:
    return {k: v for k, v in tables[0].items() if all(table.get(k) == v for table in tables)}


def _alert(notice: Notice, page: str) -> dict[str, Any]:
    stream, alert, is_resolved = notice
    own = {"alertname": _NAMES[alert.kind], "kind": alert.kind, "stream": stream.name}
    return {
        "status": _status(is_resolved),
        "labels": labels_in(stream.name) | own,
        "annotations": {"summary": text_of(stream, alert)},
        "startsAt": _date(stream, alert.raised),
        "endsAt": _date(stream, alert.ended) if alert.ended and is_resolved else _NO_END,
        "generatorURL": f"{page}/#{urllib.parse.urlencode({'stream': stream.name})}",
        "fingerprint": hashlib.sha256(f"{alert.key} {stream.name}".encode()).hexdigest()[:16],
    }


def _date(stream: Stream, when: When) -> str:
    """The present, for a feed without dates."""
    seconds = when.time if when.time and is_date(when, stream.clock) else time.time()
    return date_of(seconds).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _text(notices: Sequence[Notice], alerts: list[dict[str, Any]], page: str) -> str:
    """A line for each, or for the first few of a storm."""
    lines = [
        f"{'Resolved' if notice.is_resolved else 'Alert'}: "
        f"{_inert(alert['annotations']['summary'], notice.stream.name)}. {alert['generatorURL']}"
        for notice, alert in zip(notices[:_MOST_LINES], alerts, strict=False)
    ]
    if len(notices) > _MOST_LINES:
        counts = Counter("resolved" if each.is_resolved else each.alert.kind for each in notices)
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())
        more = f"And {len(notices) - _MOST_LINES:,} more: {page}/"
        lines = [f"{len(notices):,} alerts: {kinds}.", *lines, more]
    return "\n".join(lines)


def _inert(sentence: str, name: str) -> str:
    """With the name as code, in which neither chat reads markup."""
    shown = cut(printable(name), _LONGEST_NAME).translate(_ESCAPED)
    shown = _ACTIVE.sub("\\g<0>\N{WORD JOINER}", shown)
    return sentence.replace(quoted(name), f"`{shown}`", 1)
