"""What a plan says, in sentences and as JSON has it."""

import math
from collections.abc import Callable
from typing import Any

from fou_stream.analysis.planning import PERCENTILE, Plan
from fou_stream.analysis.prose.notes import Note, worded
from fou_stream.analysis.prose.words import LATEST_DATE, date_text, digits_for, figure
from fou_stream.inference.results import Interval


def notes(plan: Plan) -> list[Note]:
    return [worded(each, plan.result.clock) for each in plan.findings]


def sentences(plan: Plan) -> list[str]:
    """The first says how far they look."""
    if not plan.bands:
        return ["There is no estimate to plan by."]
    until, confidence = _date(plan, plan.steps), plan.result.profile.confidence
    said = [f"The next {_span(plan, plan.steps)}{f', up to {until}' * bool(until)}"]
    said[0] += f", with {100 * confidence:g}% bands:"
    said += _of_amounts(plan) if plan.units.bits or _are_amounts(plan) else _of_a_path(plan)
    said += _of_a_queue(plan)
    return said + [each for each in (_of_reaching(plan), _of_trades(plan)) if each]


def _are_amounts(plan: Plan) -> bool:
    return plan.result.profile.settings().amounts


def _span(plan: Plan, steps: float) -> str:
    return plan.result.clock.span(steps * plan.result.clock.dt)


def _date(plan: Plan, steps: float) -> str:
    t = plan.time_at(steps) if plan.result.clock.dated else None
    if t is None or not abs(t) < LATEST_DATE:
        return ""
    return date_text(t)[:10] if plan.result.profile.settings().step >= 86_400 else date_text(t)


def _about(band: Interval[float], spell: Callable[[float], str]) -> str:
    return f"{spell(band.value)} ({spell(band.low)} to {spell(band.high)})"


def _of_amounts(plan: Plan) -> list[str]:
    units, bands = plan.units, plan.bands
    each = "" if units.bits else " a step"
    return [
        f"The total is about {_about(bands['total'], units.of_a_total)}.",
        f"The {PERCENTILE}th percentile is {_about(bands['percentile'], units.of_a_step)}{each}.",
        f"The peak is {_about(bands['peak'], units.of_a_step)}{each}.",
    ]


def _of_a_path(plan: Plan) -> list[str]:
    last, what = plan.bands["last"], "spread" if plan.result.legs else "value"
    digits = digits_for(last.value, last.stderr)
    ends, peak = (
        _about(plan.bands[name], lambda x: figure(x, digits)) for name in ("last", "peak")
    )
    return [f"The {what} ends at about {ends}.", f"Its peak is {peak}."]


def _of_a_queue(plan: Plan) -> list[str]:
    units, said = plan.units, []
    each, seldom = "" if units.bits else " a step", f"{100 * plan.questions.overflow:g}%"
    if band := plan.bands.get("capacity"):
        said.append(
            f"A buffer of {units.of_a_total(plan.given['buffer'])} overflows in at most {seldom} "
            f"of the steps at a capacity of {_about(band, units.of_a_step)}{each}."
        )
    if band := plan.bands.get("buffer"):
        said.append(
            f"At a capacity of {units.of_a_step(plan.given['capacity'])}{each}, a buffer of "
            f"{_about(band, units.of_a_total)} overflows in at most {seldom} of the steps."
        )
    return said


def _of_reaching(plan: Plan) -> str:
    if plan.chance is None:
        return ""
    band, reach = plan.bands["steps_to"], plan.given["reach"]
    level = (
        plan.units.of_a_step(reach) if _are_amounts(plan) or plan.units.bits else f"{reach:.10g}"
    )
    if not plan.chance:
        return f"None of {plan.questions.paths:,} futures reaches {level}."
    value, low, high = (
        _date(plan, steps) or f"{_span(plan, steps)} from now" if steps < math.inf else ""
        for steps in (band.value, band.low, band.high)
    )
    percent = round(100 * plan.chance)
    chance = "under 1%" if percent < 1 else "over 99%" if percent > 99 else f"{percent}%"
    said = f"The chance that it reaches {level} is {chance}"
    if value:
        ends = f"{low} to {high}" if high else f"not before {low}"
        return f"{said}. That comes at about {value} ({ends})."
    return f"{said}, and not before {low}." if low else f"{said}."


def _of_trades(plan: Plan) -> str:
    if "cost" not in plan.given:
        return ""
    cost, fit, clock = (
        f"{plan.given['cost']:g}",
        plan.result.estimator.last_estimate,
        plan.result.clock,
    )
    if not (fit and fit.halving_time and fit.halving_time.value):
        return "No reversion holds, so there are no levels to trade at."
    if (trade := plan.trade) is None:
        return f"At a cost of {cost}, no trade pays."
    score, earned = plan.result.estimator.zscore(), figure(trade.return_rate * trade.holding_time)
    return (
        f"At a cost of {cost}, sell at a z-score of {trade.entry:+.2f} and buy back at "
        f"{trade.exit:+.2f}; the long side is the mirror. A trade lasts about "
        f"{clock.span(trade.holding_time)} and earns {earned}."
    ) + ("" if score is None else f" The z-score is now {score:+.2f}.")


def as_json(plan: Plan) -> dict[str, Any]:
    """In the units of the values and of dt. What lies beyond the last step is null."""
    result, bands, dt = plan.result, dict(plan.bands), plan.result.clock.dt
    row: dict[str, Any] = {"stream": result.name, "steps": plan.steps, "dt": dt}
    row |= {"until": plan.time_at(plan.steps), "bits_per_second": plan.units.per_second or None}
    row |= {name: bands.get(name) for name in ("total", "peak", "percentile", "last")}
    if "reach" in plan.given:
        ends = vars(bands["steps_to"]) if bands else {}
        row["reach"] = {"level": plan.given["reach"], "chance": plan.chance}
        row["reach"]["time_to"] = {end: steps * dt for end, steps in ends.items()} or None
        row["reach"]["t"] = {end: plan.time_at(ends[end]) for end in list(ends)[:3]} or None
    for asked, answer in (("buffer", "capacity"), ("capacity", "buffer")):
        if asked in plan.given:
            row[answer] = bands.get(answer)
    if "cost" in plan.given:
        row["trade_levels"] = plan.trade
    fit = result.estimator.last_estimate
    row |= {"given": plan.given, "flags": sorted(fit.flags if fit else ())}
    return row | {"text": " ".join(sentences(plan)), "notes": [*result.notes(), *notes(plan)]}


def in_brief(plan: Plan) -> str:
    """What the page says."""
    if not plan.bands:
        return ""
    first, *answers = sentences(plan)
    doubt = "These rest on a flagged or eventful record, so take them with care."
    return " ".join([f"{first[:-1]}.", *answers, *[doubt] * bool(plan.findings)])
