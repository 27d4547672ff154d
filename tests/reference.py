"""The paper's formulas on whole arrays, sharing no code with the product."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

DAUBECHIES2 = np.array(
    [0.4829629131445341, -0.8365163037378077, 0.2241438680420134, 0.1294095225512603]
) / math.sqrt(2)


def dilated(a):
    spread = np.zeros(2 * len(a) - 1)
    spread[::2] = a
    return spread


def weighted_mean(values, halflife=None, stride=1):
    """The last value weighs most. NaN is left out."""
    age = stride * np.arange(len(values))[::-1]
    weights = 0.5 ** (age / halflife) if halflife else np.ones(len(values))
    known = ~np.isnan(values)
    return weights[known] @ values[known] / weights[known].sum()


def mean_square(path, a, halflife=None, stride=1):
    return weighted_mean(np.correlate(path, a, "valid") ** 2, halflife, stride)


def two_scale(path, a=DAUBECHIES2, dt=1.0, halflife=None, mean=None):
    a = np.asarray(a, dtype=float)
    origin = path[~np.isnan(path)][-1]
    path = path - origin
    m1, m2 = mean_square(path, a, halflife), mean_square(path, dilated(a), halflife)
    h = 0.5 * math.log2(m2 / m1)
    if not 0 < h < 1:
        return None, None, None
    k = np.arange(len(a))
    variance = -2 * m1 / (dt ** (2 * h) * (a @ np.abs(k[:, None] - k) ** (2 * h) @ a))
    centre = weighted_mean(path, halflife) if mean is None else mean - origin
    mu2 = weighted_mean((path - centre) ** 2, halflife)
    return h, math.sqrt(variance), (2 * mu2 / (variance * math.gamma(2 * h + 1))) ** (-1 / (2 * h))


def octaves(path, count, a=DAUBECHIES2, halflife=None):
    squares = [mean_square(path, a, halflife)]
    for level in range(count - 1):
        squares.append(mean_square(path, dilated(a), halflife, 2**level))
        path = path[: len(path) // 2 * 2].reshape(-1, 2).mean(axis=1)
    return squares


def halving_time(hurst, lam):
    """The lag at which the cosine transform of the process's spectrum is half of its integral."""

    def density(x):
        return x ** (1 - 2 * hurst) / (1 + x * x)

    def excess(log_lag):
        lag = np.exp(log_lag)
        near = quad(lambda x: density(x) * np.cos(lag * x), 0, 1 / lag, limit=200)[0]
        far = quad(density, 1 / lag, np.inf, weight="cos", wvar=lag)[0]
        return near + far - np.pi / (4 * np.sin(np.pi * hurst))

    return np.exp(brentq(excess, -6, 4)) / lam
