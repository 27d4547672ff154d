"""Traffic as it really is: with a real series' distribution, and with days that are not alike."""

import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from fou_stream import simulate

DAY = 86_400
MONDAY = 1_709_510_400  # 4 March 2024, at midnight UTC; Europe's summer time began on the 31st


def fgn(n, hurst, rng):
    return simulate(n, hurst=hurst, kind="increment", seed=rng)


@cache
def real_series():
    """Of the Numenta Anomaly Benchmark, by name."""
    files = sorted(Path(os.environ["FOU_STREAM_DATA"], "nab").glob("*.csv"))
    return {file.stem: pd.read_csv(file, index_col=0, parse_dates=True)["value"] for file in files}


def with_distribution(gaussian, values):
    """The same ranks, with the distribution of these values."""
    return np.sort(values)[gaussian.argsort().argsort() * len(values) // len(gaussian)]


def linear(n, hurst, shocks):
    """A causal filter of 3 n shocks, with the covariance of fGn. It is Kolmogorov's factor."""
    size = len(shocks)
    lags = np.minimum(np.arange(size), np.arange(size, 0, -1))
    covariance = sum(c * np.abs(lags + k) ** (2 * hurst) for k, c in ((-1, 0.5), (0, -1), (1, 0.5)))
    cepstrum = np.fft.irfft(np.log(np.fft.rfft(covariance).real), size) * (
        np.arange(size) < size / 2
    )
    cepstrum[0] /= 2
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)) * np.fft.rfft(shocks), size)[:n]


def waves(hours):
    return 1 + 0.5 * np.sin((hours - 9) * np.pi / 12) + 0.12 * np.sin(hours * np.pi / 6)


def office(hours):
    """Five times as busy by day, with edges of about two hours."""
    hours = hours % 24
    return 1 + 4 / (1 + np.exp((8.5 - hours) * 2)) / (1 + np.exp((hours - 18.5) * 1.5))


@dataclass(frozen=True)
class Link:
    """A cycle times (1 + `noise` fGn). `late` is in minutes, and `growth` a factor in 4 weeks."""

    hurst: float = 0.8
    shape: object = waves
    dt: int = 300
    days: int = 28
    noise: float = 0.05
    late: float = 0.0
    height: float = 0.0
    growth: float = 1.0
    weekend: float = 1.0
    holidays: tuple = ()
    summer_from: float = np.inf  # the day on which the cycle comes an hour earlier
    zone: float = 0.0  # hours by which the local clock is ahead
    start: float | None = None  # days after a Monday's midnight; by default any

    def but(self, **changes):
        return replace(self, **changes)

    def mean(self, rng):
        """What is expected of each sample, and their times."""
        start = rng.uniform(0, 7) if self.start is None else self.start
        times = MONDAY + self.dt * (start * DAY // self.dt + np.arange(self.days * DAY // self.dt))
        age = (times - times[0]) / DAY
        local = (times - MONDAY) / DAY + (self.zone + (age >= self.summer_from)) / 24
        knots = np.arange(-1, self.days + 10) + 0.5
        late, height = (np.interp(local, knots, rng.normal(size=len(knots))) for _ in range(2))
        quiet = np.where(local // 1 % 7 >= 5, self.weekend, 1.0)
        quiet[np.isin(local // 1 - local[0] // 1, self.holidays)] = 0.6
        cycle = self.shape(24 * local - self.late * late / 60) * (1 + self.height * height)
        return 1e6 * cycle * quiet * self.growth ** (age / 28), times

    def __call__(self, rng):
        mean, times = self.mean(rng)
        return np.maximum(mean * (1 + self.noise * fgn(len(times), self.hurst, rng)), 0), times


UNEVEN = Link(late=15, height=0.05, noise=0.03)
LINKS = {
    "Even days": Link(),
    "Uneven days": UNEVEN,
    "Uneven days, office hours": UNEVEN.but(shape=office),
    "Uneven days, by the minute": UNEVEN.but(shape=office, dt=60, days=14, noise=0.1),
    "Growth by 2": Link(growth=2, shape=office),
    "Growth by 3": Link(growth=3, noise=0.03),
    "Weekends, by the minute": Link(weekend=0.7, dt=60, days=14, noise=0.1),
    "Weekends, office hours": Link(weekend=0.7, shape=office, days=14),
    "Weekends, in another zone": Link(weekend=0.7, dt=60, days=14, noise=0.1, zone=-5),
    "Summer time": Link(summer_from=13.1, shape=office, noise=0.03),
    "Summer time, by 15 minutes": Link(summer_from=13.1, shape=office, dt=900),
    "Two holidays": Link(holidays=(17, 18), shape=office),
    "All of these": UNEVEN.but(growth=2, weekend=0.7, holidays=(17,), summer_from=20.1, noise=0.05),
}
