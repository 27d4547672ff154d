"""Learns a cycle's mean as the stream goes, and takes it and its volatility out.

The profile has a bin for each phase, which holds the mean of the earlier samples there; for a path,
of its steps. So what is taken from a stretch is a copy of earlier stretches, whose noise has the
same spectrum as its own. If the profile's variance is v times a sample's, dividing what is left by
√(1 + v) leaves every octave as it would be without the cycle.

A long period gets fewer, wider bins, between which the profile is a straight line. Its noise then
lies in the coarse octaves alone, and `inference` allows for it there.

The cycle of positive amounts is in proportion to their level. So where the level is clearly off the
profile's, the cycle is scaled to match, and what is left shows the difference as a flat offset.
"""

import math
from math import fabs, floor, isnan, sqrt

import numpy as np

from fou_stream.core.intake.levels import Levels
from fou_stream.core.intake.volatility import Volatility
from fou_stream.core.intake.week import Week
from fou_stream.core.intake.zone import Zone
from fou_stream.core.layout import header_at
from fou_stream.core.native import NAN, Array, pointer, whole
from fou_stream.core.settings import DAY, HOUR, WEEK, Settings
from fou_stream.core.sink import Relay, Sink
from fou_stream.core.state.parts import Pieces, Reader, fields, require

MOST_BINS = 4096  # a longer period gets _WIDE_BINS; this bounds the memory
_WIDE_BINS = 512
_FEWEST_BINS = 256  # for a period that is not whole, since a bin's width is an error of phase
# The profile remembers so many visits to a bin, or so many samples if that is more. Fewer follow a
# change sooner, and hide slower waves.
_VISITS, _SAMPLES = 8.0, 256.0
_CLIP = 5.0  # sds; a larger surprise teaches the profile no more, or a burst would echo for days
_SETTLED = 32.0  # surprises from which their size is known
_RECENT = 512.0  # and over which it is averaged
_OFF = 1.5  # sds of what is left, beyond which the level counts as off; fewer follow mere noise
_HOUR_OFF, _EXPLAINED = 4.0, 0.4  # sds of a surprise, and the share that another clock may leave
_LEARNT = 3  # days before that is tried
_PARTS = 8.0  # the level is the mean of one such part of a period, and of no fewer samples
_ROUNDING = 1e-13  # of a value; what is left below this is only rounding
_STATE = (
    "origin", "position", "upcoming", "turns", "newest", "anchor", "level", "expected", "run",
    "bin", "total", "count", "waiting_bin", "waiting_mean", "surprise", "surprises", "previous",
    "mean", "turn_total", "turn_count", "withheld", "slow",
)  # fmt: skip
_OF_AMOUNTS = ("lowest", "average", "steadied", "scatter")


