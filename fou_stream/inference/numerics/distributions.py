"""Three textbook functions. Importing SciPy takes as long as 1,000 fits, so it is not used."""

from functools import lru_cache
from math import erfc, exp, lgamma, sqrt
from statistics import NormalDist

import numpy as np
from numpy.polynomial.legendre import leggauss

from fou_stream.core.native import M_PI, Array

LEAST_FREEDOM = 3.0
STUDENT_STEPS = 512


def normal_quantile(confidence: float) -> float:
    """The z for which ±z holds this much of a standard normal."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


@lru_cache(maxsize=16)
def log_student_quantiles(z: float) -> Array:
    """The same for Student's t, at even steps of 1/freedom, in which this is nearly linear."""
    freedom = LEAST_FREEDOM * STUDENT_STEPS / np.arange(1, STUDENT_STEPS + 2)
    log_scale = np.array([lgamma((each + 1) / 2) - lgamma(each / 2) for each in freedom])
    scale, (x, w) = np.exp(log_scale) / np.sqrt(np.pi * freedom), leggauss(48)
    beyond, weights = (1 + x[:, None]) / (1 - x[:, None]), 2 * w / (1 - x) ** 2  # a rule for (0, ∞)
    t, wanted = z + (z**3 + z) / (4 * freedom), NormalDist().cdf(-z)
    for _ in range(6):  # Newton's method on the logarithms of t and of its tail
        span = np.maximum(t, 1)
        points = np.vstack([t, t + span * beyond])
        density = scale * (1 + points**2 / freedom) ** (-(freedom + 1) / 2)
        tail = span * (weights @ density[1:])
        t = t * (tail / wanted) ** (tail / (t * density[0]))
    return np.asarray(np.log(np.append(z, t)))


def chi2_tail(chi2: float, freedom: int) -> float:
    """P(χ² > chi2), by the recursion that adds two degrees of freedom at a time."""
    half, shape = chi2 / 2.0, freedom % 2 / 2.0
    tail = erfc(sqrt(half)) if shape else 0.0
    term = exp(-half) * (2.0 * sqrt(half / M_PI) if shape else 1.0)
    for k in range(1, freedom // 2 + 1):
        tail += term
        term *= half / (shape + k)
    return tail
