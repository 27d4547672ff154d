"""Collects samples into chunks, so that the pyramid works on runs rather than on single values.

Chunk boundaries depend on the number of samples alone. The sums are therefore the same, bit for
bit, however the samples were handed in. A full chunk is closed when the next sample comes, which
leaves the newest sample open to revision.
"""

from math import isnan

from fou_stream.core.native import Doubles, copy, cut_marker, pointer, prefetch, shift
from fou_stream.core.sink import Sink
from fou_stream.core.state.parts import (
    Pieces,
    Reader,
    all_missing,
    fields,
    require,
    with_cuts_as_inf,
)
from fou_stream.core.sums.pyramid import Pyramid

_STATE = ("closed", "fill", "chunk", "missing", "last_cut")


class Stage(Sink):
    """Subclasses say in `close` what a full chunk is added to."""

    part = "memory"  # its name in a snapshot

    def __init__(self, pyramid: Pyramid, chunk: int, capacity: int) -> None:
        self.pyramid = pyramid
        self.closed = 0  # samples in closed chunks
        self.fill = 0  # samples in the open one
        self.chunk = chunk
        self.missing = 0
        self.last_cut = -1
        self.signalled = False  # a subclass's news for the caller; each update lowers it
        self._samples = all_missing(pyramid.span + capacity)
        self.samples = pointer(self._samples)  # `span` older samples, then the open chunk
        self._recent = pyramid.new_recent()
        self.recent = pointer(self._recent)

    def push(self, x: float) -> None:
        if self.fill == self.chunk:
            self._turn()
        self.samples[self.pyramid.span + self.fill] = x
        self.fill += 1
        self.missing += isnan(x)

    def extend(self, values: Doubles, count: int, missing: int) -> None:
        self.missing += missing
        while count > 0:
            if self.fill == self.chunk:
                self._turn()
            taken = min(count, self.chunk - self.fill)
            copy(shift(self.samples, self.pyramid.span + self.fill), values, taken)
            self.fill += taken
            values = shift(values, taken)
            count -= taken
            prefetch(values, min(count, self.chunk))  # they arrive while this chunk is closed

    def revise(self, x: float) -> None:
        if self.fill == 0:  # the stage joined its stream after that sample
            return
        newest = self.pyramid.span + self.fill - 1
        self.missing -= isnan(self.samples[newest])
        self.samples[newest] = x

    def cut(self) -> None:
        self.last_cut = self.closed + self.fill
        self.push(cut_marker())
        self.missing -= 1

    @property
    def length(self) -> int:
        """Samples so far, with those that are missing."""
        return self.closed + self.fill

    def absorb(self, cell: Doubles, recent: Doubles, weight: float, growth: float) -> None:
        """Add the open chunk to `cell`."""
        samples = shift(self.samples, self.pyramid.span - 1)
        self.pyramid.absorb(cell, recent, samples, self.closed, self.fill, weight, growth)

    def close(self) -> None:
        """Called with a full chunk open."""

    def _turn(self) -> None:
        self.close()
        copy(self.samples, shift(self.samples, self.fill), self.pyramid.span)
        self.closed += self.fill
        self.fill = 0

    def save(self) -> Pieces:
        samples = with_cuts_as_inf(self._samples[: self.pyramid.span + self.fill])
        return [fields(self, _STATE), samples, self._recent]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        span = self.pyramid.span
        require(self.closed >= 0 and 0 <= self.fill <= self.chunk)
        require(8 <= self.chunk <= len(self._samples) - span and not self.chunk & (self.chunk - 1))
        self._samples[: span + self.fill] = reader.samples(span + self.fill)
        reader.into(self._recent)