class Cycle(Relay):
    """A sample is learnt from when the next one comes, since until then it may be revised."""

    def __init__(self, settings: Settings, sink: Sink) -> None:
        Relay.__init__(self, sink)
        period = settings.period_in_samples
        self.period = period
        self.lowest = 0.0  # sample, if that is below 0
        self.dt = settings.step
        self.amounts = settings.amounts
        self.wide = period > MOST_BINS
        self.exact = period.is_integer() and not self.wide
        if self.wide:
            self.per_sample = _WIDE_BINS / period
        else:
            self.per_sample = 1.0 if self.exact else math.ceil(_FEWEST_BINS / period)
        self.bins = _WIDE_BINS if self.wide else math.ceil(period * self.per_sample)
        self.least_gain = 1.0 / max(_VISITS, _SAMPLES / self.bins)
        # The mean remembers as long as the sums do, however soon the profile forgets.
        horizon = (
            settings.window / 2
            if settings.window
            else (settings.halflife or math.inf) / math.log(2)
        )
        self.mean_gain = -math.expm1(-period / horizon)
        self.crossover = min(math.pi / period, 0.5)  # half of its frequency
        self.quick_gain = 1.0 / (1.0 + self.crossover)
        self.slow = 0.0  # the state of its filter; of amounts, the recent mean of what is left
        self.scatter = 0.0  # the mean square about that
        self.slow_gain = min(_PARTS / period, 1.0 / _PARTS)
        self.average = self.steadied = (
            0.0  # of the profile, and of that times the volatility factor
        )
        self.logarithms = settings.log
        self.volatility = Volatility(period)
        self.zone = Zone(settings.timezone) if settings.timezone else None
        self.offset = 0.0  # of its clocks, at the newest sample
        hourly = self.amounts and self.dt <= HOUR and not settings.consecutive
        daily = hourly and math.isclose(period * self.dt, DAY)
        weekly = hourly and math.isclose(period * self.dt, WEEK)
        self.week = Week(self.dt, daily) if daily or weekly else None
        self.hour = round(HOUR / self.dt) if daily or weekly else 0  # in samples
        self.day = period / 7.0 if weekly else 0.0  # in samples, if the period has several
        self.levels = Levels(self.day or period, daily or weekly, settings.log)
        self._profile = np.full(2 * self.bins, NAN)
        self.means = pointer(self._profile)
        self.variances = pointer(self._profile[self.bins :])  # v

        self.origin = NAN  # a time at which the phase is 0
        self.position = 0.0  # the newest sample's phase, in samples
        self.upcoming = 0.0  # and the next one's
        self.turns = 0  # periods completed
        self.newest = self.departure = self.left = NAN  # the last two follow from the state
        self.withheld = 0  # samples that were passed on as missing, for want of a profile
        # Of a path: the last value, what it became, and the profile's and the grid's steps since.
        self.anchor = NAN
        self.level = self.expected = 0.0
        self.run = 0
        # The bin that is being filled, and the one before. That waits, so that the line drawn to it
        # holds nothing of the present period.
        self.bin = self.waiting_bin = 0
        self.total = self.count = 0.0
        self.waiting_mean = NAN
        self.surprise = self.surprises = 0.0  # the mean square of what is left, and its count
        self.previous = NAN  # what was left of the sample before
        self.mean = NAN  # of the samples, over whole periods
        self.turn_total = self.turn_count = 0.0
        self._look_up()

    def align(self, t: float) -> None:
        offset = 0.0 if self.zone is None else self.zone.offset(t)
        if isnan(self.origin):
            self.origin, self.offset = t - self.upcoming * self.dt, offset
        elif offset != self.offset:
            self._put_forward(offset - self.offset)
            self.offset = offset
        if self.week is not None:
            self.week.upcoming = t + offset + self.week.ahead
        position = (t - self.origin) / self.dt
        self.upcoming = self._wrapped(floor(position + 0.5) if self.exact else position)
        self.sink.align(t)

    def _put_forward(self, seconds: float) -> None:
        """The clocks, and so the phase."""
        self.origin -= seconds
        steps = floor(seconds / self.dt + 0.5) if self.exact else seconds / self.dt
        self.position = self._wrapped(self.position + steps)
        self.upcoming = self._wrapped(self.upcoming + steps)

    def _wrapped(self, position: float) -> float:
        position -= self.period * floor(position / self.period)
        return position if 0.0 <= position < self.period else 0.0

    def _is_positive(self) -> bool:
        return self.lowest >= 0.0 and not self.logarithms

    def push(self, x: float) -> None:
        self._learn()
        self._move()
        self.newest = x
        if x < self.lowest:
            self.lowest = x
        left = self._find_left()
        self.withheld += isnan(left) and not isnan(x)
        self.sink.push(left)

    def revise(self, x: float) -> None:
        was_missing = isnan(self.newest)
        self.newest = x
        left = self._find_left()
        if not isnan(left):
            self.sink.revise(left)
        elif was_missing:
            self.withheld += 1

    def cut(self) -> None:
        self._learn()
        self.newest = self.anchor = self.previous = NAN
        self.sink.cut()

    def _move(self) -> None:
        jump = 0.0 if self.week is None else self.week.move(self._is_positive())
        if jump:
            self._put_forward(jump)
        if self.upcoming < self.position - 1.0 + self.exact * 0.5:  # more than a clock's jitter
            self._turn()
        elif self.day and whole(self.upcoming / self.day) > whole(self.position / self.day):
            self.levels.close()
        self.position = self.upcoming
        self.upcoming += 1.0
        if self.upcoming >= self.period:
            self.upcoming -= self.period
        here = self._bin_at(self.position)
        if here != self.bin:
            self._teach(self.waiting_bin, self.waiting_mean)
            self.waiting_bin = self.bin
            self.waiting_mean = self.total / self.count if self.count else NAN
            self.bin = here
            self.total = self.count = 0.0
        self._look_up()
        self.run += 1
        if not isnan(self.profile):
            self.expected += self.profile

    def _bin_at(self, position: float) -> int:
        return min(whole(position * self.per_sample + 1e-6), self.bins - 1)

    def _look_up(self) -> None:
        self.profile, self.shrink = self._at(self.position, self.bin)
        self.excess = self._excess(0, self.profile)
        self.steady = self.volatility.factor(self.position)

    def _excess(self, steps: int, profile: float) -> float:
        """What the kind of day adds to the profile, so many samples on."""
        if self.week is None:
            return 0.0
        return self.week.excess(steps, profile, self.average, self._is_positive())

    def _clear_level(self) -> float:
        """As much of the recent mean of what is left as scales the cycle."""
        chance = _OFF * _OFF * self.scatter
        if self.slow * self.slow <= chance or not (self.steadied > 0.0 and self._is_positive()):
            return 0.0
        return max(self.slow - chance / self.slow, -self.steadied)

    def _scaling(self, level: float, steadied: float) -> float:
        """What such a level adds to a sample at this height of the cycle, beyond its own offset."""
        return level * (steadied / self.steadied - 1.0) if level else 0.0

    def _at(self, position: float, bin: int) -> tuple[float, float]:
        """The profile at this phase, and the factor that makes up for its noise.

        In the first week of a weekly cycle, the day before stands in for it.
        """
        if self.day and isnan(self.means[bin]):
            position = self._wrapped(position - self.day)
            bin = self._bin_at(position)
        profile = self.means[bin]
        if not self.wide:
            variance = self.variances[bin]
            return profile, 1.0 / sqrt(1.0 + variance) if variance >= 0.0 else 1.0
        offset = position * self.per_sample - bin - 0.5
        other = self.means[(bin + (1 if offset > 0.0 else self.bins - 1)) % self.bins]
        return profile if isnan(other) else profile + fabs(offset) * (other - profile), 1.0

    def centre(self) -> float:
        """What would be left of a sample that lay at the long-run mean for the newest's phase.

        That is not the mean of what is left, since the profile follows the level's slow waves.
        """
        average = self._average()
        if self.amounts:
            return self.shrink * (self.mean - average)
        width, lead = 1.0 / self.per_sample, 0.5 + 0.5 * self.per_sample
        course = here = total = count = 0.0
        for i in range(self.bins):
            rise = 0.0 if isnan(self.means[i]) else (self.means[i] - average) * width
            if i == self.bin:
                within = self.position * self.per_sample - i - (0.0 if self.exact else 0.5)
                here = course + rise * (lead + within)
            if not isnan(self.means[i]):
                total += course + rise * lead
                count += 1.0
            course += rise
        now, level = self._now()
        return level - self.shrink * (now - (here - total / max(count, 1.0)) - self.mean)

    def _average(self) -> float:
        total, count = self._sum()
        return total / count if count else NAN

    def _sum(self) -> tuple[float, float]:
        """Of the profile, as far as it has been learnt, and the number of those bins."""
        total = count = 0.0
        for i in range(self.bins):
            if not isnan(self.means[i]):
                total += self.means[i]
                count += 1.0
        return total, count

    def _now(self) -> tuple[float, float]:
        """A path's newest value, or else what is expected of it, and what is left of that."""
        level = self._find_left()
        if not isnan(level):
            return self.newest, level
        return self.anchor + self.expected if isnan(self.newest) else self.newest, self.level

    def put_back(self, left: float, sd: float, steps: int, reverting: bool) -> tuple[float, float]:
        """Turn a forecast of what the cycle will leave, and its sd, into those of the sample.

        The profile's mean step is a trend only if the path is not `reverting`.
        """
        if self.amounts:
            profile, factor = self._ahead(steps)
            if isnan(profile):
                return self.mean + left / factor, sd / factor
            profile += self._excess(steps, profile)
            level = self._clear_level()
            level *= min(max(left / self.slow, 0.0), 1.0) if level else 0.0  # as far as it lasts
            left += self._scaling(level, profile * factor / self.shrink)
            return profile + left / factor, sd / factor
        # One period stands for all those after it, and what is over leads up to the step wanted.
        turns, trend = floor(steps / self.period), self._average() if reverting else 0.0
        over, walked = steps - turns * self.period, min(steps, whole(self.period) + 1)
        rise = 0.0 if reverting else turns * self._sum()[0] / self.per_sample
        spread = 0.0
        for i in range(walked):
            profile, factor = self._ahead(steps - i)
            share = min(max(over - i, 0.0), 1.0)
            rise += 0.0 if isnan(profile) else share * (profile - trend)
            spread += (share + turns * min(self.period - i, 1.0)) / (factor * factor)
        now, level = self._now()
        return now + rise + (left - level) / self.shrink, sd * sqrt(spread / steps)

    def put_back_all(self, lefts: Array, reverting: bool) -> tuple[Array, Array, float]:
        """As `put_back`, for each next step: the samples, the gains on an error, and v.

        Those of a path are gains on its steps.
        """
        profiles, gains = np.empty(len(lefts)), np.empty(len(lefts))
        values, factors, left = pointer(profiles), pointer(gains), pointer(lefts)
        for i in range(len(lefts)):
            if self.amounts:
                values[i], factors[i] = self.put_back(left[i], 1.0, i + 1, reverting)
            else:
                values[i], factor = self._ahead(i + 1)
                factors[i] = self.shrink / factor
        noise = 1.0 / (self.shrink * self.shrink) - 1.0
        if self.amounts:
            return profiles, gains, noise
        now, level = self._now()
        rises = np.cumsum(np.nan_to_num(profiles - (self._average() if reverting else 0.0)))
        return now + rises + (lefts - level) / self.shrink, gains / self.shrink, noise

    def _ahead(self, steps: int) -> tuple[float, float]:
        """The profile so many samples on, and the whole factor on what it will leave."""
        position = self.position + steps
        position = min(
            max(position - self.period * floor(position / self.period), 0.0), self.period
        )
        profile, shrink = self._at(position, self._bin_at(position))
        return profile, shrink * self.volatility.factor(position if position < self.period else 0.0)

    def _departure(self) -> float:
        """Of the newest sample from the profile; for a path, of its move from the last value."""
        if self.amounts:
            departure = self._on_either_clock(self.newest - self.profile - self.excess)
        else:
            departure = NAN if isnan(self.profile) else self.newest - self.anchor - self.expected
        return 0.0 if fabs(departure) < _ROUNDING * fabs(self.newest) else departure

    def _on_either_clock(self, departure: float) -> float:
        """A large surprise that is none an hour earlier or later is put down to summer time.

        `Week` takes some hours to be sure of that.
        """
        if self.week is None or self.week.hours < 24 * _LEARNT:
            return departure
        surprise = self.shrink * self.steady * departure - self.slow
        if not surprise * surprise > _HOUR_OFF * _HOUR_OFF * self.scatter:
            return departure
        for way in range(-1, 2, 2):
            profile, factor = self._ahead(way * self.hour)
            other = departure + self.profile - profile
            if fabs(factor * other - self.slow) < _EXPLAINED * fabs(surprise):
                return other * factor / (self.shrink * self.steady)
        return departure

    def _find_left(self) -> float:
        """Of a path, only waves quicker than the cycle are brought to an even volatility.

        Scaling the steps of a slower swing by their phase would leave a drift behind. The two sides
        of this crossover add up to a flat gain.
        """
        self.departure = self._departure()
        left = self.shrink * self.departure
        if self.amounts:
            height = self.steady * (self.profile + self.excess)
            self.left = self.steady * left - self._scaling(self._clear_level(), height)
        else:
            self.left = self.level + left + self._quick((self.steady - 1.0) * left)
        return self.left

    def _quick(self, x: float) -> float:
        """The next output of a bilinear high-pass filter, for this input."""
        return (x - self.slow) * self.quick_gain

    def _learn(self) -> None:
        x = self.newest
        if isnan(x):
            self.previous = NAN
            return
        self.turn_total += x
        self.turn_count += 1.0
        self.levels.add(x)
        if self.week is not None:
            self.week.add(x)
        step = x if self.amounts else x - self.anchor if self.run == 1 else NAN
        departure = self.departure
        if self.amounts and not isnan(departure):
            level, left = self._clear_level(), self.left
            surprise = (left - level) / self.steady
            clipped = surprise * (1.0 - self._tame(surprise))
            step = self.profile + departure - clipped / self.shrink
            change = left - clipped * self.steady - self.slow
            self.slow += self.slow_gain * change
            self.scatter += (change * change - self.scatter) / self.surprises
        elif not isnan(departure) and not isnan(step):
            step = self.profile + departure * self._tame(self.shrink * departure)
        if not isnan(step):
            self.total += step
            self.count += 1.0
        if not (self.amounts or isnan(departure)):
            self.level = self.left
            scaling = (self.steady - 1.0) * self.shrink * departure
            self.slow += 2.0 * self.crossover * self._quick(scaling)
        self.anchor = x
        self.expected = 0.0
        self.run = 0

    def _tame(self, left: float) -> float:
        """Clip what is left of a sample, and learn the volatility from it. Gives the share kept."""
        size, share = left * self.steady, 1.0
        square, limit = size * size, _CLIP * _CLIP * self.surprise
        if square > limit > 0.0 and self.surprises >= _SETTLED:
            share, square = sqrt(limit / square), limit
        clipped = share * left
        self.surprises = min(self.surprises + 1.0, _RECENT)
        self.surprise += (square - self.surprise) / self.surprises
        change = clipped - self.previous if self.amounts else clipped
        self.previous = clipped
        if not isnan(change):
            self.volatility.add(self.position, change * change)
        return share

    def _teach(self, bin: int, mean: float) -> None:
        if isnan(mean):
            return
        variance = self.variances[bin]
        if isnan(self.means[bin]) or not variance >= 0.0:
            self.means[bin] = mean
            self.variances[bin] = 1.0
            return
        gain = max(variance / (1.0 + variance), self.least_gain)
        self.means[bin] += gain * (mean - self.means[bin])
        self.variances[bin] = (1.0 - gain) * (1.0 - gain) * variance + gain * gain

    def _turn(self) -> None:
        self.turns += 1
        if self.turn_count:
            mean = self.turn_total / self.turn_count
            gain = max(1.0 / self.turns, self.mean_gain)
            self.mean = mean if isnan(self.mean) else self.mean + gain * (mean - self.mean)
        self.volatility.turn()
        if self.amounts:
            self.levels.close()
            self._find_averages()
        self.turn_total = self.turn_count = 0.0

    def _find_averages(self) -> None:
        """A cycle that is lost in the noise is not scaled. A young profile is mostly noise."""
        total, count = self._sum()
        self.average, self.steadied = total / max(count, 1.0), 0.0
        clear = self._variance() > self.scatter * (1.0 + _PARTS / self.turns)
        for i in range(self.bins if clear else 0):
            if not isnan(self.means[i]):
                self.steadied += self.means[i] * self.volatility.factor(i / self.per_sample) / count

    def _variance(self) -> float:
        """Of the profile."""
        average, squares = self._average(), 0.0
        for i in range(self.bins):
            if not isnan(self.means[i]):
                squares += (self.means[i] - average) * (self.means[i] - average)
        return squares / self.bins

    def added_noise(self) -> float:
        """v, where what is left has not been scaled for it."""
        variance = self.variances[self.bin]
        return variance if self.wide and variance >= 0.0 else 0.0

    @property
    def bin_width(self) -> float:
        """In samples, if a bin of the profile is wider than one, and otherwise 0."""
        return 1 / self.per_sample if self.wide else 0.0

    def outline(self, most: int) -> Array:
        """The profile at up to so many even phases; NaN where it is not learnt.

        That of a path is its course about its own mean.
        """
        profile = self._profile[: self.bins]
        if not self.amounts:
            profile = np.cumsum(np.nan_to_num(profile)) / self.per_sample
            profile -= profile.mean()
        return np.array([part.mean() for part in np.array_split(profile, min(most, self.bins))])

    def describe(self, sums: Array) -> None:
        """Add to a stream's sums what inference must know of the cycle."""
        header = header_at(pointer(sums))
        header.period = self.period
        header.periods = self.turns + self.position / self.period
        header.profile_gain = self.least_gain / max(self.per_sample, 1.0)
        header.bin_width = self.bin_width
        header.cycle_mean = (
            self.turn_total / max(self.turn_count, 1) if isnan(self.mean) else self.mean
        )
        header.withheld = self.withheld
        trend, growth = self.levels.trend(), header.growth
        header.cycle_variance = self._variance()
        header.uneven_period = (self.day or self.period) * self.amounts
        header.new_weekend = self.week is not None and self.week.has_a_new_weekend()
        header.shifts = trend.shifts
        growth.linear, growth.exponential, growth.error, growth.compounds = trend.growth
        growth.faint, growth.chance = trend.faint, trend.chance

    def save(self) -> Pieces:
        week: Pieces = [[0]] if self.week is None else [[1], *self.week.save()]
        days = [fields(self, _OF_AMOUNTS), [self.offset], *self.levels.save(), *week]
        return [fields(self, _STATE), self._profile, *self.volatility.save(), *days]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        require(0 <= self.position < self.period and 0 <= self.upcoming < self.period)
        require(0 <= self.bin < self.bins and 0 <= self.waiting_bin < self.bins and self.turns >= 0)
        reader.into(self._profile)
        self.volatility.load(reader)
        reader.fields(self, [*_OF_AMOUNTS, "offset"])
        self.levels.load(reader)
        if reader.integer() and self.week is not None:
            self.week.load(reader)
        self._look_up()
        self._find_left()
