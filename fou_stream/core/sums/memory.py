"""What the three memory modes share: the paper's sums up to the newest sample, on any tick."""

from math import isnan

import numpy as np

from fou_stream.core.layout import SHORT_CELL
from fou_stream.core.native import NAN, Array, Doubles, clear, copy, pointer, shift
from fou_stream.core.sums.cells import merge, merge_moments
from fou_stream.core.sums.margin import Margin
from fou_stream.core.sums.past import Past
from fou_stream.core.sums.pyramid import Pyramid
from fou_stream.core.sums.stage import Stage


class Memory(Stage):
    def __init__(self, pyramid: Pyramid, chunk: int, capacity: int) -> None:
        Stage.__init__(self, pyramid, chunk, capacity)
        self.weight = 1.0  # of the open chunk's first sample
        self.growth = 1.0  # from one sample's weight to the next
        # A cache: the cell of the first `_seen` samples of the chunk that starts at `_seen_from`.
        # `ahead` has the next sample too, if that is still `_next`. The newest may yet be revised.
        self._tail = np.zeros(2 * SHORT_CELL)
        self.tail = pointer(self._tail)
        self.ahead, self._next = shift(self.tail, SHORT_CELL), NAN
        self._seen = 0
        self._seen_from = -1
        self._seen_weight = 1.0
        # Another, made when first wanted: `_recalled` samples of the chunk at `_recalled_from`.
        self._settled: Past | None = None
        self._past: Past | None = None
        self._recalled = 0
        self._recalled_from = -1

    def finest(self, cell: Doubles) -> float:
        """Write the short cell of all samples in use; give the newest's weight."""
        return self.add_open(cell)

    def sums(self) -> Array:
        """The sums of every octave, block by block, as in `layout`."""
        raise NotImplementedError

    def quick_sums(self) -> Array:
        """Much the same, at a cost that does not grow with the samples in use."""
        return self.sums()

    def newest(self) -> float:
        """NaN if it is missing."""
        return self.samples[self.pyramid.span + self.fill - 1] if self.fill else NAN

    def recall(self, margin: Margin | None) -> Past:
        """The samples up to the newest, or their scores by a margin. It holds until a tick."""
        if self._settled is None or self._past is None:
            self._settled, self._past = Past(self.pyramid.amounts), Past(self.pyramid.amounts)
        first = self.forgotten()
        if self._recalled_from != self.closed or first or margin is not self._settled.margin:
            self._settled.margin = self._past.margin = margin
            self._settled.begin()
            self._recall_closed(self._settled)
            self._recalled = first
            self._recalled_from = self.closed
        while self._recalled < self.fill - 1:  # the newest may yet be revised
            self._settled.add(self.samples[self.pyramid.span + self._recalled])
            self._recalled += 1
        self._past.take(self._settled)
        self._past.add(self.newest())
        return self._past

    def forgotten(self) -> int:
        """Samples of the open chunk that are no longer in use."""
        return 0

    def _recall_closed(self, past: Past) -> None:
        """Tell it of the samples before the open chunk."""

    def add_open(self, cell: Doubles) -> float:
        """Add the open chunk to `cell`, and give the newest sample's weight."""
        if self._seen_from != self.closed:
            clear(self.tail, SHORT_CELL)
            self._seen, self._seen_from, self._next = 0, self.closed, NAN
            self._seen_weight = self.weight
        while self._seen < self.fill - 1:
            self._look_ahead()
            self.tail, self.ahead, self._next = self.ahead, self.tail, NAN
            self._seen += 1
            self._seen_weight *= self.growth
        if self.fill:
            self._look_ahead()
            merge(cell, self.ahead, SHORT_CELL)
        return self._seen_weight

    def _look_ahead(self) -> None:
        samples = shift(self.samples, self._seen)
        if samples[self.pyramid.span] == self._next:
            return
        self._next = samples[self.pyramid.span]
        copy(self.ahead, self.tail, SHORT_CELL)
        self.pyramid.add_outputs(self.ahead, samples, True, self._seen_weight)
        if not isnan(self._next):
            merge_moments(self.ahead, self._seen_weight, self._next, 0.0, 0.0)
