"""What is known of one stream of a record, or of one pair."""

import datetime
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from fou_stream import estimator, pair
from fou_stream.analysis.diagnosis import diagnose, facts_of
from fou_stream.analysis.prose import words
from fou_stream.analysis.prose.meaning import meaning
from fou_stream.analysis.prose.notes import Note, worded
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.feeds.batch import Batch
from fou_stream.inference.batches import estimates
from fou_stream.inference.results import Estimate, Interval
from fou_stream.survey.choice import Choice
from fou_stream.survey.findings import Finding, finding
from fou_stream.survey.profile import Profile
from fou_stream.survey.surveyed import Surveyed

Blocks: TypeAlias = Callable[[], Iterable[Sequence[Batch]]]  # goes through a record once more


def counted(batch: Batch, settings: Settings) -> Batch:
    """The ticks that `counts` has, with NaN for a marker."""
    if settings.marker is not None:
        batch = replace(
            batch, values=np.where(batch.values == settings.marker, np.nan, batch.values)
        )
    if settings.trading_days and batch.times is not None:
        return batch[~np.isnan(np.atleast_2d(batch.values.T)).all(axis=0)]
    return batch


@dataclass(frozen=True)
class Change:
    """A change of H.

    Attributes
    ----------
    tick
        How many came before it.
    t, time
        In seconds on the feed's own clock, and the same as a datetime in UTC if it is a date.
    before, after
        H on each side, or None if it is out of range.
    """

    tick: int
    t: float | None
    before: Interval[float] | None
    after: Interval[float] | None
    time: datetime.datetime | float | None = None

    def finding(self) -> Finding:
        sides = facts_of("before", self.before) | facts_of("after", self.after)
        return finding("change", tick=self.tick, t=self.t, **sides)


@dataclass
class Result:
    """`profile` has what was found in it. The batches of a pair have a column for each leg."""

    name: str
    profile: Profile
    choice: Choice
    clock: words.Clock
    estimator: estimator.FOU | pair.Pair
    estimate: Estimate | None = None
    changes: list[Change] = field(default_factory=list)
    legs: tuple[str, str] | None = None

    def anew(self) -> "Result":
        """The same, with an estimator that has taken nothing."""
        settings, options = self.profile.settings(), self.profile.options()
        new = pair.pair_with(settings, options) if self.legs else Surveyed(settings, options)
        return Result(self.name, self.profile, self.choice, self.clock, new, legs=self.legs)

    def take(self, batch: Batch) -> None:
        update: Any = self.estimator.update_many
        update(*np.atleast_2d(batch.values.T), batch.times)

    def hedged(self, batch: Batch) -> Batch:
        """A pair's spread at its last ratio; any other stream's ticks as they are."""
        if not isinstance(self.estimator, pair.Pair):
            return batch
        ratio, (y, x) = self.estimator.ratio(), batch.values.T.astype(float)
        hedge = ratio.value if ratio else np.nan
        values = y / x**hedge if self.profile.kind == "price" else y - hedge * x
        return replace(batch, values=values)

    def sums(self) -> Array:
        if isinstance(self.estimator, pair.Pair):
            return pair.sums_of(self.estimator)
        return estimator.sums_of(self.estimator)

    def concluded(self) -> "Result":
        """With the estimate of what it has taken."""
        [self.estimate] = estimates([self.sums()], self.profile.settings(), self.profile.options())
        return self

    @property
    def intake(self) -> Any:
        """What counts the samples."""
        own = self.estimator
        return pair.spread_of(own) if isinstance(own, pair.Pair) else own

    def zscore(self) -> float | None:
        """Ask for it before a forecast, since it makes a fit even if that is left to the caller."""
        if self.profile.refit_every == math.inf:
            self.estimator.refit()
        return self.estimator.zscore()

    def notes(self) -> list[Note]:
        settings, options = self.profile.settings(), self.profile.options()
        reasons = self.choice.reasons.values()
        found = diagnose(reasons, self.estimate, self.estimator.counts, settings, options)
        return [worded(each, self.clock) for each in [*found, *map(Change.finding, self.changes)]]

    def cells(self, steps: int | None = None) -> dict[str, str]:
        """Its row of a table, with the forecast so many steps ahead."""
        row, own = {"stream": self.name}, self.estimator
        cells = words.cells(self.estimate, self.clock)
        if not (steps or self.legs):
            return row | cells
        score = self.zscore()
        if isinstance(own, pair.Pair):
            ratio = own.ratio(self.profile.confidence)
            digits = words.digits_for(ratio.value, ratio.stderr) if ratio else 3
            row |= {"ratio": words.band_text(ratio, digits=digits)}
        row |= cells
        if steps and (band := own.forecast(steps, self.profile.confidence)):
            digits = max(words.digits_for(band.value, band.stderr), 5)
            row["forecast"] = words.band_text(band, digits=digits)
            row["ahead"] = self.clock.span(steps * self.clock.dt)
        return row | {"z-score": "-" if score is None else f"{score:+.2f}"}

    def sentence(self) -> str:
        amounts, recent = self.profile.settings().amounts, bool(self.profile.recent)
        text = meaning(self.estimate, amounts, self.clock, recent)
        if (
            self.legs
            and isinstance(self.estimator, pair.Pair)
            and (ratio := self.estimator.ratio())
        ):
            y, x = (f"log {leg}" if self.profile.kind == "price" else leg for leg in self.legs)
            size = words.figure(abs(ratio.value), words.digits_for(ratio.value, ratio.stderr))
            return f"The spread is {y} {'+' if ratio.value < 0 else '-'} {size} × {x}. {text}"
        return text
