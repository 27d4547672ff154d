"""The bias and the covariance of the log mean squares on a Gaussian path."""

from math import sqrt

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import Doubles, bit, clear, empty, row, zeros
from fou_stream.inference.model.spectrum import Spectrum
from fou_stream.inference.numerics.linear import combine, combine_runs
from fou_stream.inference.numerics.sizes import BY_NODE, MATRIX, MAX_NODES, POINTS

_MODEL_ERROR = 5e-5  # of a log mean square, from the quadrature


def log_moments(
    bias: Doubles, covariance: Doubles, gains: Doubles, sizes: Doubles, spectrum: Spectrum
) -> None:
    """Under the density that was last evaluated. `gains` is by node and row.

    A mean square is close to a scaled χ² variable. With k = 1 / its relative variance, the series
    below are those of ψ(k) - log k and of k ψ'(k).
    """
    stretch = zeros(MAX_ROWS)
    _relative(covariance, gains, sizes, spectrum)
    for j in range(spectrum.rows):
        relative = row(covariance, j)[j]
        v = min(relative, 2.0)  # no mean of squares varies more than one square
        bias[j] = -v / 2.0 - v * v / 13.0
        stretch[j] = sqrt((1.0 + v / 2.0 + v * v / 7.0) * v / relative)
    for j in range(spectrum.rows):
        line = row(covariance, j)
        for i in range(spectrum.rows):
            line[i] *= stretch[i] * stretch[j]
        line[j] += 1e-6 * line[j] + _MODEL_ERROR * _MODEL_ERROR


def _relative(covariance: Doubles, gains: Doubles, sizes: Doubles, spectrum: Spectrum) -> None:
    """Cov(m_i, m_j) / (E m_i E m_j) = (2/n) (1/π) ∫ S_i S_j dω.

    S_j is the spectrum of row j's outputs, scaled to variance 1. A coarse row has only every M-th
    output, so its power beyond π/M is folded in, which adds to its variance.
    """
    totals, seen, seen_squares = zeros(MAX_ROWS), zeros(MAX_ROWS), zeros(MAX_ROWS)
    nodes, rows, density = spectrum.density.nodes, spectrum.rows, spectrum.density.value
    weights = empty(BY_NODE)
    combine(totals, gains, density, nodes)
    for k in range(nodes):
        squared = density[k] * density[k] / spectrum.density.rule[k]
        if spectrum.density.omega[k] > spectrum.density.ripples_from:
            squared *= 1.5  # the mean of sin⁴, over the square of that of sin²
        for j in range(rows):
            gain = row(gains, k)[j]
            weights[j * MAX_NODES + k] = gain * squared
            # An octave is computed on level j-1, which holds the frequencies below π / 2^(j-1).
            if k >= POINTS * (j - 1) or j == rows - 1:
                seen[j] += gain * density[k]
                seen_squares[j] += gain * (gain * squared)
    clear(covariance, MATRIX)
    combine_runs(covariance, gains, weights, bit(rows) - 1, nodes, rows)
    for j in range(rows):
        line = row(covariance, j)
        for i in range(rows):
            line[i] /= totals[i] * totals[j]
        line[j] = max(line[j], seen_squares[j] / (seen[j] * seen[j]))
        for i in range(rows):
            line[i] *= 2.0 / max(sizes[i], sizes[j])
