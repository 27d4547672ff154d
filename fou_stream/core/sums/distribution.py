"""The distribution of a stream's amounts, or of a path's steps, in bounded memory.

It is a merging digest like Dunning's: sorted groups of values, each with its mean and its weight,
which are smaller the further out they lie. A value that is often repeated keeps a group to itself.
Once the stream is long, its body is only sampled, while every value in the tails counts.
A path's steps serve only to find coarse ticks, so they are left out until one of them is 0.
"""

from math import exp, fabs, floor, isnan, sqrt

import cython
import numpy as np

from fou_stream.core.layout import BATCH, GROUPS, Shape
from fou_stream.core.native import INFINITY, Array, Doubles, copy, pointer, shift, whole, zeros
from fou_stream.core.state.parts import Pieces, Reader, fields, require

_SAMPLED = 512.0  # values out of all in memory; more are more exact, and cost more time
_SAMPLED_STEPS = 192.0  # of a path, which need only show its ticks
_TAIL = 0.02  # the share at each end that counts in full, at most
_GROUP = 0.25  # times (q (1 - q))^¾ is the most that a group at the quantile q may hold
_FORGOTTEN = 0.05  # the weight below which a group is dropped
_GOLDEN = 0.6180339887498949  # its multiples vary the stride, which so follows no cycle
# Of the variance, the share that is not linear in the normal scores: from this, and so much more
# over the count, they are not Gaussian. Less is chance, and would move H by under 0.005.
_NONLINEAR, _BY_CHANCE = 0.015, 8.0
# A path is on coarse ticks if this share of its steps is 0, as for a tick of three sds, and that
# share of its moves, of which there are at least so many, has about one size.
_STILL, _ONE_SIZE, _FEWEST_MOVES = 0.68, 0.6, 8.0
_NO_ROOM = np.zeros(2 * GROUPS + 2 * BATCH)  # shared, and never written to
_STATE = ("count", "waiting", "seen", "merged_at", "skip", "turn")


