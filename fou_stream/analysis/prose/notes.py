"""Each finding in words: what it means, and what to do about it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from fou_stream.analysis.prose.words import Clock, date_text
from fou_stream.inference.model.effects import EFFECTS
from fou_stream.inference.results import FLAGS
from fou_stream.survey.findings import Fact, Finding

Facts: TypeAlias = dict[str, Any]

_SETTINGS = ("kind", "step", "period", "counter_bits", "marker", "filled", "timezone", "restored")
_KINDS = {
    "level": "a level",
    "price": "a price",
    "increment": "amounts per step",
    "counter": "a counter",
    "event": "events at irregular times",
}
_COUNTS = {
    "missing": "missing sample{s}",
    "stray": "stray time{s} dropped",
    "gaps": "gap{s} that no filter spans",
    "learning": "sample{s} spent on learning the cycle",
    "wraps": "counter wrap{s} undone",
    "resets": "counter reset{s}",
    "spikes": "spike{s} left out",
    "closed": "day{s} without a value left out",
    "halted": "tick{s} without a z-score, as one leg stood still while the other moved",
    "again": "repeated or earlier time{s}{fate}",
    "surplus": "tick{s} dropped whose step of dt already had one{hint}",
}
# The flags and the effects in a few plain words.
TITLES = {
    "changed": "H has changed",
    "coarse_sampling": "sampled too seldom",
    "coarse_ticks": "coarse ticks",
    "constant": "does not vary",
    "doubtful_kind": "may be read as the wrong kind",
    "hurst_out_of_range": "has no H",
    "no_mean_reversion": "no pull towards a mean",
    "poor_fit": "no one H fits",
    "reversion_broken": "stopped returning to its mean",
    "spacing": "ticks do not suit the step",
    "unremoved_cycle": "a cycle is left in it",
    "non_gaussian": "skewed or capped values",
    "short_range": "short memory",
}


def title_of(code: str) -> str:
    return TITLES.get(code, code.replace("_", " "))


@dataclass(frozen=True)
class Note:
    """One finding.

    Attributes
    ----------
    code
        What it is, for programs. A flag's or an effect's is its name.
    text
        For people. Its wording may change.
    facts
        The numbers in it. `why` tells apart the cases of one code.
    """

    code: str
    text: str
    about: Literal["setting", "flag", "effect", "remark"]
    facts: dict[str, Fact]

    def __str__(self) -> str:
        leads = {"flag": f"{self.code}: ", "effect": f"allowed for {self.code}: "}
        return leads.get(self.about, "") + self.text


def _band(facts: Facts, name: str, plus: float = 0) -> str:
    if facts[f"{name}_low"] is None:
        return "out of range"
    low, high = facts[f"{name}_low"] + plus, facts[f"{name}_high"] + plus
    if name not in facts:
        return f"{low:.2f} to {high:.2f}"
    return f"{facts[name] + plus:.2f} [{low:.2f}, {high:.2f}]"


def _tie(facts: Facts, _: Clock) -> str:
    return (
        f"{'by its name, ' * facts['named']}though the values cannot settle it: H is "
        f"{_band(facts, 'level')} as a level, and {_band(facts, 'amounts')} as amounts; "
        "--kind chooses"
    )


def _grid(facts: Facts, _: Clock) -> str:
    unit, holds = " s" * facts["seconds"], facts["holds"]
    return f"dt = {facts['dt']:g}{unit}" + (
        f"; a price holds for up to {holds:g}{unit}" if holds else ""
    )


def _period(facts: Facts, _: Clock) -> str:
    span = ", ".join(filter(None, [facts["span"], f"{facts['samples']:,.7g} samples"]))
    return (
        f"found a cycle of {span}, so --period {facts['period']:.12g} is used; "
        "--period none leaves it in"
    )


def _irregular(facts: Facts, _: Clock) -> str:
    counts = facts | {"again": facts.get("late", 0) + facts.get("repeated", 0)}
    words = {
        "fate": " dropped" * (facts["kind"] != "price"),
        "hint": "; to sum them use --kind event" * (facts["kind"] == "increment"),
    }
    return ", ".join(
        f"{count:,} {what.format(s='s' * (count > 1), **words)}"
        for name, what in _COUNTS.items()
        if (count := counts.get(name))
    )


def _both_readings(facts: Facts, _: Clock) -> str:
    own, other, plus = ("amounts", "a level", -1) if facts["amounts"] else ("a level", "amounts", 0)
    return (
        f": as {own} the values have no sure H, and as {other} it is {_band(facts, 'alpha', plus)}"
    )


def _crossover(facts: Facts, clock: Clock) -> str:
    span = f" ({clock.span(facts['scale'] * clock.dt)})" * (clock.seconds is not None)
    return (
        f"crossover near scale {facts['scale']:,}{span}: as H, the slope is {facts['fine']:.2f} "
        f"below it and {facts['coarse']:.2f} above"
    )


def _change(facts: Facts, clock: Clock) -> str:
    where = f"near tick {facts['tick']:,}"
    where += f", {date_text(facts['t'])}" if clock.dated and facts["t"] is not None else ""
    if facts["before"] is None and facts["after"] is None:
        return f"α changed {where}"
    return f"H changed {where}, from {_band(facts, 'before')} to {_band(facts, 'after')}"


# By a finding's code, and its `why` if it has one. A text is filled in with its facts.
_WORDS: dict[str, str | Callable[[Facts, Clock], str]] = {
    "kind.declared": "as its source has it",
    "kind.rises": "since the values only rise or start again",
    "kind.name": "by its name, as the values never fall",
    "kind.unknown": "as the values cannot tell",
    "kind.log": "since log is for those",
    "kind.moving_mean": "since each value is a moving mean of amounts",
    "kind.wanders": "since the values wander",
    "kind.scatters": "since the values scatter about a mean",
    "kind.fits_better": "since the other kind fits worse",
    "kind.logarithms": "since the values are skewed and their logarithms wander; a 0 would count "
    "as missing, and --kind increment reads them as amounts",
    "kind.tie": _tie,
    "step.untimed": "rows are consecutive samples, dt = {dt:g}",
    "step.few_times": "too few times to tell their step, dt = {dt:g}",
    "step.stuck": "the times never advance",
    "step.events": lambda facts, _: (
        f"events are summed over steps of dt = {facts['dt']:g}{' s' * facts['seconds']}"
    ),
    "step.trading_days": "trading days count as consecutive, dt = {dt:g}",
    "step.calendar": "one sample a {span}, dt = {dt:g}",
    "step.irregular": "times are irregular, so ticks count as consecutive; "
    "--dt puts them on a grid",
    "step.as_told": "ticks count as consecutive, dt = {dt:g}",
    "step.grid": _grid,
    "period": _period,
    "counter_bits": "the counter wraps at 2^{counter_bits}, "
    "so --counter-bits {counter_bits} is used",
    "marker": "{marker:.10g} stands apart from all other values, and is taken for a missing one",
    "filled": "long stretches are held or run in a straight line, as filled gaps do, so with "
    "--filled {filled:g} they count as missing",
    "timezone": "the cycle follows the clocks of {timezone}, as the times do",
    "restored": "{text}",
    "revised": "after {ticks:,} ticks the {setting} was revised, and the estimate began anew",
    "spacing": "{text}",
    "irregular": _irregular,
    "no_estimate.few": "too few consecutive samples for an estimate, which needs {needed}",
    "no_estimate.learning": "too few consecutive samples for an estimate, beyond those of the "
    "first period",
    "no_estimate.dropped": "there is no estimate, as most ticks were dropped for their times; see "
    "--dt and --consecutive",
    "no_estimate.broken": "there is no estimate, as too many samples are missing; see --dt and "
    "--consecutive",
    "no_estimate.request": "too few samples for the --scales or the effects that were asked for",
    "noise": "white noise lies on top, as from bid-ask bounce, rounding or counting",
    "averaging": "each value is a mean over its step, not a reading at an instant",
    "short_range": "neighbouring values hang together in a way that H does not describe",
    "level_shift": "the level jumps or wanders; of a path that reverts again since, only that time "
    "is fitted",
    "bursts": "a few brief bursts stand out, and their stretches are left out",
    "cycle": "the mean and the volatility of the cycle are learnt and taken out",
    "overlap": "each value is a mean over several steps, as from rate(x[5m]) or a moving average",
    "wandering_mean": "the level reverts to a mean that is itself a random walk",
    "constant": "the values do not vary; check the source",
    "no_mean_reversion": "the pull towards a mean, λ, cannot be told from 0, so the time to halve "
    "has only a lower bound; do not count on a return to the mean",
    "poor_fit": "no one H fits all scales, so the bands are widened; "
    "see where the diagram (on the page, or by --plot) is straight, and give those --scales",
    "reversion_broken": "the level has wandered off, or has moved to a new mean; "
    "a large z-score is then no sign that it will come back",
    "unremoved_cycle.missed": "a cycle bends some scales, so H rests on the other scales; "
    "if you know its length, give it as --period",
    "unremoved_cycle.left": "part of a cycle is left, so H rests on the other scales; "
    "it varies, or has another --period, such as a week",
    "changed.mixed": "H is not what it was earlier; --recent fits only what came after the change",
    "changed.recent": "H is not what it was earlier, so only what came after the change is fitted",
    "coarse_sampling.two_scale": "dt is long beside 1/λ, which biases this method; "
    "use --method multiscale",
    "coarse_sampling.multiscale": "the path forgets within a step; sample it more finely",
    "doubtful_kind.path": "the values fit better as amounts; try --kind increment",
    "doubtful_kind.amounts": "the values fit better as a level; try --kind level",
    "doubtful_kind.totals": "the amounts of the steps fit better as a level",
    "hurst_out_of_range": "the values have no H",
    "hurst_out_of_range.two_scale": ", but the two finest scales give no H; "
    "use --method multiscale",
    "hurst_out_of_range.cycle": "; the cycle is the likely cause",
    "hurst_out_of_range.skew": "; the skew may be the cause",
    "hurst_out_of_range.differenced": ": the values may have been differenced once too often",
    "hurst_out_of_range.smooth": ", smoother than any path of the model; "
    "a strong cycle or trend can do that",
    "hurst_out_of_range.no_slope": ", but no one slope fits, so another --kind would not help; "
    "see --plot",
    "hurst_out_of_range.path": ", as of returns or amounts per step; "
    "for their H use --kind increment",
    "hurst_out_of_range.amounts": ", as of a path; for its H use --kind level",
    "hurst_out_of_range.logarithms": ", as of a path; for its H use --kind price in place of --log",
    "hurst_out_of_range.totals": ": the amounts themselves wander like a path, so go by α",
    "hurst_out_of_range.both": _both_readings,
    "hurst_out_of_range.border": ", on the border between amounts and a path; "
    "no kind gives an H there, so go by α",
    "non_gaussian": "skew, a ceiling or many equal values may pull H towards 0.5, so the band is "
    "stretched to cover the H of the amounts' ranks; --log gives that of their logarithms",
    "uneven_cycle": "the cycle differs from one period to the next, and what that leaves is kept "
    "out of H",
    "coarse_ticks": "the values mostly stand still, or go back and forth between two ticks, "
    "which pulls H down; take them less often",
    "flagged_fit": "these answers rest on a fit that has {flags}, so their bands may be too narrow",
    "far_ahead": "these answers reach {times:.1f} times as far as the record that they rest on, "
    "and a feed may well change in such a time",
    "eventful": "the record has bursts or shifts, and the futures may have too few of those",
    "no_queue": "there is no capacity or buffer for a level that may be negative",
    "crossover": _crossover,
    "change": _change,
}


def worded(found: Finding, clock: Clock) -> Note:
    code, facts = found.code, dict(found.facts)
    words = _WORDS[f"{code}.{facts['why']}" if "why" in facts else code]
    text = words.format(**facts) if isinstance(words, str) else words(facts, clock)
    if code == "kind":
        text = f"read as {_KINDS[str(facts['kind'])]}, {text}"
    elif "alpha" in facts:
        text = f"α is {_band(facts, 'alpha')}{text}"
    if code in _SETTINGS:
        return Note(code, text, "setting", facts)
    if code in EFFECTS:
        return Note(code, text, "effect", facts)
    return Note(code, text, "flag" if code in (*FLAGS, "spacing") else "remark", facts)


def chosen(notes: Iterable[Note]) -> str | None:
    """Why the settings that were found are what they are."""
    return "; ".join(note.text for note in notes if note.about == "setting") or None
