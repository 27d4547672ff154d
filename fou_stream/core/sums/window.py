"""An exact sliding window. Nothing is ever subtracted, so what has left leaves no trace.

The paper's sums are the sum of three parts: the oldest samples, up to a chunk boundary; the whole
chunks after them, kept in a segment tree; and the open chunk.

The coarser octaves depend on where the pairs start, which is at the window's oldest sample and so
moves with every tick. `sums` therefore runs the window through a new pyramid. That costs a few
nanoseconds a sample, and makes the result that of a fresh estimator on the same samples.
"""

import dataclasses
from math import isnan

import cython
import numpy as np

from fou_stream.core.layout import MAX_SPAN, MEAN_HIGH, OLDER, SHORT_CELL, WEIGHT
from fou_stream.core.native import (
    NAN,
    Array,
    Doubles,
    clear,
    copy,
    empty,
    pointer,
    prefetch,
    shift,
    zeros,
)
from fou_stream.core.settings import Settings
from fou_stream.core.state.parts import Pieces, Reader, fields, require, with_cuts_as_inf
from fou_stream.core.sums.cells import merge, merge_moments
from fou_stream.core.sums.history import History
from fou_stream.core.sums.memory import Memory
from fou_stream.core.sums.past import Past
from fou_stream.core.sums.pyramid import Pyramid

CHUNK = 64  # longer chunks make the tree smaller, and the slowest tick slower
# Window that `quick_sums` runs through whole, in less time than a fit takes.
_LONGEST_EXACT = 16_384
_STRIDES = 16  # to a longer one, at least; more leave out fewer samples, and start over more often
_LONGEST_RECALL, _FINENESS = 65_536, 6  # a stretch of the past is a sixth as long as it is old
_STATE = ("missing", "last_cut")


