"""Feeds with a known answer, and the best that any estimator could do on them."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.signal import fftconvolve, lfilter

from fou_stream import FOU, simulate


def steps(n, hurst, rng, texture="gaussian"):
    """Fractional noise with this H, as it comes or with a trait of real feeds."""
    if texture == "student":
        # Student-t(3) shocks through the moving average that makes fGn of Gaussian ones.
        k = np.abs(np.arange(-4096, 4096.0))
        p = 2 * hurst
        covariance = ((k + 1) ** p - 2 * k**p + np.abs(k - 1) ** p) / 2
        root = np.sqrt(np.abs(np.fft.rfft(np.fft.ifftshift(covariance))))
        kernel = np.fft.fftshift(np.fft.irfft(root))
        return fftconvolve(rng.standard_t(3, n + len(kernel) - 1), kernel, "valid")
    x = simulate(n, hurst=hurst, kind="increment", seed=rng)
    if texture == "clustered":  # log-volatility with sd 0.6 and a memory of 200 ticks
        return x * np.exp(simulate(n, hurst=0.5, lam=1 / 200, sigma=0.06, seed=rng))
    if texture == "ar1":
        return lfilter([1], [1, -0.5], x)
    return x


def steady(n, hurst, rng, texture):
    """A path whose H does not change, whatever else does."""
    if texture == "reverting":
        return simulate(n, hurst=hurst, lam=0.05, seed=rng)
    x = steps(n, hurst, rng, texture)
    if texture == "sigma":
        x *= 1 + np.arange(n) // 20_000 % 2
    if texture == "jumps":
        x[20_000::20_000] += 100
    return np.cumsum(x)


def daily_counts(period, rng, *spells):
    """Packet counts whose rate swings elevenfold, and with it the share of counting noise."""
    memory = np.concatenate([steps(n, hurst, rng) for n, hurst in spells])
    day = np.sin(2 * np.pi * np.arange(len(memory)) / period)
    return rng.poisson(30 * np.exp(1.2 * day + 0.15 * memory)).astype(float)


def daily_quotes(period, rng, *spells):
    """A path whose volatility swings fourfold, under a bid-ask bounce that does not."""
    moves = np.concatenate([steps(n, hurst, rng) for n, hurst in spells])
    day = np.sin(2 * np.pi * np.arange(len(moves)) / period)
    return np.cumsum(moves * np.exp(0.7 * day)) + rng.choice([-0.5, 0.5], len(moves))


# Each with its kind, its H, and the H that it changes to.
CYCLIC = {
    "Counts": (daily_counts, "increment", 0.8, 0.6),
    "Quotes": (daily_quotes, "level", 0.5, 0.7),
}


def buried(rng, *spells):
    """Long memory under white noise that has sixteen times its variance."""
    memory = np.concatenate([steps(n, hurst, rng) for n, hurst in spells])
    return rng.standard_normal(len(memory)) + 0.25 * memory


def kalman_reverting_part(x, phi, size):
    """Of AR(φ) plus a walk with steps of this size, by Kalman's filter in its steady state."""
    moves, seen = np.diag([phi, 1.0]), np.ones((2, 1))
    covariance = solve_discrete_are(moves, seen, np.diag([1.0, size**2]), [[1e-9]])
    gain = covariance.sum(axis=1)[1] / covariance.sum()
    # The walk's estimate moves by that share of each innovation.
    return x - lfilter([gain, -gain * phi], [1, gain * (1 - phi) - 1], x)


def changing(*spells, rng):
    """One path, with so many steps at each H."""
    return np.cumsum(np.concatenate([steps(n, hurst, rng) for n, hurst in spells]))


@dataclass(frozen=True)
class Case:
    hurst: float
    n: int
    lam: float = 0.0
    kind: str = "level"
    texture: str = "gaussian"
    settings: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)

    def path(self, rng):
        if self.lam:
            x = simulate(self.n, hurst=self.hurst, lam=self.lam, mean=100.0, seed=rng)
        else:
            x = steps(self.n, self.hurst, rng, self.texture)
            x = x + 10 if self.kind == "increment" else np.cumsum(x)
        if self.texture == "noisy":
            x += 0.5 * rng.standard_normal(self.n)
        if self.texture == "missing":
            x[rng.random(self.n) < 0.1] = np.nan
        return x

    def estimate(self, x):
        est = FOU(kind=self.kind, **self.settings)
        est.update_many(x)
        return est.estimate(**self.options)

    def run(self, paths, seed=0):
        rng = np.random.default_rng([seed, self.n, round(100 * self.hurst), round(1e4 * self.lam)])
        return Outcome(self, [self.estimate(self.path(rng)) for _ in range(paths)])


@dataclass(frozen=True)
class Outcome:
    case: Case
    estimates: list

    def truth(self, name):
        return {"hurst": self.case.hurst, "sigma": 1.0, "lam": self.case.lam}[name]

    def errors(self, name):
        """Of H, log σ or log λ, on the paths that gave one."""
        values = np.array([b.value for e in self.estimates if (b := getattr(e, name))])
        if name == "hurst":
            return values - self.truth(name)
        return np.log(np.maximum(values, 1e-9) / self.truth(name))

    def rmse(self, name):
        return math.sqrt(np.mean(self.errors(name) ** 2))

    def coverage(self, name):
        """A path that gave no band counts as a miss."""
        bands = [getattr(e, name) for e in self.estimates]
        return np.mean([b is not None and b.low <= self.truth(name) <= b.high for b in bands])

    def flagged(self, flag):
        return np.mean([flag in e.flags for e in self.estimates])


def cramer_rao(hurst, lam, n):
    """The least sds of H, log σ and (if λ > 0) log λ, from Whittle's Fisher information."""
    omega = np.geomspace(1e-9, np.pi, 3000)
    aliases = np.abs(omega[:, None] + 2 * np.pi * np.arange(-100, 101))

    def log_density(h, log_sigma, log_lam):
        rate = lam * math.exp(log_lam)
        total = (aliases ** (1 - 2 * h) / (rate**2 + aliases**2)).sum(axis=1)
        total += (201 * np.pi) ** (-2 * h) / (2 * np.pi * h)
        return 2 * log_sigma + np.log(math.gamma(2 * h + 1) * math.sin(math.pi * h) * total)

    at = np.array([hurst, 0.0, 0.0])
    moves = 1e-5 * np.eye(3)[: 3 if lam else 2]
    score = np.array([log_density(*at + d) - log_density(*at - d) for d in moves]) / 2e-5
    information = np.trapezoid(score[:, None] * score, omega) / (2 * np.pi)
    return np.sqrt(np.diag(np.linalg.inv(n * information)))
