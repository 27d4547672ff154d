"""Whether a stream needs a look, and why, in a few words."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from fou_stream.analysis.diagnosis import WARMING_UP
from fou_stream.analysis.prose.alerts import is_date, span_text
from fou_stream.analysis.prose.notes import title_of
from fou_stream.core.settings import DAY
from fou_stream.detection.alert import Alert, When
from fou_stream.inference.results import FLAGS
from fou_stream.live.alerting.logbook import now_of
from fou_stream.live.stream import Stream

OPEN, FAULT, RECENT, WARNING, QUIET = range(5)
# In the order of their urgency.
_OPEN = {
    "drop": "far below what is usual",
    "stale": "no values",
    "surge": "far above what is usual",
    "reversion_broken": title_of("reversion_broken"),
    "drift": "H has drifted",
}
_HARMLESS = ("no_mean_reversion", "constant", "changed")  # flags that cast no doubt on the fit
_FEWEST, _MOST = 16, 2048  # ticks; within these, an alert that has ended is recent for a day


class Attention(NamedTuple):
    """The lower the `rank`, the sooner. Within one, so is the lower `order`."""

    rank: int
    order: float = 0.0
    reason: str = ""


def open_alerts(stream: Stream, kinds: Sequence[str]) -> list[Alert]:
    return [each for each in stream.logbook.alerts if not each.ended and each.kind in kinds]


def present_of(stream: Stream) -> tuple[When, bool]:
    """Its newest tick, and whether that may be called now. If so, the clock goes on from it."""
    now, wall = now_of(stream.monitor), time.time()
    if not (now.time and is_date(now, stream.clock)):
        return now, False
    patience = stream.monitor.chart.silence.patience()
    is_current = now.time >= stream.arrived_at - 2 * patience
    return When(now.tick, max(now.time, wall)) if is_current else now, is_current


def ago(stream: Stream, when: When) -> str:
    now, is_current = present_of(stream)
    return f"{span_text(when, now, stream.clock)} {'ago' if is_current else 'before the last tick'}"


def attention_to(stream: Stream, flags: int, kinds: Sequence[str], worded: bool) -> Attention:
    """`flags` are the bits of its fit. Its reason is dear, and so is left out unless `worded`."""
    alerts = [each for each in stream.logbook.alerts if each.kind in kinds]
    if unended := [each for each in alerts if not each.ended]:
        order = list(_OPEN)
        unended.sort(key=lambda each: order.index(each.kind))
        reasons = (f"{_OPEN[each.kind]}, starting {ago(stream, each.began)}" for each in unended)
        return Attention(OPEN, order.index(unended[0].kind), "; ".join(reasons) if worded else "")
    if stream.status.lacking not in (*WARMING_UP, "constant"):
        return Attention(FAULT, 0, "gets ticks, but has no estimate")
    doubts = [flag for i, flag in enumerate(FLAGS) if flags >> i & 1 and flag not in _HARMLESS]
    if "reversion_broken" in doubts:
        return Attention(FAULT, 1, title_of("reversion_broken"))
    ends = [(each.ended, each.kind) for each in alerts if each.ended]
    ended, kind = max(ends, default=(None, ""), key=lambda end: end[0].tick)
    age = stream.monitor.ticks - ended.tick if ended else math.inf
    said = f"{kind.replace('_', ' ')} alert ended {ago(stream, ended)}" if ended and worded else ""
    if age <= min(max(DAY / stream.plan.settings.step, _FEWEST), _MOST):
        return Attention(RECENT, age, said)
    if doubts:
        return Attention(WARNING, -len(doubts), "; ".join(map(title_of, doubts)))
    return Attention(QUIET, 0, said)
