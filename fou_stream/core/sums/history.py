"""All history, with or without exponential forgetting, in a fixed number of blocks.

To forget, new samples are given ever more weight, rather than old sums ever less. Everything is
scaled back by a power of two, which is exact, when the weights grow large.
"""

import math
from math import exp, isnan

import cython
import numpy as np

from fou_stream.core.layout import (
    BLOCKS,
    FIRST_BLOCK,
    FIRST_ROW,
    FULL_CELL,
    MAX_CHUNK,
    MAX_LEVELS,
    OLDER,
    SHORT_CELL,
    WEIGHT,
    header_at,
)
from fou_stream.core.native import Array, Doubles, clear, copy, pointer, shift, zeros
from fou_stream.core.settings import Settings
from fou_stream.core.state.parts import Pieces, Reader, all_missing, fields, require
from fou_stream.core.sums.by_age import BlocksByAge
from fou_stream.core.sums.cells import merge, rescale
from fou_stream.core.sums.distribution import Distribution
from fou_stream.core.sums.exposure import Exposure
from fou_stream.core.sums.memory import Memory
from fou_stream.core.sums.past import Past
from fou_stream.core.sums.pyramid import Pyramid
from fou_stream.core.sums.scores import Scores

FIRST_CHUNK = 8  # chunks grow from this, so that a short record has many blocks too
_HORIZONS_TO_FORGET = 4  # after which a gap no longer weighs in the variance
_FIRST_ROOM = 4  # blocks; a young stream takes no more memory than it needs
_HEAVY = 2.0**64
_LONG = 12_000.0  # samples in use, from which the blocks are too long to show a recent change
_STATE = ("weight", "used", "width")


