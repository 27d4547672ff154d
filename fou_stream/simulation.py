"""Exact sample paths by circulant embedding, and the paper's Euler scheme."""

import math
from functools import lru_cache
from numbers import Integral
from typing import Literal

import numpy as np

from fou_stream.core.declaration import number
from fou_stream.core.native import Array
from fou_stream.core.settings import MAX_VALUE, MAX_WINDOW

_MAX_DOUBLINGS = 6


def simulate(
    n: int,
    *,
    hurst: float,
    sigma: float = 1.0,
    lam: float = 0.0,
    dt: float = 1.0,
    seed: int | np.random.Generator | None = None,
    kind: Literal["level", "price", "increment"] = "level",
    mean: float = 0.0,
    method: Literal["exact", "euler"] = "exact",
    y0: float | None = None,
) -> Array:
    """`n` samples, `dt` apart, of dY = -λ(Y - μ)dt + σ dW^H.

    Parameters
    ----------
    lam
        With 0 the path is fractional Brownian motion; otherwise it is stationary.
    kind
        `level` gives the path, `price` its exponential, and `increment` its steps: with `lam=0`,
        fractional Gaussian noise.
    mean
        μ; for `increment`, the mean step.
    method
        `exact` has exactly the model's covariance. `euler` takes the paper's steps
        Y' = Y - λ(Y - μ)dt + σ ΔW^H.
    y0
        Where the path starts. By default at μ, or for an exact path with λ > 0 in the stationary
        law.

    Examples
    --------
    >>> from fou_stream import simulate
    >>> noise = simulate(100_000, hurst=0.7, kind="increment", seed=0)
    >>> print(f"{(noise[1:] * noise[:-1]).mean():.1f}")  # 2^(2H-1) - 1 = 0.32
    0.3
    """
    if isinstance(n, bool) or not isinstance(n, Integral) or not 0 <= n <= MAX_WINDOW:
        raise ValueError(f"n must be a whole number from 0 to {MAX_WINDOW:,}, not {n!r}")
    hurst = number("hurst", hurst, 1e-6, 1 - 1e-6)
    dt = number("dt", dt, 1e-12, 1e12)
    rate = number("lam", lam, 0, 1e12) * dt
    unit = number("sigma", sigma, 0, MAX_VALUE) * dt**hurst
    mean = number("mean", mean, -MAX_VALUE, MAX_VALUE)
    if kind not in ("level", "price", "increment"):
        raise ValueError(f"kind must be level, price or increment, not {kind!r}")
    if method not in ("exact", "euler"):
        raise ValueError(f"method must be exact or euler, not {method!r}")
    if method == "euler" and rate >= 2:
        raise ValueError(f"Euler steps diverge at lam * dt = {rate:g}; use method 'exact'")
    start = 0.0 if y0 is None else number("y0", y0, -MAX_VALUE, MAX_VALUE) - mean
    rng = np.random.default_rng(seed)
    size = n + 1

    if rate == 0:
        steps = unit * _gaussian(size, hurst, 0.0, rng)[:n]
        if kind == "increment":
            return mean + steps
        path = start + np.append(0.0, np.cumsum(steps))
    elif method == "euler":
        from scipy.signal import lfilter

        shocks = np.append(start, unit * _gaussian(size, hurst, 0.0, rng)[:n])
        path = lfilter([1.0], [1.0, rate - 1], shocks)
    else:
        path = unit * _stationary(size, hurst, rate, rng)
        if y0 is not None:  # two solutions with the same noise differ by a decaying exponential
            path += (start - path[0]) * np.exp(-rate * np.arange(size))
    if kind == "increment":
        return mean + np.diff(path)
    return np.exp(mean + path[:n]) if kind == "price" else mean + path[:n]


