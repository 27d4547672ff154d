"""Small linear algebra that needs no GIL, which NumPy's does.

A vector has MAX_ROWS numbers, and a matrix is such vectors in a row. What is not in use is 0.
"""

from array import array
from math import fabs, sqrt

from fou_stream.core.layout import BLOCKS, MAX_ROWS
from fou_stream.core.native import Doubles, clear, has, pointer, row, shift, zeros
from fou_stream.inference.numerics.sizes import MATRIX, MAX_NODES

_CACHE_LINE = 8  # doubles; a vector that straddles two is slower to load
_SWEEPS = 30  # of Jacobi's method; six are usual
_NEGLIGIBLE = 1e-11  # an element off the diagonal, beside those on it


class Buffers:
    """A base for objects whose memory is set aside once, and then used without the GIL."""

    def __init__(self) -> None:
        self._arrays: list[array[float]] = []

    def new(self, size: int) -> Doubles:
        numbers = array("d", [0.0]) * (size + _CACHE_LINE)
        self._arrays.append(numbers)
        return shift(pointer(numbers), _CACHE_LINE - numbers.buffer_info()[0] // 8 % _CACHE_LINE)


def dot(a: Doubles, b: Doubles, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


def combine(result: Doubles, matrix: Doubles, weights: Doubles, count: int) -> None:
    """The weighted sum of a matrix's first `count` rows."""
    _combine(result, matrix, weights, count)


def _combine(result: Doubles, matrix: Doubles, weights: Doubles, count: int) -> None:
    total = zeros(MAX_ROWS)
    first = weights[0] if count else 0.0
    for j in range(MAX_ROWS):
        total[j] = first * matrix[j]  # zeros would be written by a slow string instruction
    for k in range(1, count):
        for j in range(MAX_ROWS):
            total[j] += weights[k] * row(matrix, k)[j]
    for j in range(MAX_ROWS):
        result[j] = total[j]


def combine_runs(
    results: Doubles, matrix: Doubles, runs: Doubles, chosen: int, count: int, columns: int
) -> None:
    """`combine` for several runs of MAX_NODES weights. Much of a fit's time goes here.

    Each run whose bit is set in `chosen` gives a row of `results`, of which only the first
    `columns` numbers are sure to be written. Three runs share a pass over the matrix.
    """
    _combine_runs(results, matrix, runs, chosen, count, columns)


def _combine_runs(
    results: Doubles, matrix: Doubles, runs: Doubles, chosen: int, count: int, columns: int
) -> None:
    c = -1
    while chosen >> c + 1:
        a = _next_bit(chosen, c)
        b = _next_bit(chosen, a)
        c = _next_bit(chosen, b)
        # The sums stay in registers only if the compiler knows how many there are.
        if a == b:
            _combine(row(results, a), matrix, shift(runs, a * MAX_NODES), count)
        elif 12 < columns <= 16:
            _combine_three(results, matrix, runs, a, b, c, count, 16)
        else:
            _combine_three(results, matrix, runs, a, b, c, count, 12)
            if columns > 12:
                _combine_three(shift(results, 12), shift(matrix, 12), runs, a, b, c, count, 8)


def _next_bit(bits: int, index: int) -> int:
    """The index of the next that is set, or the same again if there is none."""
    if bits >> index + 1:
        index += 1
        while not has(bits, index):
            index += 1
    return index


def _combine_three(
    results: Doubles, matrix: Doubles, runs: Doubles, a: int, b: int, c: int, count: int, width: int
) -> None:
    of_a, of_b, of_c = zeros(MAX_ROWS), zeros(MAX_ROWS), zeros(MAX_ROWS)
    for j in range(width):
        of_a[j] = runs[a * MAX_NODES] * matrix[j]
        of_b[j] = runs[b * MAX_NODES] * matrix[j]
        of_c[j] = runs[c * MAX_NODES] * matrix[j]
    for k in range(1, count):
        for j in range(width):
            of_a[j] += runs[a * MAX_NODES + k] * row(matrix, k)[j]
            of_b[j] += runs[b * MAX_NODES + k] * row(matrix, k)[j]
            of_c[j] += runs[c * MAX_NODES + k] * row(matrix, k)[j]
    for j in range(width):
        row(results, a)[j] = of_a[j]
    for j in range(width):
        row(results, b)[j] = of_b[j]
    for j in range(width):
        row(results, c)[j] = of_c[j]


def column_squares(matrix: Doubles, column: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += row(matrix, k)[column] * row(matrix, k)[column]
    return total


def gram(result: Doubles, vectors: Doubles, count: int, size: int) -> None:
    """The sum of the outer products of at most BLOCKS vectors."""
    column = zeros(BLOCKS)
    for j in range(size):
        for k in range(count):
            column[k] = row(vectors, k)[j]
        combine(row(result, j), vectors, column, count)


def find_whitener(result: Doubles, covariance: Doubles, size: int, used: int) -> None:
    """The matrix whose `combine` whitens the entries with a bit in `used`, and drops the rest.

    It is Gram-Schmidt in the covariance's inner product: the transposed inverse of its Cholesky
    factor.
    """
    shared = zeros(MAX_ROWS)
    clear(result, MATRIX)
    for j in range(size):
        if not has(used, j):
            continue
        combine(shared, result, row(covariance, j), j)
        variance = row(covariance, j)[j]
        scale = 1.0 / sqrt(max(variance - dot(shared, shared, j), 1e-6 * variance))
        for k in range(j):
            row(result, k)[j] = -scale * dot(shift(row(result, k), k), shift(shared, k), j - k)
        row(result, j)[j] = scale


def diagonalise(matrix: Doubles, directions: Doubles, size: int) -> None:
    """Leave a symmetric matrix's eigenvalues on its diagonal, and put its eigenvectors aside."""
    clear(directions, MATRIX)
    for j in range(size):
        row(directions, j)[j] = 1.0
    for _ in range(_SWEEPS):
        rotations = 0
        for j in range(size):
            for i in range(j):
                rotations += _rotate(matrix, directions, size, i, j)
        if not rotations:
            return


def _rotate(matrix: Doubles, directions: Doubles, size: int, i: int, j: int) -> bool:
    """Make one element 0 by a Jacobi rotation. False if it was as good as 0."""
    first, second = row(matrix, i), row(matrix, j)
    a, b, shared = first[i], second[j], first[j]
    if not fabs(shared) > _NEGLIGIBLE * (1.0 + fabs(a) + fabs(b)):
        return False
    ratio = (b - a) / (2.0 * shared)
    tangent = (1.0 if ratio >= 0.0 else -1.0) / (fabs(ratio) + sqrt(ratio * ratio + 1.0))
    cosine = 1.0 / sqrt(tangent * tangent + 1.0)
    _turn(first, second, cosine, tangent * cosine)
    _turn(row(directions, i), row(directions, j), cosine, tangent * cosine)
    first[i] = a - tangent * shared
    second[j] = b + tangent * shared
    first[j] = second[i] = 0.0
    for k in range(size):
        row(matrix, k)[i] = first[k]
        row(matrix, k)[j] = second[k]
    return True


def _turn(first: Doubles, second: Doubles, cosine: float, sine: float) -> None:
    for k in range(MAX_ROWS):
        a, b = first[k], second[k]
        first[k] = cosine * a - sine * b
        second[k] = sine * a + cosine * b
