"""What a stream's counts, effects and flags mean, and what to do about them."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from fou_stream.inference.results import Estimate
from fou_stream.inference.slopes import crossover, local_slopes
from fou_stream.live.profile import Profile
from fou_stream.live.prose.words import Clock, band_text
from fou_stream.survey.values import SKEWED

_COUNTS = {
    "missing": "missing samples",
    "stray": "stray times dropped",
    "gaps": "gaps that no filter spans",
    "learning": "samples spent on learning the cycle",
    "wraps": "counter wraps undone",
    "resets": "counter resets",
    "spikes": "spikes left out",
}
_EFFECTS = {
    "noise": "white noise lies on top, as from bid-ask bounce, rounding or counting",
    "averaging": "each value is a mean over its step, not a reading at an instant",
    "short_range": "neighbouring values hang together in a way that H does not describe",
    "level_shift": "the level jumps or wanders",
    "bursts": "a few brief bursts stand out, and their stretches are left out",
    "cycle": "the mean and the volatility of the cycle are learnt and taken out",
    "overlap": "each value is a mean over several steps, as from rate(x[5m]) or a moving average",
    "wandering_mean": "the level reverts to a mean that is itself a random walk",
}
_FLAGS = {
    "constant": "the values do not vary; check the source",
    "no_mean_reversion": "λ cannot be told from 0, so the half-life has only a lower bound; "
    "do not count on a return to the mean",
    "poor_fit": "no one H fits all scales, so the bands are widened; "
    "see where the diagram (--plot) is straight, and give those --scales",
    "reversion_broken": "the level has wandered off, or has moved to a new mean; "
    "a large z-score is then no sign that it will come back",
}
_CYCLE_MISSED = "a cycle bends the octaves, so H rests on the other scales; give its --period"
_CYCLE_LEFT = (
    "part of a cycle is left, so H rests on the other scales; "
    "it varies, or has another --period, such as a week"
)
_CHANGED = {
    False: "H is not what it was earlier; --recent fits only what came after the change",
    True: "H is not what it was earlier, so only what came after the change is fitted",
}
_COARSE = {
    "two_scale": "dt is long beside 1/λ, which biases this method; use --method multiscale",
    "multiscale": "the path forgets within a step; sample it more finely",
}


class Note(NamedTuple):
    about: Literal["flag", "effect", "remark"]
    name: str
    text: str

    def __str__(self) -> str:
        leads = {"flag": f"{self.name}: ", "effect": f"allowed for {self.name}: ", "remark": ""}
        return leads[self.about] + self.text


def notes(
    estimate: Estimate | None,
    counts: Mapping[str, int],
    profile: Profile,
    clock: Clock,
    chosen: Sequence[str] = (),
    distortions: Sequence[str] = (),
) -> list[Note]:
    """`chosen` are the reasons for the settings that were found."""
    found = [Note("remark", "", "; ".join(chosen))] if chosen else []
    found += [Note("remark", "", text) for text in _irregular(counts, profile.kind)]
    if estimate is None:
        learning = ", beyond those of the first period" * bool(counts.get("learning"))
        return [
            *found,
            Note("remark", "", f"too few consecutive samples for an estimate{learning}"),
        ]
    found += [Note("effect", name, _EFFECTS[name]) for name in sorted(estimate.effects)]
    advice = _FLAGS | {
        "hurst_out_of_range": _out_of_range(estimate, profile, SKEWED in distortions),
        "unremoved_cycle": _CYCLE_LEFT if "cycle" in estimate.effects else _CYCLE_MISSED,
        "coarse_sampling": _COARSE[profile.method],
        "doubtful_kind": "the values fit better as "
        + (
            "a level; try --kind level"
            if profile.settings().amounts
            else "amounts; try --kind increment"
        ),
        "changed": _CHANGED[bool(profile.recent)],
    }
    found += [Note("flag", flag, advice[flag]) for flag in sorted(estimate.flags)]
    found += [Note("remark", "", text) for text in distortions]
    slopes = local_slopes(estimate, profile.settings())
    reverts = estimate.half_life and estimate.half_life.value
    if slopes and (bend := crossover(slopes)) and not (reverts and bend.coarse < bend.fine):
        span = f" ({clock.span(bend.scale * clock.dt)})" * (clock.timing.seconds is not None)
        text = (
            f"crossover near scale {bend.scale:,}{span}: as H, the slope is {bend.fine:.2f} below "
            f"it and {bend.coarse:.2f} above"
        )
        found.append(Note("remark", "", text))
    return found


def _irregular(counts: Mapping[str, int], kind: str) -> list[str]:
    found = [f"{counts[name]:,} {what}" for name, what in _COUNTS.items() if counts.get(name)]
    if again := counts.get("late", 0) + counts.get("repeated", 0):
        fate = "" if kind == "price" else " dropped"
        found.append(f"{again:,} repeated or earlier times{fate}")
    if counts.get("surplus") and kind in ("level", "increment"):
        hint = "; to sum them use --kind event" * (kind == "increment")
        found.append(f"{counts['surplus']:,} ticks dropped whose step of dt already had one{hint}")
    return [", ".join(found)] if found else []


def _out_of_range(estimate: Estimate, profile: Profile, skewed: bool) -> str:
    """Another kind is suggested only if the whole band for α lies within its range."""
    alpha, amounts = estimate.alpha, profile.settings().amounts
    if alpha is None:
        return ""
    found = f"α is {band_text(alpha, 2)}"
    own_least = 0 if amounts else 1
    if profile.method == "two_scale" and own_least < alpha.low and alpha.high < own_least + 1:
        return f"{found}, but the two finest scales give no H; use --method multiscale"
    if "unremoved_cycle" in estimate.flags and "cycle" not in estimate.effects:
        return f"{found}; the cycle is the likely cause"
    if skewed:
        return f"{found}; the skew may be the cause"
    if alpha.value < 0.05:
        return f"{found}: the values may have been differenced once too often"
    if alpha.value > 1.95:
        return f"{found}, smoother than any path of the model; a strong cycle or trend can do that"
    if "poor_fit" in estimate.flags:
        return f"{found}, but no one slope fits, so another --kind would not help; see --plot"
    if not amounts and alpha.high < 1:
        return f"{found}, as of returns or amounts per step; for their H use --kind increment"
    if amounts and alpha.low > 1 and alpha.high < 2:
        if profile.kind == "increment":
            return f"{found}, as of a path; for its H use --kind level"
        return f"{found}: the amounts themselves wander like a path, so go by α"
    return (
        f"{found}, on the border between amounts and a path; no kind gives an H there, so go by α"
    )
