"""How much volatility each row of the pyramid has been exposed to, on a stream with gaps.

Between gaps a coarse filter sees only the middle of a session, and a fine one its busy ends too.
That would bend the slope. So the squared steps go through a second pyramid, which averages them
where the first one filters, and each row can then be judged against the stretch that it covers.
"""

from math import isnan

import numpy as np

from fou_stream.core.layout import MAX_CHUNK
from fou_stream.core.native import Doubles, cut_marker, empty, is_cut, pointer, shift
from fou_stream.core.settings import Settings
from fou_stream.core.state.parts import Pieces, Reader
from fou_stream.core.sums.pyramid import Pyramid

_FOLLOWED = 16.0  # steps whose mean is taken out; more blur the profile less, and leave more trend
_MEAN, _LAST, _OWN = range(3)  # the state: that mean, the last power, and then the pyramid's own


class Exposure:
    def __init__(self, settings: Settings, levels: int) -> None:
        self.pyramid = Pyramid(settings, levels, holding=True, of_power=True)
        self.amounts = settings.amounts
        self.state = np.append([np.nan, np.nan], self.pyramid.new_recent())
        self.own = pointer(self.state)

    def absorb(
        self,
        cell: Doubles,
        state: Doubles,
        samples: Doubles,
        start: int,
        count: int,
        weight: float,
        growth: float,
    ) -> None:
        """As `Pyramid.absorb`, with `state` or a copy of it."""
        powers = empty(MAX_CHUNK + 1)
        powers[0] = state[_LAST]
        for i in range(1, count + 1):
            step = samples[i] if self.amounts else samples[i] - samples[i - 1]
            if isnan(state[_MEAN]):
                state[_MEAN] = step if self.amounts else 0.0
            step -= state[_MEAN]
            powers[i] = cut_marker() if is_cut(samples[i]) else step * step
            if not isnan(step):
                state[_MEAN] += step / _FOLLOWED
        state[_LAST] = powers[count]
        self.pyramid.absorb(cell, shift(state, _OWN), powers, start, count, weight, growth)

    def save(self) -> Pieces:
        return [self.state]

    def load(self, reader: Reader) -> None:
        reader.into(self.state)
