"""How long a stream of `watch` may be silent before it counts as dead."""

from fou_stream.core.settings import HOUR
from fou_stream.live.stream import Stream

_LIVES = 10.0  # so the dead outnumber the living about ten to one, at most
_KNOWN_STEP = 4  # ticks


def patience(stream: Stream, most: float) -> float:
    """Seconds, after which it is dropped. A pod that lived for minutes goes sooner than a link."""
    settings, ticks = stream.plan.settings, stream.monitor.ticks
    if ticks < _KNOWN_STEP or settings.consecutive:  # so that its life is not known
        return most
    return max(min(_LIVES * ticks * settings.step, most), HOUR, staleness(stream))


def staleness(stream: Stream) -> float:
    """Seconds, after which it may be dropped to make room for a new one."""
    return stream.monitor.chart.silence.least
