"""Wold's decomposition: a process as a moving average of independent shocks."""

import numpy as np

from fou_stream.core.native import Array
from fou_stream.inference.numerics.quadrature import frequencies

_GRID = 8  # frequencies for each weight
_WRAPPED = 1e-8  # the damping that keeps the end of the weights from wrapping round to their start


def moving_average(spectrum: Array, count: int) -> Array:
    """The first weights, from a density at the nodes of `quadrature`. By Kolmogorov's formula."""
    nodes, size = frequencies().log_nodes, 1 << (_GRID * max(count, 64) - 1).bit_length()
    order, omega = np.argsort(nodes), 2 * np.pi / size * np.arange(size // 2 + 1)
    omega[0] = 1 / size  # where a power law has the mean logarithm that the first cell needs
    logs = np.log(np.maximum(spectrum, 1e-12 * np.abs(spectrum[:12]).max()))
    cepstrum = np.fft.irfft(np.interp(np.log(omega), nodes[order], logs[order]))[: size // 2]
    cepstrum[0] /= 2
    damping = _WRAPPED ** (np.arange(size // 2) / size)
    weights = np.fft.irfft(np.exp(np.fft.rfft(cepstrum * damping, size)))
    return np.asarray(weights[:count] / damping[:count])


def flattened(spectrum: Array, variance: float) -> Array:
    """Without the slowest waves, as far as they would take it beyond this variance."""
    grid = frequencies()
    order = np.argsort(-grid.nodes)
    density, weights = spectrum[order], grid.weights[order]
    variances = np.cumsum(density * weights) + density * (weights.sum() - np.cumsum(weights))
    last = order[max(int(np.argmax(np.append(variances, np.inf) > variance)) - 1, 0)]
    return np.where(grid.nodes < grid.nodes[last], spectrum[last], spectrum)
