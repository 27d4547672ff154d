"""The covariance of the rows on a Gaussian path, and the weights that follow from it."""

from __future__ import annotations

import cython
import numpy as np

if not cython.compiled:
    from fou_stream.core.native import Array, Doubles, pointer, scratch, shift, sqrt
    from fou_stream.inference.parameters import MAX_ROWS

_MODEL_ERROR = 5e-5  # of a log mean square, from the quadrature


class Weights:
    """`gains` is by row and node, `rule` is the plain quadrature rule, and `sizes` as in `Octaves`.

    Row j is computed on a level that holds the frequencies from node `in_band[j]` on as they are.
    """

    def __init__(self, gains: Array, rule: Array, sizes: Array, in_band: Array) -> None:
        self.rows = len(sizes)
        self.nodes = len(rule)
        self._owners = [gains.ravel(), rule**-0.5, sizes, in_band, np.empty(gains.size)]
        self.gains = pointer(self._owners[0])
        self.roots = pointer(self._owners[1])
        self.sizes = pointer(self._owners[2])
        self.in_band = pointer(self._owners[3])
        self.power = pointer(self._owners[4])

    def of_logs(self, density: Array) -> tuple[Array, Array]:
        """The bias and the covariance of the log mean squares, given the density at the nodes.

        A mean square is close to a scaled χ² variable. With k = 1 / its relative variance, the
        series below are those of ψ(k) - log k and of k ψ'(k).
        """
        if not cython.compiled:
            stretch = scratch(MAX_ROWS)
        rows = self.rows
        bias = np.empty(rows)
        covariance = np.empty(rows * rows)
        b = pointer(bias)
        c = pointer(covariance)
        self._relative(pointer(density), c)
        for j in range(rows):
            v = min(c[j * rows + j], 2.0)  # no mean of squares varies more than one square
            b[j] = -v / 2.0 - v * v / 13.0
            stretch[j] = sqrt((1.0 + v / 2.0 + v * v / 7.0) * v / c[j * rows + j])
        for j in range(rows):
            for i in range(rows):
                c[j * rows + i] *= stretch[i] * stretch[j]
            c[j * rows + j] += 1e-6 * c[j * rows + j] + _MODEL_ERROR * _MODEL_ERROR
        return bias, covariance.reshape(rows, rows)

    def _relative(self, density: Doubles, covariance: Doubles) -> None:
        """Cov(m_i, m_j) / (E m_i E m_j) = (2/n) (1/π) ∫ S_i S_j dω.

        S_j is the spectrum of row j's outputs, scaled to variance 1. A coarse row has only every
        M-th output, so its power beyond π/M is folded in, which adds to its variance.
        """
        for j in range(self.rows):
            gains = shift(self.gains, j * self.nodes)
            power = shift(self.power, j * self.nodes)
            total = seen = seen_squares = 0.0
            for k in range(self.nodes):
                part = gains[k] * density[k]
                power[k] = part * self.roots[k]
                total += part
                if k >= self.in_band[j]:
                    seen += part
                    seen_squares += power[k] * power[k]
            for k in range(self.nodes):
                power[k] /= total
            for i in range(j + 1):
                other = shift(self.power, i * self.nodes)
                overlap = 0.0
                for k in range(self.nodes):
                    overlap += power[k] * other[k]
                if i == j:
                    overlap = max(overlap, seen_squares / (seen * seen))
                overlap *= 2.0 / max(self.sizes[i], self.sizes[j])
                covariance[j * self.rows + i] = covariance[i * self.rows + j] = overlap

    def whitener(self, covariance: Array, used: int) -> Array:
        """W, flat, with W C W' = I on the rows whose bit is set in `used`, and 0 elsewhere.

        It is Gram-Schmidt in the inner product C: the inverse of C's Cholesky factor.
        """
        if not cython.compiled:
            shared = scratch(MAX_ROWS)
        rows = self.rows
        result = np.zeros(rows * rows)
        flat = covariance.ravel()
        c = pointer(flat)
        w = pointer(result)
        for j in range(rows):
            if not used >> j & 1:
                continue
            variance = c[j * rows + j]
            for i in range(j):
                shared[i] = 0.0
                for k in range(i + 1):
                    shared[i] += w[i * rows + k] * c[k * rows + j]
                variance -= shared[i] * shared[i]
            scale = 1.0 / sqrt(max(variance, 1e-6 * c[j * rows + j]))
            w[j * rows + j] = scale
            for i in range(j):
                for k in range(i + 1):
                    w[j * rows + k] -= scale * shared[i] * w[i * rows + k]
        return result
