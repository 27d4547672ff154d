"""The findings in a stream's counts and in its estimate."""

from collections.abc import Iterable, Mapping

from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.inference.options import Options
from fou_stream.inference.results import Estimate, Interval
from fou_stream.inference.slopes import crossover, local_slopes
from fou_stream.survey.findings import Fact, Finding, finding

WARMING_UP = (None, "few", "learning")  # of the reasons for no estimate, those that time cures


def diagnose(
    reasons: Iterable[Finding],
    estimate: Estimate | None,
    counts: Mapping[str, int],
    settings: Settings,
    options: Options,
) -> list[Finding]:
    """All of a stream's findings, in the order in which they are told. `reasons` are a survey's."""
    found = list(reasons)
    irregular = {name: count for name, count in counts.items() if count and name != "ticks"}
    if settings.kind not in ("level", "increment"):  # which use every tick of a step
        irregular.pop("surplus", None)
    if irregular:
        found.append(finding("irregular", kind=settings.kind, **irregular))
    if estimate is None:
        return [*found, why_none(counts, settings, options)]
    found += map(finding, sorted(estimate.effects))
    for flag in sorted(estimate.flags):
        if flag == "hurst_out_of_range" and estimate.alpha:
            found.append(_out_of_range(estimate, settings, options))
        else:
            found.append(finding(flag, **_circumstances(flag, settings, options)))
    slopes = local_slopes(estimate, settings)
    reverts = estimate.half_life and estimate.half_life.value
    if slopes and (bend := crossover(slopes)) and not (reverts and bend.coarse < bend.fine):
        found.append(finding("crossover", **bend._asdict()))
    return found


def facts_of(name: str, band: Interval[float] | None) -> dict[str, Fact]:
    ends = {"": "value", "_low": "low", "_high": "high"}
    return {name + suffix: getattr(band, end, None) for suffix, end in ends.items()}


def _circumstances(flag: str, settings: Settings, options: Options) -> dict[str, Fact]:
    why = {
        "unremoved_cycle": "left" if settings.period else "missed",
        "coarse_sampling": options.method,
        "doubtful_kind": _family(settings),
        "changed": "recent" if options.recent else "mixed",
    }.get(flag)
    return {"why": why} if why else {}


def _family(settings: Settings) -> str:
    """Totals and events can only be amounts, but the others can be read either way."""
    return {"level": "path", "price": "path", "increment": "amounts"}.get(settings.kind, "totals")


def why_none(counts: Mapping[str, int], settings: Settings, options: Options) -> Finding:
    ticks = counts.get("ticks", 0)
    needed = WARM_UP + 2 * len(settings.resolved_filter.coefficients) - 2
    dropped = sum(counts.get(name, 0) for name in ("late", "repeated", "surplus", "stray"))
    if ticks >= needed and 2 * dropped > ticks and settings.kind != "event":
        why = "dropped"
    elif counts.get("learning") and ticks < counts["learning"] + 2 * needed:
        why = "learning"
    elif ticks > needed and counts.get("missing", 0) + counts.get("gaps", 0) >= ticks // needed:
        why = "broken"
    elif ticks > needed and (options.scales or options.required):
        why = "request"
    else:
        why = "few"
    return finding("no_estimate", why=why, ticks=ticks, needed=needed)


def _out_of_range(estimate: Estimate, settings: Settings, options: Options) -> Finding:
    """Another kind is suggested only if the whole band for α lies within its range."""
    alpha, amounts = estimate.alpha, settings.amounts
    assert alpha is not None
    own, other = (0, 1) if amounts else (1, 0)  # α where H is 0
    if options.method == "two_scale" and own < alpha.low and alpha.high < own + 1:
        why = "two_scale"
    elif "unremoved_cycle" in estimate.flags and "cycle" not in estimate.effects:
        why = "cycle"
    elif "non_gaussian" in estimate.effects:
        why = "skew"
    elif not 0.05 <= alpha.value <= 1.95:
        why = "differenced" if alpha.value < 1 else "smooth"
    elif "poor_fit" in estimate.flags:
        why = "no_slope"
    elif settings.log and settings.kind == "increment" and alpha.low >= 1:
        why = "logarithms"
    elif other <= alpha.low and alpha.high < other + 1:
        why = "both" if options.kind_found and _family(settings) != "totals" else _family(settings)
    else:
        why = "border"
    return finding("hurst_out_of_range", why=why, amounts=amounts, **facts_of("alpha", alpha))
