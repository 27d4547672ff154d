"""The best linear forecast under a spectrum, from means over ever longer stretches of the past.

The weights add up to 1, so the process's mean need not be known, and its error is in the band.

A stretch's innovation is how many sds its mean lies from what the newer ones imply. These are
independent, and the forecast is also a weighted sum of them, so it can stop at any stretch.
"""

from functools import cache
from math import fabs, sqrt
from typing import NamedTuple

import numpy as np

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import Array, Doubles, pointer, shift, whole, zeros
from fou_stream.fitted.sizes import MAX_STRETCHES, SINGLES
from fou_stream.fitted.variogram import EVERY_LAG, Variograms
from fou_stream.inference.numerics.linear import Buffers, combine, dot

_LONGEST_PAST = 1 << 15
_NEAR = 1024  # steps ahead, up to which the variogram is summed over each stretch
_OF_EACH_SIZE = 3  # stretches; more lower the error by under 0.2%
# Of the variogram: at whole lags, and between them. Each mean is taken to have so much noise, which
# keeps the equations sound.
_EXACT_ERROR, _INTERPOLATION_ERROR = 1e-7, 3e-5
# A strong cycle makes it too wavy for that. The noise then grows by this factor until they are.
_COARSER, _COARSEST = 10.0, 1e8


@cache
def _all_edges() -> Array:
    sizes = np.repeat(2.0 ** np.arange(1, 15), _OF_EACH_SIZE)
    return np.cumsum(np.concatenate([np.ones(SINGLES), sizes]))


class Solution(NamedTuple):
    """For one horizon.

    Attributes
    ----------
    on_means, on_innovations
        The weights that are best under the first spectrum, in both forms.
    leasts, excesses
        Under each spectrum, the least variance of the error, and by how much those exceed it.
    """

    on_means: Array
    on_innovations: Array
    leasts: list[float]
    excesses: list[float]