class Distribution:
    """A weight is 1 when its value comes, and falls by `decay` with each sample.

    Attributes
    ----------
    scores
        Each group's normal score: the mean of a standard normal value between the same quantiles.
    linear, resolved
        The squared correlation of that normal value with the values, and with their scores.
    """

    def __init__(self, amounts: bool, decay: float) -> None:
        self.amounts, self.decay = amounts, decay
        self.count = self.waiting = 0
        self.seen = self.merged_at = 0.0  # samples
        self.skip = self.turn = 0.0  # samples until the next that is taken; and the stride's phase
        self.total, self.linear, self.resolved = 0.0, 1.0, 1.0
        self._keep(_NO_ROOM)

    def _keep(self, numbers: Array) -> None:
        self._numbers = numbers
        self.values = pointer(numbers)
        self.weights = shift(self.values, GROUPS)
        self.batch = shift(self.weights, GROUPS)  # sorted pairs of a value and a weight
        self.scores = shift(self.batch, 2 * BATCH)

    def _make_room(self) -> None:
        """At the first value. Only amounts have scores."""
        self._keep(np.zeros(len(_NO_ROOM) + GROUPS * self.amounts))

    def observe(self, samples: Doubles, count: int) -> None:
        """Take samples[1:count+1]."""
        if not self.seen:
            if not self.amounts and samples[count] != samples[count - 1]:
                return
            with cython.gil:
                self._make_room()
        stride = max(self.total / (_SAMPLED if self.amounts else _SAMPLED_STEPS), 1.0)
        low, high = -INFINITY, INFINITY
        if self.amounts and stride > 1.0:
            share = min(_TAIL, 0.25 / stride)
            low, high = self._quantile(share), self._quantile(1.0 - share)
            for i in range(1, count + 1):
                if samples[i] < low or samples[i] > high:
                    self._add(samples[i], 1.0)
        while self.skip < count:
            at = shift(samples, whole(self.skip))
            x = at[1] if self.amounts else at[1] - at[0]
            if low <= x <= high:
                self._add(x, stride)
            self.turn += _GOLDEN - floor(self.turn + _GOLDEN)
            self.skip += 1.0 + 2.0 * (stride - 1.0) * self.turn
        self.skip -= count
        self.seen += count

    def _quantile(self, share: float) -> float:
        i, below = 0, self.weights[0]
        while i < self.count - 1 and below < share * self.total:
            i += 1
            below += self.weights[i]
        return self.values[i]

    def _add(self, x: float, weight: float) -> None:
        place = 2 * self.waiting
        while place and self.batch[place - 2] > x:
            self.batch[place], self.batch[place + 1] = self.batch[place - 2], self.batch[place - 1]
            place -= 2
        self.batch[place], self.batch[place + 1] = x, weight
        self.waiting += 1
        if self.waiting == BATCH:
            self._merge()

    def _merge(self) -> None:
        values, weights = zeros(GROUPS + BATCH), zeros(GROUPS + BATCH)
        kept = exp(-self.decay * (self.seen - self.merged_at))
        count = old = new = 0
        total = 0.0
        while old < self.count or new < self.waiting:
            if new == self.waiting or (old < self.count and self.values[old] < self.batch[2 * new]):
                x, weight = self.values[old], kept * self.weights[old]
                old += 1
            else:
                x, weight = self.batch[2 * new], self.batch[2 * new + 1]
                new += 1
            if weight > _FORGOTTEN:
                if not count or values[count - 1] != x:
                    values[count] = x
                    count += 1
                weights[count - 1] += weight
                total += weight
        self.merged_at, self.count, self.waiting, below = self.seen, 0, 0, 0.0
        for i in range(count):
            last = max(self.count - 1, 0)
            joined = self.weights[last] + weights[i]
            q = (below + weights[i] - joined / 2.0) / total
            if self.count == GROUPS or (i and joined < largest_group(q) * total):
                self.values[last] += (values[i] - self.values[last]) * weights[i] / joined
                self.weights[last] = joined
            else:
                self.values[self.count], self.weights[self.count] = values[i], weights[i]
                self.count += 1
            below += weights[i]
        self._find_scores()

    def _find_scores(self) -> None:
        self.total = mean = below = variance = covariance = 0.0
        for i in range(self.count):
            self.total += self.weights[i]
            mean += self.weights[i] * (self.values[i] - self.values[0])
        if not self.amounts:
            return
        self.resolved, before = 0.0, _integrated_quantile(0.0)
        for i in range(self.count):
            share = self.weights[i] / self.total
            below += share
            after = _integrated_quantile(min(below, 1.0))
            self.scores[i], before = (after - before) / share, after
            offset = self.values[i] - self.values[0] - mean / self.total
            variance += share * offset * offset
            covariance += share * offset * self.scores[i]
            self.resolved += share * self.scores[i] * self.scores[i]
        self.linear = covariance * covariance / variance if variance > 0.0 else 1.0

    def is_gaussian(self) -> bool:
        return 1.0 - self.linear < _NONLINEAR + _BY_CHANCE / (min(self.total, 2.0 * _SAMPLED) + 1.0)

    def score(self, result: Doubles, samples: Doubles, count: int) -> None:
        """The normal scores of these samples, which may be replaced by them."""
        for i in range(count):
            x = samples[i]
            result[i] = x if isnan(x) else interpolate(x, self.values, self.scores, self.count)

    def _has_coarse_ticks(self) -> bool:
        """A price that is only held between trades stands still too, but has moves of any size."""
        moves = most = 0.0
        for i in range(self.count):
            size, alike = fabs(self.values[i]), 0.0
            moves += self.weights[i] if size else 0.0
            for k in range(self.count if size else 0):
                alike += self.weights[k] if size <= fabs(self.values[k]) < 1.5 * size else 0.0
            most = max(most, alike)
        return _FEWEST_MOVES <= moves < (1.0 - _STILL) * self.total and most > _ONE_SIZE * moves

    def describe(self, shape: Shape, in_use: float) -> None:
        """Of a memory that holds so many samples."""
        shape.non_gaussian = not self.is_gaussian()
        is_known = not self.amounts and 2.0 * self.seen > in_use
        shape.coarse_ticks = is_known and self._has_coarse_ticks()
        shape.linear, shape.resolved, shape.count = self.linear, self.resolved, self.count
        copy(shape.values, self.values, self.count)
        copy(shape.weights, self.weights, self.count)

    def save(self) -> Pieces:
        values, weights = self._numbers[:GROUPS], self._numbers[GROUPS:]
        batch = self._numbers[2 * GROUPS :][: 2 * self.waiting]
        return [fields(self, _STATE), values[: self.count], weights[: self.count], batch]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        require(0 <= self.count <= GROUPS and 0 <= self.waiting < BATCH)
        require(self.skip >= 0 and 0 <= self.turn < 1 and 0 <= self.merged_at <= self.seen < 1e30)
        require(self.seen > 0 or not (self.count or self.waiting))
        if self.seen:
            self._make_room()
        reader.into(self._numbers[: self.count])
        reader.into(self._numbers[GROUPS:][: self.count])
        reader.into(self._numbers[2 * GROUPS :][: 2 * self.waiting])
        require(bool((np.abs(self._numbers) < 1e150).all()))
        require(bool((self._numbers[GROUPS:][: self.count] > 0).all()))
        self._find_scores()


def largest_group(quantile: float) -> float:
    """As a share, unless it is of one value."""
    root = sqrt(max(quantile * (1.0 - quantile), 0.0))
    return _GROUP * root * sqrt(root)


def _integrated_quantile(share: float) -> float:
    """Of the normal distribution, by Tukey's λ = 1/8, which is within 2% up to 3 sds."""
    rest = 1.0 - share
    return 4.788 * (share * sqrt(sqrt(sqrt(share))) + rest * sqrt(sqrt(sqrt(rest))))


def interpolate(x: float, xs: Doubles, ys: Doubles, count: int) -> float:
    """Between knots that do not fall, and level beyond them."""
    first = 0
    while count > 2:
        half = (count - 1) >> 1
        first += half if xs[first + half] <= x else 0
        count -= half
    if count < 2 or x >= xs[first + 1]:
        return ys[first + count - 1] if count else 0.0
    if x <= xs[first]:
        return ys[first]
    return ys[first] + (x - xs[first]) / (xs[first + 1] - xs[first]) * (ys[first + 1] - ys[first])
