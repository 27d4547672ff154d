"""Three textbook functions. SciPy has them, but importing it takes as long as 300 fits."""

import math
from statistics import NormalDist

import numpy as np

from fou_stream.core.native import Array


def normal_reach(confidence: float) -> float:
    """The z for which ±z holds this much of a standard normal."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


def student_reach(z: float, freedom: Array) -> Array:
    """The same for Student's t, given z.

    From 3 degrees of freedom up it is within 1% at a confidence of 95%, and 7% at 99.9%.
    """
    stretch = (freedom - 1.5 + 0.12 / freedom) / (freedom - 1) ** 2
    return np.asarray(np.sqrt(freedom * np.expm1(z * z * stretch)), dtype=np.float64)


def chi2_tail(chi2: float, freedom: int) -> float:
    """P(χ² > chi2), by the recursion that adds two degrees of freedom at a time."""
    half, shape = chi2 / 2, freedom % 2 / 2
    tail = math.erfc(math.sqrt(half)) if shape else 0.0
    term = math.exp(-half) * half**shape / math.gamma(shape + 1)
    for k in range(1, freedom // 2 + 1):
        tail += term
        term *= half / (shape + k)
    return tail