class History(Memory):
    def __init__(self, settings: Settings) -> None:
        self.decay = math.log(2) / settings.halflife if settings.halflife else 0.0
        self.horizon = 2 / self.decay if self.decay else math.inf  # the effective sample size
        # A filter that spans more than the horizon would bring back what was forgotten.
        widest = self.horizon / (2 * len(settings.resolved_filter.coefficients) - 1)
        levels = 1 + int(min(math.log2(widest), MAX_LEVELS - 1))
        Memory.__init__(self, Pyramid(settings, levels, holding=True), FIRST_CHUNK, MAX_CHUNK)
        self.growth = exp(self.decay)
        self.used = 1  # blocks; the last of them is being filled
        self._settings = settings
        self.exposure: Exposure | None = None
        self.distribution = Distribution(settings.amounts, self.decay)
        self.scores: Scores | None = None
        self.by_age: BlocksByAge | None = None
        self.width = self.pyramid.width  # of a block: its cell, and any of `exposure` and `scores`
        self._older = all_missing(OLDER)
        self.older = pointer(self._older)  # the last samples of the closed chunks
        self._keep(np.zeros(SHORT_CELL + _FIRST_ROOM * self.width))

    def _keep(self, cells: Array) -> None:
        self._cells = cells
        self.total = pointer(cells)  # the short cell of all blocks together
        self.blocks = shift(self.total, SHORT_CELL)
        self.room = (len(cells) - SHORT_CELL) // self.width

    def _make_room(self) -> None:
        self._keep(np.append(self._cells, np.zeros((BLOCKS - self.room) * self.width)))

    def _begin_exposure(self) -> None:
        """Only a stream that has a gap pays for it, in time and in memory."""
        self.exposure = Exposure(self._settings, self.pyramid.levels)
        self._add_cell(self.pyramid.width)

    def _begin_scores(self) -> None:
        """Likewise, one that is not Gaussian."""
        self.scores = Scores(self._settings, self.pyramid.levels, self.distribution)
        self._add_cell(self.width)

    def _add_cell(self, place: int) -> None:
        places = [place] * self.pyramid.width
        blocks = np.insert(self._cells[SHORT_CELL:].reshape(self.room, -1), places, 0.0, axis=1)
        if self.by_age is not None:
            self.by_age = BlocksByAge(np.insert(self._by_age(), places, 0.0, axis=1))
        self.width += self.pyramid.width
        self._keep(np.append(self._cells[:SHORT_CELL], blocks))

    def _by_age(self) -> Array:
        if self.by_age is None:
            return np.empty((0, self.width))
        return self.by_age.table[: self.by_age.used]

    def _begin_by_age(self) -> None:
        self.by_age = BlocksByAge(self._cells[SHORT_CELL:].reshape(self.room, -1)[: self.used])

    def _expose(self, block: Doubles, state: Doubles) -> None:
        """Add the open chunk to a block's second cell."""
        cell = zeros(FULL_CELL)
        if self.exposure is None:
            return
        width = self.pyramid.width
        samples = shift(self.samples, self.pyramid.span - 1)
        self.exposure.absorb(cell, state, samples, self.closed, self.fill, self.weight, self.growth)
        for i in range(FIRST_ROW, width):
            block[width + i] += cell[i]

    def _score(self, block: Doubles, state: Doubles) -> None:
        """Add it to a block's last cell, which is empty."""
        if self.scores is not None:
            cell = shift(block, self.width - self.pyramid.width)
            samples = shift(self.samples, self.pyramid.span - 1)
            self.scores.absorb(
                cell, state, samples, self.closed, self.fill, self.weight, self.growth
            )

    def close(self) -> None:
        cell = zeros(3 * FULL_CELL)
        self.absorb(cell, self.recent, self.weight, self.growth)
        merge(self.total, cell, SHORT_CELL)
        self._write_latest(self.older)
        if self.exposure is None and self.pyramid.is_broken(self.recent):
            with cython.gil:
                self._begin_exposure()
        self.distribution.observe(shift(self.samples, self.pyramid.span - 1), self.fill)
        if self.scores is None and not self.distribution.is_gaussian():
            with cython.gil:
                self._begin_scores()
        block = shift(self.blocks, (self.used - 1) * self.width)
        if self.exposure is not None:
            self._expose(cell, self.exposure.own)
        if self.scores is not None:
            self._score(cell, self.scores.own)
        merge(block, cell, self.width)
        if self.by_age is not None:
            self.by_age.add(cell)
        elif min(self.horizon, self.closed) >= _LONG:
            with cython.gil:
                self._begin_by_age()
        if block[WEIGHT] > 0.0 and block[WEIGHT] * BLOCKS >= self.total[WEIGHT]:
            self._open_block()
        if self.decay:
            self._forget()
        if self.chunk < MAX_CHUNK and 2 * BLOCKS * self.chunk <= min(self.horizon, self.closed):
            self.chunk *= 2

    def _write_latest(self, latest: Doubles) -> None:
        kept = max(OLDER - self.fill, 0)
        copy(latest, shift(self.older, OLDER - kept), kept)
        newest = shift(self.samples, self.pyramid.span + self.fill - (OLDER - kept))
        copy(shift(latest, kept), newest, OLDER - kept)

    def _open_block(self) -> None:
        """If none is free, join the lightest neighbours; that keeps the blocks about equal."""
        width = self.width
        if self.used == BLOCKS:
            lightest = 0
            weights = shift(self.blocks, WEIGHT)
            least = weights[0] + weights[width]
            for i in range(1, BLOCKS - 1):
                pair = weights[i * width] + weights[(i + 1) * width]
                if pair < least:
                    lightest = i
                    least = pair
            freed = shift(self.blocks, (lightest + 1) * width)
            merge(shift(self.blocks, lightest * width), freed, width)
            copy(freed, shift(freed, width), (BLOCKS - lightest - 2) * width)
        else:
            if self.used == self.room:
                with cython.gil:
                    self._make_room()
            self.used += 1
        clear(shift(self.blocks, (self.used - 1) * width), width)

    def _forget(self) -> None:
        self.weight *= exp(self.decay * self.fill)
        if self.weight > _HEAVY:
            self.weight /= _HEAVY
            rescale(self.total, SHORT_CELL, 1 / _HEAVY)
            for i in range(self.used):
                rescale(shift(self.blocks, i * self.width), self.width, 1 / _HEAVY)
            if self.by_age is not None:
                for i in range(self.by_age.used):
                    rescale(shift(self.by_age.blocks, i * self.width), self.width, 1 / _HEAVY)

    def finest(self, cell: Doubles) -> float:
        copy(cell, self.total, SHORT_CELL)
        return self.add_open(cell)

    def _recall_closed(self, past: Past) -> None:
        for i in range(OLDER):
            past.add(self.older[i])
        for level in range(self.pyramid.levels):
            size = 1 << level
            if self.pyramid.amounts:
                self._recall_amounts(past, level, self.closed % size + size // 2)
            elif past.known() >= self.closed % size + size:
                self._recall_path(past, level, self.closed % size + size)

    def _step(self, level: int, age: int) -> float:
        return self.recent[(level + 1) * self.pyramid.span - 1 - age]

    def _recall_amounts(self, past: Past, level: int, end: int) -> None:
        """A level's step is a sum of amounts about the boundary between two of its means."""
        recent, offset = self.recent, self.pyramid.offset
        if past.margin is not None and self.scores is not None:
            recent, offset = self.scores.own, 0.0
        for age in range(self.pyramid.span):
            end += 1 << level
            step = recent[(level + 1) * self.pyramid.span - 1 - age]
            if isnan(step):
                return
            past.add_older(end - past.known(), step / (1 << level) + offset)

    def _recall_path(self, past: Past, level: int, end: int) -> None:
        """From the level's newest mean, which ends so far back and is known, by its steps."""
        size = 1 << level
        total = past.total(end, 0.0) - past.total(end - size, 0.0)
        for age in range(self.pyramid.span):
            if isnan(self._step(level, age)):
                return
            total -= size * self._step(level, age)
            end += size
            unknown = end - past.known()
            if unknown > 0.0:
                known = past.total(past.known(), 0.0) - past.total(end - size, 0.0)
                past.add_older(unknown, past.base + (total - known) / unknown)

    def sums(self) -> Array:
        width, count = self.width, self.used + (0 if self.by_age is None else self.by_age.used + 1)
        result = np.zeros(FIRST_BLOCK + count * width)
        recent = self._recent.copy()
        header, blocks = header_at(pointer(result)), shift(pointer(result), FIRST_BLOCK)
        copy(blocks, self.blocks, self.used * width)
        newest = zeros(3 * FULL_CELL)
        self.absorb(newest, pointer(recent), self.weight, self.growth)
        if self.exposure is not None:
            state = self.exposure.state.copy()
            self._expose(newest, pointer(state))
        if self.scores is not None:
            state = self.scores.state.copy()
            self._score(newest, pointer(state))
        merge(shift(blocks, (self.used - 1) * width), newest, width)
        if self.by_age is not None:
            copy(shift(blocks, self.used * width), self.by_age.blocks, self.by_age.used * width)
            copy(shift(blocks, (count - 1) * width), newest, width)
        self._write_latest(header.latest)
        factor = exp(self.decay * (1 - self.fill)) / self.weight
        for i in range(count):
            rescale(shift(blocks, i * width), width, factor)
        length = self.closed + self.fill
        forgotten = length - self.last_cut > _HORIZONS_TO_FORGET * self.horizon
        header.block_count, header.by_age_count = self.used, count - self.used
        header.block_width = width
        header.cell_width = self.pyramid.width
        header.length = length
        header.decay = self.decay
        header.unbroken = self.last_cut < 0 or forgotten
        header.exposed, header.scored = self.exposure is not None, self.scores is not None
        self.distribution.describe(header.shape, min(self.closed, self.horizon))
        return result

    def save(self) -> Pieces:
        cells = self._cells[: SHORT_CELL + self.used * self.width]
        exposure = [] if self.exposure is None else self.exposure.save()
        by_age: Pieces = [[len(self._by_age())], self._by_age().ravel()]
        scores: Pieces = [[0]] if self.scores is None else [[1], self.scores.state]
        own: Pieces = [fields(self, _STATE), cells, *exposure, self._older, *by_age]
        return [*self.distribution.save(), *scores, *Memory.save(self), *own]

    def load(self, reader: Reader) -> None:
        self.distribution.load(reader)
        if reader.integer():
            self._begin_scores()
        if self.scores is not None:
            reader.into(self.scores.state)
        Memory.load(self, reader)
        known = self.width
        reader.fields(self, _STATE)
        width, self.width = self.width, known
        require(1 <= self.used <= BLOCKS and 1 <= self.weight <= _HEAVY)
        if width != self.width:
            self._begin_exposure()
        if self.used > self.room:
            self._make_room()
        reader.into(self._cells[: SHORT_CELL + self.used * self.width])
        if self.exposure is not None:
            self.exposure.load(reader)
        reader.into(self._older)
        if count := reader.integer():
            require(0 < count < BLOCKS)
            self.by_age = BlocksByAge(reader.take(count * self.width).reshape(count, -1))
