"""Three textbook functions. Importing SciPy takes as long as 1,000 fits, so it is put off."""

from __future__ import annotations

from functools import lru_cache
from statistics import NormalDist

import cython
import numpy as np

if not cython.compiled:
    from fou_stream.core.native import M_PI, Array, erfc, exp, sqrt

LEAST_FREEDOM = 3.0
STUDENT_STEPS = 512


def normal_quantile(confidence: float) -> float:
    """The z for which ±z holds this much of a standard normal."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


@lru_cache(maxsize=16)
def log_student_quantiles(z: float) -> Array:
    """The same for Student's t, at even steps of 1/freedom, in which this is nearly linear."""
    from scipy.special import stdtrit

    freedom = LEAST_FREEDOM * STUDENT_STEPS / np.arange(1, STUDENT_STEPS + 2)
    return np.asarray(np.log(np.append(z, -stdtrit(freedom, NormalDist().cdf(-z)))))


def chi2_tail(chi2: float, freedom: int) -> float:
    """P(χ² > chi2), by the recursion that adds two degrees of freedom at a time."""
    half, shape = chi2 / 2.0, freedom % 2 / 2.0
    tail = erfc(sqrt(half)) if shape else 0.0
    term = exp(-half) * (2.0 * sqrt(half / M_PI) if shape else 1.0)
    for k in range(1, freedom // 2 + 1):
        tail += term
        term *= half / (shape + k)
    return tail
