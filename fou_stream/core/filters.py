"""The filters a = (a_0, ..., a_K) whose squared outputs are summed."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fou_stream.core.layout import MAX_COEFFICIENTS
from fou_stream.core.native import Array

MAX_DAUBECHIES = 20  # beyond this the polynomial's roots lose too many digits


@dataclass(frozen=True)
class Filter:
    """Coefficients a_k, and the order L: Σ a_k k^l = 0 for every l < L."""

    coefficients: tuple[float, ...]
    order: int

    @cached_property
    def taps(self) -> Array:
        """b, with Σ a_k X_k = Σ b_k (X_k+1 - X_k): the same filter, on steps of the path."""
        return -np.cumsum(self.coefficients[:-1])


def resolve(choice: str | Iterable[float]) -> Filter:
    """The filter with this name or these coefficients."""
    if isinstance(choice, str):
        return _named(choice)
    try:
        a = np.array(list(choice), dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"filter must be a name or a list of numbers, not {choice!r}") from None
    if a.ndim != 1 or not 2 <= a.size <= MAX_COEFFICIENTS:
        raise ValueError(f"a filter takes a flat list of 2 to {MAX_COEFFICIENTS} coefficients")
    if not 1e-9 <= np.abs(a).max() <= 1e9:
        raise ValueError("the filter's largest coefficient must lie between 1e-9 and 1e9 in size")
    order = _order(a)
    if order == 0:
        raise ValueError(
            f"filter coefficients must sum to 0 (order 1 or more); these sum to {a.sum():.3g}"
        )
    return Filter(tuple(np.trim_zeros(a).tolist()), order)


def _order(a: Array) -> int:
    k = np.linspace(-1, 1, a.size)
    order = 0
    while order < a.size - 1 and abs(a @ k**order) <= 1e-9 * np.abs(a).sum():
        order += 1
    return order


@cache
def _named(name: str) -> Filter:
    match = re.fullmatch(r"(classical|daubechies)([1-9][0-9]?)", name)
    if match:
        order = int(match[2])
        if match[1] == "classical" and order < MAX_COEFFICIENTS:
            a = [(-1) ** (k + 1) * math.comb(order, k) / 2**order for k in range(order + 1)]
            return Filter(tuple(a), order)
        if match[1] == "daubechies" and order <= MAX_DAUBECHIES:
            return Filter(_daubechies(order), order)
    raise ValueError(
        f"unknown filter {name!r}; use daubechies1 to daubechies{MAX_DAUBECHIES}, "
        f"classical1 to classical{MAX_COEFFICIENTS - 1}, or a list of coefficients"
    )


def _daubechies(order: int) -> tuple[float, ...]:
    """The minimum-phase factor of Daubechies' polynomial, with alternating signs."""
    y = np.roots([math.comb(order - 1 + k, k) for k in reversed(range(order))]).astype(complex)
    z = 1 - 2 * y - 2 * np.sqrt(y * (y - 1))
    h = np.poly(np.concatenate([-np.ones(order), np.where(np.abs(z) < 1, z, 1 / z)])).real
    return tuple((h / h.sum() * (-1.0) ** np.arange(h.size)).tolist())
