"""What an estimate says of its feed, in a sentence or two."""

from fou_stream.analysis.prose.notes import title_of
from fou_stream.analysis.prose.words import Clock, digits_for, figure
from fou_stream.inference.results import Estimate, Interval

_SPELT_OUT = {"no_mean_reversion", "hurst_out_of_range", "changed", "reversion_broken"}
_VAGUE = 0.3  # the width of a band for H that says little
_LONGER = 100  # times, for the example of averaging


def meaning(estimate: Estimate | None, amounts: bool, clock: Clock, recent: bool = False) -> str:
    if estimate is None:
        return "There are too few samples so far to say anything."
    if "constant" in estimate.flags:
        return "The values do not vary, so there is nothing to estimate."
    sentences = [_of_memory(estimate, amounts), _of_reversion(estimate, clock)]
    if estimate.since:
        ago = f"H changed about {clock.span(estimate.since * clock.dt)} before the last sample"
        scope = "this is of what came after" if recent else "this mixes both sides"
        sentences.insert(0, f"{ago}, and {scope}.")
    if others := sorted(estimate.flags - _SPELT_OUT):
        sentences.append(f"Take this with care: {'; '.join(map(title_of, others))}.")
    return " ".join(filter(None, sentences))


def _of_memory(estimate: Estimate, amounts: bool) -> str:
    hurst = estimate.hurst
    if hurst is None:
        given = "amounts per step" if amounts else "a path"
        alpha = f"; their exponent α is {_about(estimate.alpha)}" if estimate.alpha else ""
        return f"Read as {given}, the values have no H between 0 and 1{alpha}."
    found = f"H is {_about(hurst)}"
    if hurst.low > 0.5 and amounts:
        return (
            f"{found}: the amounts have long memory, so busy and quiet spells last. A mean over "
            f"{_LONGER} times as long is only {_LONGER ** (1 - hurst.value):.1f} times steadier, "
            f"not {_LONGER**0.5:.0f} times."
        )
    if hurst.low > 0.5:
        return f"{found}: moves tend to go on, more than those of a random walk."
    if hurst.high < 0.5 and amounts:
        return f"{found}: a high amount tends to be followed by low ones, so they even out quickly."
    if hurst.high < 0.5:
        return (
            f"{found}: moves tend to be partly undone, so the path is rougher than a random walk."
        )
    if hurst.high - hurst.low > _VAGUE:
        return f"{found}, which is too vague to say whether the feed has memory."
    like = "independent amounts" if amounts else "the moves of a random walk"
    return f"{found}, which cannot be told from 0.5: there is no more memory than in {like}."


def _about(band: Interval[float]) -> str:
    if band.low == band.high:
        return f"taken to be {band.value:.2f}"
    return f"{band.value:.2f} ({band.low:.2f} to {band.high:.2f})"


def _of_reversion(estimate: Estimate, clock: Clock) -> str:
    halving, half_life = estimate.halving_time, estimate.half_life
    if "reversion_broken" in estimate.flags:
        return "It has stopped returning to its old mean, so trust no z-score."
    if halving is None or half_life is None or "doubtful_kind" in estimate.flags:
        return ""
    if halving.value is None or halving.high is None or half_life.value is None:
        return (
            "No pull towards a mean shows; if there is one, a distance from it takes over "
            f"{clock.span(halving.low)} to halve."
        )
    mean = figure(estimate.mean, digits_for(estimate.mean, estimate.sd.value if estimate.sd else 0))
    mean = "a mean that wanders" if estimate.wander else mean
    return (
        f"It is pulled towards {mean}, and a distance from there halves in about "
        f"{clock.span(halving.value)} ({clock.between(halving.low, halving.high)}). The half-life "
        f"of the pull alone, log(2)/λ, is {clock.span(half_life.value)}."
    )
