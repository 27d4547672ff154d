"""A second pyramid, of the normal scores of amounts that are not Gaussian.

Skew, a ceiling or many equal values pull the amounts' own H towards ½, and not that of the scores.
Their cell follows a block's others, and so holds its moments as plain sums, of 1, z and z².
"""

from dataclasses import replace

from fou_stream.core import layout
from fou_stream.core.native import Doubles, copy, empty, pointer, shift, whole
from fou_stream.core.settings import Settings
from fou_stream.core.sums.distribution import Distribution
from fou_stream.core.sums.pyramid import Pyramid

_COVERED = 0.5  # of the samples' weight, that must have scores for them to be of use


class Scores:
    def __init__(self, settings: Settings, levels: int, distribution: Distribution) -> None:
        self.pyramid = Pyramid(replace(settings, mean=None), levels, holding=True)
        self.distribution = distribution
        self.state = self.pyramid.new_recent()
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
        """As `Pyramid.absorb`, into an empty cell, with `state` or a copy of it."""
        scores = empty(layout.MAX_CHUNK + 1)
        self.distribution.score(scores, samples, count + 1)
        self.pyramid.absorb(cell, state, scores, start, count, weight, growth)
        mean = cell[layout.MEAN_HIGH] + cell[layout.MEAN_LOW]
        cell[layout.MEAN_HIGH], cell[layout.MEAN_LOW] = mean * cell[layout.WEIGHT], 0.0
        cell[layout.DEVIANCE] += mean * cell[layout.MEAN_HIGH]


def has_scores(sums: Doubles) -> bool:
    header, own, scored = layout.header_at(sums), 0.0, 0.0
    if not (header.scored and header.shape.non_gaussian):
        return False
    for i in range(whole(header.block_count)):
        cell = shift(sums, layout.FIRST_BLOCK + i * whole(header.block_width))
        own += cell[layout.WEIGHT]
        scored += cell[whole(header.block_width - header.cell_width) + layout.WEIGHT]
    return scored > _COVERED * own


def keep_scores(sums: Doubles) -> None:
    """Turn sums that have scores into those of the scores."""
    header = layout.header_at(sums)
    header.scored = header.exposed = False
    width = whole(header.cell_width)
    for i in range(whole(header.block_count + header.by_age_count)):
        cell = shift(sums, layout.FIRST_BLOCK + i * whole(header.block_width))
        copy(cell, shift(cell, whole(header.block_width) - width), width)
        total = cell[layout.MEAN_HIGH]
        cell[layout.MEAN_HIGH] = total / max(cell[layout.WEIGHT], 1e-300)
        cell[layout.DEVIANCE] = max(cell[layout.DEVIANCE] - total * cell[layout.MEAN_HIGH], 0.0)