class Window(Memory):
    def __init__(self, settings: Settings, size: int) -> None:
        Memory.__init__(self, Pyramid(settings, 1), CHUNK, CHUNK)
        self.size = size
        self.leaves = size // CHUNK + 2
        self._unlimited = dataclasses.replace(settings, window=None)
        self._ring = np.zeros(self.leaves * CHUNK)
        self.ring = pointer(self._ring)
        self._tree = np.zeros(2 * SHORT_CELL * self.leaves)
        self.tree = pointer(self._tree)
        # Caches. heads[i] is the cell of the i samples before `_head_end`.
        self._caches = np.zeros(SHORT_CELL * (CHUNK + self.pyramid.span + 2))
        self.middle = pointer(self._caches)
        self.heads = shift(self.middle, SHORT_CELL)
        self._head_end = -1
        self._middle_end = -1
        self._history: History | None = None  # of the samples from `_start` up to `_end`
        self._start = self._end = 0

    def _node(self, index: int) -> Doubles:
        return shift(self.tree, SHORT_CELL * index)

    def _head(self, samples: int) -> Doubles:
        return shift(self.heads, SHORT_CELL * samples)

    def close(self) -> None:
        leaf = self.closed // CHUNK % self.leaves
        copy(shift(self.ring, leaf * CHUNK), shift(self.samples, self.pyramid.span), CHUNK)
        node = self.leaves + leaf
        clear(self._node(node), SHORT_CELL)
        self.absorb(self._node(node), self.recent, 1.0, 1.0)
        # A node is needed only once its last leaf is in, so this loop runs once on average.
        while node > 1 and node & 1:
            node >>= 1
            copy(self._node(node), self._node(2 * node), SHORT_CELL)
            merge(self._node(node), self._node(2 * node + 1), SHORT_CELL)
        self._fetch((leaf + 1) % self.leaves)

    def _fetch(self, leaf: int) -> None:
        """A large window is not in the cache, which would slow the tick that closes a chunk."""
        prefetch(shift(self.ring, leaf * CHUNK), CHUNK)
        node = self.leaves + leaf
        prefetch(self._node(node), SHORT_CELL)
        while node > 1 and node & 1:
            prefetch(self._node(node - 1), SHORT_CELL)
            node >>= 1
            prefetch(self._node(node), SHORT_CELL)

    def finest(self, cell: Doubles) -> float:
        length = self.closed + self.fill
        start = self._oldest()
        # No output that ends after this boundary reaches back beyond the window's start.
        boundary = (start + self.pyramid.span + CHUNK - 1) // CHUNK * CHUNK
        if boundary > self.closed:
            self._build_heads(start, length)
            self._head_end = -1
            copy(cell, self._head(length - start), SHORT_CELL)
            return 1.0
        if boundary != self._head_end:
            self._build_heads(start, boundary)
            self._head_end = boundary
            self._middle_end = -1
        if self.closed != self._middle_end:
            self._build_middle(boundary // CHUNK % self.leaves, (self.closed - boundary) // CHUNK)
            self._middle_end = self.closed
        copy(cell, self._head(boundary - start), SHORT_CELL)
        merge(cell, self.middle, SHORT_CELL)
        return self.add_open(cell)

    def _build_heads(self, start: int, end: int) -> None:
        samples = empty(CHUNK + 2 * MAX_SPAN)
        count = end - start
        for i in range(count + self.pyramid.span):
            samples[1 + i] = self._sample(start + i) if i < count else NAN
        samples[count + self.pyramid.span + 1] = NAN
        # An amount is a step by itself; a point of a path starts the step that follows it.
        lead = 0 if self.pyramid.amounts else 1
        clear(self.heads, SHORT_CELL)
        for i in range(1, count + 1):
            head = self._head(i)
            copy(head, self._head(i - 1), SHORT_CELL)
            self.pyramid.add_outputs(head, shift(samples, count - i + lead), False, 1.0)
            if not isnan(samples[count - i + 1]):
                merge_moments(head, 1.0, samples[count - i + 1], 0.0, 0.0)

    def _sample(self, index: int) -> float:
        if index >= self.closed:
            return self.samples[self.pyramid.span + index - self.closed]
        return self.ring[index % (self.leaves * CHUNK)]

    def _build_middle(self, first: int, count: int) -> None:
        clear(self.middle, SHORT_CELL)
        self._add_leaves(first, min(first + count, self.leaves))
        self._add_leaves(0, first + count - self.leaves)

    def _add_leaves(self, low: int, high: int) -> None:
        low += self.leaves
        high += self.leaves
        while low < high:
            if low & 1:
                merge(self.middle, self._node(low), SHORT_CELL)
                low += 1
            if high & 1:
                high -= 1
                merge(self.middle, self._node(high), SHORT_CELL)
            low >>= 1
            high >>= 1

    def _oldest(self) -> int:
        return max(self.closed + self.fill - self.size, 0)

    def forgotten(self) -> int:
        return max(self.fill - self.size, 0)

    def _recall_closed(self, past: Past) -> None:
        """Just what stays in the window while this chunk is open."""
        cell = zeros(SHORT_CELL)
        first = max(self.closed + CHUNK - self.size, 0)
        end = max(self.closed - OLDER, first)
        for index in range(end, self.closed):
            past.add(self._sample(index))
        while past.margin is None and end - CHUNK >= first and self.closed - end < _LONGEST_RECALL:
            chunks = min(max((self.closed - end) // (_FINENESS * CHUNK), 1), (end - first) // CHUNK)
            clear(cell, SHORT_CELL)
            for chunk in range(end // CHUNK - chunks, end // CHUNK):
                merge(cell, self._node(self.leaves + chunk % self.leaves), SHORT_CELL)
            end -= chunks * CHUNK
            if cell[WEIGHT]:
                past.add_older(self.closed - end - past.known(), cell[MEAN_HIGH])

    def _contents(self, start: int) -> list[Array]:
        """The samples from this one on, in three pieces."""
        span = self.pyramid.span
        first = start % len(self._ring)
        last = first + max(self.closed - start, 0)
        return [
            self._ring[first:last],
            self._ring[: max(last - len(self._ring), 0)],
            self._samples[span + max(start - self.closed, 0) : span + self.fill],
        ]

    def sums(self) -> Array:
        return self._complete(History(self._unlimited), self._oldest(), self._oldest())

    def quick_sums(self) -> Array:
        """A long window starts only at every so many samples, so its pyramid can be kept between.

        That leaves out its oldest samples, at most a sixteenth. The result is still that of a fresh
        estimator on the rest, whenever it is asked for.
        """
        if self.size <= _LONGEST_EXACT:
            return self.sums()
        stride = self.size // _STRIDES
        start = (self._oldest() + stride - 1) // stride * stride
        if self._history is None or start != self._start:
            self._history = History(self._unlimited)
            self._start = self._end = start
        if self._end > start:
            self._history.revise(self._sample(self._end - 1))
        end, self._end = self._end, self.closed + self.fill
        return self._complete(self._history, start, end)

    def _complete(self, history: History, start: int, end: int) -> Array:
        """The sums of a history of the samples from `start` to `end`, once it has the newer too."""
        for piece in self._contents(end):
            if len(piece):
                samples, count = pointer(piece), len(piece)
                with cython.nogil:
                    history.extend(samples, count, 0)
        history.last_cut = self.last_cut if self.last_cut >= start else -1
        return history.sums()

    def save(self) -> Pieces:
        contents = with_cuts_as_inf(np.concatenate(self._contents(self._oldest())))
        return [np.array([self.closed + self.fill], float), contents, fields(self, _STATE)]

    def load(self, reader: Reader) -> None:
        length = reader.integer()
        require(length >= 0)
        start = max(length - self.size, 0)
        self.closed = start // CHUNK * CHUNK
        self.fill = start - self.closed
        contents = reader.samples(length - start)
        if len(contents):
            self.extend(pointer(contents), len(contents), 0)
        reader.fields(self, _STATE)