def _stationary(size: int, hurst: float, rate: float, rng: np.random.Generator) -> Array:
    """fOU with σ = dt = 1."""
    if _embedding(size, hurst, rate, False) is not None:
        return _gaussian(size, hurst, rate, rng)
    # The record is short beside 1/λ, and no circulant of its covariance is non-negative. That of
    # its steps is. So draw those, and then the first value from its law given the steps.
    from scipy.sparse.linalg import LinearOperator, cg

    steps = _gaussian(size, hurst, rate, rng, differenced=True)[:-1]
    root = _embedding(size, hurst, rate, True)
    assert root is not None
    count, circle = size - 1, 2 * (len(root) - 1)

    def circulant(power: int) -> LinearOperator:
        spectrum = np.maximum(root, 1e-9 * root.max()) ** power
        return LinearOperator(
            (count, count), lambda x: np.fft.irfft(spectrum * np.fft.rfft(x, circle))[:count], float
        )

    cross = -np.diff(_variogram(np.arange(0.0, size), hurst, rate))
    weights = cg(circulant(2), cross, rtol=1e-10, maxiter=2000, M=circulant(-2))[0]
    spread = math.sqrt(max(_variance(hurst, rate) - cross @ weights, 0))
    first = weights @ steps + spread * rng.standard_normal()
    return np.cumsum(np.append(first, steps))


def _gaussian(
    size: int, hurst: float, rate: float, rng: np.random.Generator, differenced: bool = False
) -> Array:
    root = _embedding(size, hurst, rate, differenced or rate == 0)
    if root is None:
        raise ValueError(f"found no exact embedding for H = {hurst:g}; use method 'euler'")
    return np.fft.irfft(root * np.fft.rfft(rng.standard_normal(2 * (len(root) - 1))))[:size]


@lru_cache(maxsize=2)
def _embedding(size: int, hurst: float, rate: float, differenced: bool) -> Array | None:
    """The square roots of the eigenvalues of a non-negative circulant around the covariance."""
    half = 1 << max(int(size) - 2, 1).bit_length()
    for _ in range(_MAX_DOUBLINGS if differenced else 2):
        lags = np.arange(half + 1.0)
        if differenced:
            covariance = _step_covariance(lags, hurst, rate)
        else:
            covariance = _variance(hurst, rate) - _variogram(lags, hurst, rate)
        values = np.fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real
        if values.min() > (-1e-9 * values.max() if differenced else 0):
            return np.sqrt(np.maximum(values, 0))
        half *= 2
    return None


def _variance(hurst: float, rate: float) -> float:
    return float(math.gamma(2 * hurst + 1) / (2 * rate ** (2 * hurst)))


def _step_covariance(lags: Array, hurst: float, rate: float) -> Array:
    """The second difference of the variogram v.

    At long lags that cancels, so there it is v'' + v''''/12, with v'' = (t^2H)''/2 - λ² γ.
    """
    near = lags[lags < 256]
    v = _variogram(np.arange(-1.0, len(near) + 1), hurst, rate)
    t, p = lags[len(near) :], 2 * hurst
    curvature = p * (p - 1) / 2 * t ** (p - 2)
    second = curvature
    if rate:
        second = curvature - rate**2 * (_variance(hurst, rate) - _variogram(t, hurst, rate))
    fourth = curvature * (p - 2) * (p - 3) / t**2 + rate**2 * second
    return np.concatenate([np.diff(v, 2), second + fourth / 12])


def _variogram(lags: Array, hurst: float, rate: float) -> Array:
    """γ(0) - γ(t) of fOU with σ = 1. With u = λ|t| and b = 2H+1, the autocovariance is

    γ = (½[e^-u Γ(b) + e^u Γ(b,u) + u^b/b ₁F₁(1; b+1; -u)] - u^2H) / (2λ^2H).

    That cancels at small and at large u, where its series take over.
    """
    t, p = np.abs(lags), 2 * hurst
    if rate == 0:
        return np.asarray(t**p / 2, dtype=np.float64)
    from scipy.special import gammaincc, hyp1f1, poch

    b, whole = p + 1, math.gamma(p + 1)
    drop = np.empty_like(t)
    small, large = rate * t < 1, rate * t > 30
    u = rate * t[small]
    series = np.polyval(1 / poch(b, np.arange(20, -1, -2)), u * u)
    drop[small] = u**p * series - 2 * whole * np.sinh(u / 2) ** 2
    u = rate * t[~small & ~large]
    bracket = whole * (np.exp(-u) + np.exp(u) * gammaincc(b, u)) + u**b / b * hyp1f1(1, b + 1, -u)
    drop[~small & ~large] = whole - bracket / 2 + u**p
    u = rate * t[large]
    falling = np.cumprod(p - np.arange(24))[1::2]
    drop[large] = whole - u ** (p - 2) * np.polyval(falling[::-1], u**-2.0)
    return np.asarray(drop / (2 * rate**p), dtype=np.float64)