class Kriging(Buffers):
    """For each of some spectra, which are given at the nodes of `quadrature`.

    Attributes
    ----------
    edges
        Of the `size` stretches, as lags. The newest sample, before the first, is the anchor.
    """

    def __init__(self, spectra: Array, past: int) -> None:
        Buffers.__init__(self)
        past, edges = min(max(past, 1), _LONGEST_PAST), _all_edges()
        self._edges = np.append(edges[edges < 0.9 * past][: MAX_STRETCHES - 1], past)
        self.edges = pointer(self._edges)
        self.count, self.size = len(spectra), len(self._edges) - 1
        self.variograms = Variograms(spectra, past + _NEAR + 2)
        self.to_anchor = self.new(self.count * self.size)
        self.factors = self.new(self.count * self.size * self.size)
        room = np.empty(past + 1)
        self.coarseness = 1.0
        while not self._factorise_all(pointer(room)) and self.coarseness < _COARSEST:
            self.coarseness *= _COARSER
        if self.coarseness > 1.0:  # only just sound is not enough
            self.coarseness *= _COARSER
            self._factorise_all(pointer(room))
        self.whitener = self.new((MAX_STRETCHES - SINGLES) * self.size)
        self._invert()

    def ages(self) -> Array:
        """Of the stretches' middles."""
        return np.asarray(self._edges[1:] - np.diff(self._edges) / 2)

    def _mean_from(self, spectrum: int, ahead: int, stretch: int) -> float:
        """The mean variogram between a sample so far ahead of the anchor, and a stretch."""
        first, last = ahead + whole(self.edges[stretch]), ahead + whole(self.edges[stretch + 1])
        if ahead > _NEAR + 1:  # so far that its middle stands for it
            return self.variograms.at(spectrum, (first + last - 1) / 2.0)
        sums = self.variograms.sums(spectrum)
        return (sums[last] - sums[first]) / (last - first)

    def _factor(self, spectrum: int, stretch: int) -> Doubles:
        return shift(self.factors, (spectrum * self.size + stretch) * self.size)

    def _error(self, lag: float) -> float:
        """Of the variogram, as a share of it."""
        return self.coarseness * (_INTERPOLATION_ERROR if lag > EVERY_LAG else _EXACT_ERROR)

    def _factorise_all(self, room: Doubles) -> bool:
        sound = True
        for spectrum in range(self.count):
            sound &= self._factorise(spectrum, room)
        return sound

    def _factorise(self, spectrum: int, twice: Doubles) -> bool:
        """Find Cholesky's factor of the covariance of the stretches' means less the anchor.

        False if the variogram's errors exceed the noise, so that it is no covariance.
        """
        sums, total, sound = self.variograms.sums(spectrum), 0.0, True
        for lag in range(whole(self.edges[self.size]) + 1):
            total += sums[lag]
            twice[lag] = total
        to_anchor = shift(self.to_anchor, spectrum * self.size)
        for i in range(self.size):
            to_anchor[i] = self._mean_from(spectrum, 0, i)
            line = self._factor(spectrum, i)
            for j in range(i + 1):
                between = _mean_between(twice, shift(self.edges, i), shift(self.edges, j))
                other = self._factor(spectrum, j)
                left = (to_anchor[i] + to_anchor[j] - between) / 2.0 - dot(line, other, j)
                if j < i:
                    line[j] = left / other[j]
                else:
                    noise = self._error(self.edges[i + 1]) * fabs(to_anchor[i])
                    sound &= left > -noise / 2.0
                    line[i] = sqrt(max(left, -noise / 2.0) + noise)
        return sound

    def _invert(self) -> None:
        """Set `whitener`: for each MAX_ROWS innovations, the matrix whose `combine` gives them."""
        column = zeros(MAX_STRETCHES)
        for j in range(self.size):
            for i in range(j, self.size):
                line = self._factor(0, i)
                column[i] = ((i == j) - dot(shift(line, j), shift(column, j), i - j)) / line[i]
                if i >= SINGLES:
                    group, place = (i - SINGLES) // MAX_ROWS, (i - SINGLES) % MAX_ROWS
                    self.whitener[(group * self.size + j) * MAX_ROWS + place] = column[i]

    def consistent(self, innovations: Doubles, means: Doubles, limit: float) -> int:
        """How many stretches are newer than an innovation above `limit`, such as a shift of level.

        Single samples are not judged, and their `innovations` are not written.
        """
        first = SINGLES
        while first < self.size:
            last = min(first + MAX_ROWS, self.size)
            whitener = shift(self.whitener, (first - SINGLES) * self.size)
            combine(shift(innovations, first), whitener, means, last)
            first = last
        for i in range(SINGLES, self.size):
            if fabs(innovations[i]) > limit:
                return max(i - 1, SINGLES)  # the shift may lie within the one before
        return self.size

    def solve(self, steps: int) -> Solution:
        others = zeros(MAX_STRETCHES)
        solution = Solution(np.zeros(self.size), np.zeros(self.size), [], [])
        weights = pointer(solution.on_means)
        for spectrum in range(self.count):
            white = shift(others, 0) if spectrum else pointer(solution.on_innovations)
            change = self.variograms.at(spectrum, steps)
            for i in range(self.size):
                line = self._factor(spectrum, i)
                to_anchor = self.to_anchor[spectrum * self.size + i]
                shared = (change + to_anchor - self._mean_from(spectrum, steps, i)) / 2.0
                white[i] = (shared - dot(line, white, i)) / line[i]
            excess = 0.0
            for i in range(self.size - 1, -1, -1):
                along = white[i]
                for j in range(i + 1, self.size):
                    along -= self._factor(spectrum, j)[i] * weights[j]
                if spectrum == 0:
                    weights[i] = along / self._factor(0, i)[i]
                along -= self._factor(spectrum, i)[i] * weights[i]
                excess += along * along
            least = change - dot(white, white, self.size)
            solution.leasts.append(max(least, min(self._error(steps), 0.5) * change))
            solution.excesses.append(excess)
        return solution


def _mean_between(twice: Doubles, one: Doubles, other: Doubles) -> float:
    """The mean variogram between two stretches, each given by its two edges."""
    apart = twice[whole(fabs(one[1] - other[0]))] + twice[whole(fabs(one[0] - other[1]))]
    alike = twice[whole(fabs(one[1] - other[1]))] + twice[whole(fabs(one[0] - other[0]))]
    return (apart - alike) / ((one[1] - one[0]) * (other[1] - other[0]))
