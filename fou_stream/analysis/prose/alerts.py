"""An alert as a sentence."""

from fou_stream.analysis.prose.names import quoted
from fou_stream.analysis.prose.words import LATEST_DATE, Clock, date_of, digits_for, figure
from fou_stream.analysis.quantities import Units
from fou_stream.core.settings import DAY
from fou_stream.detection.alert import Alert, When


def is_date(when: When, clock: Clock) -> bool:
    return clock.dated and when.time is not None and -LATEST_DATE / 5 < when.time < LATEST_DATE


def when_text(when: When, clock: Clock) -> str:
    """As precisely as the step calls for."""
    if when.time is None:
        return f"sample {when.tick:,}"
    if not is_date(when, clock):
        return f"time {when.time:.10g}"
    date = date_of(when.time)
    if clock.steps == "trading days" or _step(clock) >= DAY:
        return f"{date:%F}"
    return f"{date:%F %R} UTC" if _step(clock) >= 60 else f"{date:%F %T} UTC"


def _step(clock: Clock) -> float:
    return clock.dt * (clock.seconds or 0)


def span_text(first: When, last: When, clock: Clock) -> str:
    if not clock.dated or first.time is None or last.time is None:
        ticks = max(last.tick - first.tick, 1)
        return f"{ticks:,} sample{'s' * (ticks > 1)}"
    return Clock(1, 1).span(max(last.time - first.time, _step(clock)))


def sentence(alert: Alert, stream: str, clock: Clock, units: Units) -> str:
    """Without a full stop."""
    name, began = quoted(stream), when_text(alert.began, clock)
    lasted = alert.ended and span_text(alert.began, alert.ended, clock)
    if alert.kind == "drift":
        return f"H of {name} {_drift(alert, clock)}"
    if alert.kind == "stale":
        if lasted and not alert.is_accepted:
            return f"{name} had no value for {lasted} after {began}"
        gone = ", and is no longer watched" if lasted else ""
        return f"{name} has had no value since {began}{gone}"
    if alert.kind == "reversion_broken":
        text, back = f"{name} stopped returning to its mean at about {began}", "it reverted anew"
    else:
        before, after = _values(alert.before or 0.0, alert.after or 0.0, units)
        verb = "surged" if alert.kind == "surge" else "dropped"
        text = f"{name} {verb} at {began}, to {after} where about {before} was expected"
        back = "it was back"
    if not lasted:
        return text
    return f"{text}; after {lasted} {'this was taken as usual' if alert.is_accepted else back}"


def _drift(alert: Alert, clock: Clock) -> str:
    assert alert.slopes
    if alert.before is None or alert.after is None:
        way = "up" if alert.slopes.hurst_after > alert.slopes.hurst_before else "down"
        change = f"{way}, though one side has no H,"
    else:
        change = f"from {alert.before:.2f} to {'about ' * alert.is_rough}{alert.after:.2f}"
    return (
        f"drifted {change} at {when_text(alert.raised, clock)}, beginning about "
        f"{span_text(alert.began, alert.raised, clock)} earlier, "
        f"on scales of {clock.scales(*alert.slopes.scales)}"
    )


def _values(expected: float, seen: float, units: Units) -> tuple[str, str]:
    """With as many digits as tell them apart."""
    digits = digits_for(max(abs(expected), abs(seen)), 10 * abs(seen - expected))
    if digits > 3:
        return figure(expected, digits), figure(seen, digits)
    return units.of_a_step(expected), units.of_a_step(seen)
