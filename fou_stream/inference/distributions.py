"""Three textbook functions. Importing SciPy takes as long as 300 fits, so it is put off."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from fou_stream.core.native import Array


@lru_cache(maxsize=16)
def normal_quantile(confidence: float) -> float:
    """The z for which ±z holds this much of a standard normal."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


def student_quantile(z: float, freedom: Array) -> Array:
    """The same for Student's t, given z."""
    from scipy.special import stdtrit

    return np.asarray(-stdtrit(freedom, NormalDist().cdf(-z)), dtype=np.float64)


def chi2_tail(chi2: float, freedom: int) -> float:
    """P(χ² > chi2), by the recursion that adds two degrees of freedom at a time."""
    half, shape = chi2 / 2, freedom % 2 / 2
    tail = math.erfc(math.sqrt(half)) if shape else 0.0
    term = math.exp(-half) * half**shape / math.gamma(shape + 1)
    for k in range(1, freedom // 2 + 1):
        tail += term
        term *= half / (shape + k)
    return tail
