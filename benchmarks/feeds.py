"""The model with what real feeds add to it. Every recipe has σ = 1 before its effect."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import attrgetter

import numpy as np
from scipy.signal import lfilter

from fou_stream import FOU, simulate


@dataclass(frozen=True)
class Feed:
    """`recipe(feed, rng)` gives the values, or the values and their times.

    `size` multiplies the effect. `gain` gives the true σ, where the effect changes it.
    """

    name: str
    recipe: Callable
    kind: str
    hurst: float
    n: int
    effect: str = ""
    lam: float = 0.0
    size: float = 1.0
    gain: Callable | None = None
    settings: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)

    def but(self, **changes):
        return replace(self, **changes)

    def clean(self, rng, steps=1):
        """The model alone, at `steps` points a sample."""
        kind = "increment" if self.kind == "increment" else "level"
        if self.hurst == 0.5 and not self.lam:  # which needs no transform
            x = rng.standard_normal(self.n * steps) / steps**0.5
            return x if kind == "increment" else x.cumsum()
        return simulate(
            self.n * steps, hurst=self.hurst, lam=self.lam, dt=1 / steps, kind=kind, seed=rng
        )

    def estimate(self, rng):
        made = self.recipe(self, rng)
        est = FOU(kind=self.kind, **self.settings)
        est.update_many(*(made if isinstance(made, tuple) else (made,)))
        return est.estimate(**self.options)

    def run(self, paths, seed=0):
        rng = np.random.default_rng([seed, self.n, round(100 * self.hurst), *self.name.encode()])
        return Score(self, [self.estimate(rng) for _ in range(paths)])


class Score:
    """Shares of the paths, but for the first three. A path that gave no band counts as a miss."""

    def __init__(self, feed, estimates):
        def holds(name, truth):
            bands = (getattr(e, name) for e in estimates)
            return np.array([bool(band and band.low <= truth <= band.high) for band in bands])

        bands = [e.hurst for e in estimates if e.hurst]
        values = np.array([band.value for band in bands] or [np.nan])
        self.mean = values.mean()
        self.rmse = np.sqrt(np.mean((values - feed.hurst) ** 2))
        widths = [band.high - band.low for band in bands] or [np.nan]
        self.width, self.width_error = np.mean(widths), np.std(widths) / np.sqrt(len(widths))
        covered = holds("hurst", feed.hurst)
        # The lack of reversion says nothing against H, so that flag excuses no miss.
        warned = np.array([bool(e.flags - {"no_mean_reversion"}) for e in estimates])
        self.coverage = covered.mean()
        self.silent = np.mean(~covered & ~warned)
        self.flagged = warned.mean()
        self.named = (
            np.mean([feed.effect in e.effects for e in estimates]) if feed.effect else np.nan
        )
        self.false_cycle = np.mean(["unremoved_cycle" in e.flags for e in estimates])
        self.any_effect = np.mean([bool(e.effects) for e in estimates])
        sigma = feed.gain(feed) if feed.gain else 1.0
        self.sigma = np.nan if np.isnan(sigma) else holds("sigma", sigma).mean()
        lam = feed.lam / feed.settings.get("dt", 1)
        self.lam = holds("lam", lam).mean() if feed.kind != "increment" else np.nan
        self.reverts = np.mean([bool(e.lam and e.lam.low > 0) for e in estimates])
        self.estimates = estimates


def clean(feed, rng):
    return feed.clean(rng)


def bounce(feed, rng, size=1.0):
    return feed.clean(rng) + size * feed.size * rng.choice([-1.0, 1.0], feed.n)


def small_bounce(feed, rng):
    return bounce(feed, rng, 0.25)


def rounded(feed, rng):
    return np.round(feed.clean(rng) / (2 * feed.size)) * 2 * feed.size


def averaged(feed, rng):
    steps = round(16 * feed.size)
    return feed.clean(rng, steps).reshape(-1, steps).mean(axis=1)


def moving_mean(feed, rng):
    """Over `size` steps, as from rate(x[5m])."""
    k = round(feed.size)
    return np.convolve(feed.but(n=feed.n + k - 1).clean(rng), np.ones(k) / k, "valid")


def wandering(feed, rng):
    """Plus a random walk, whose steps are `size` times the path's own."""
    return feed.clean(rng) + feed.size * rng.standard_normal(feed.n).cumsum()


def traded(feed, rng):
    """A price that trades at random times, `size` steps apart on average."""
    fine = 8
    ticks = np.flatnonzero(rng.random(fine * feed.n) < 1 / (fine * feed.size))
    return np.exp(feed.clean(rng, fine)[ticks] / 1000), ticks / fine


def counts(feed, rng):
    """At size 1, Poisson counts of rate 20 + 3 fGn. The size multiplies the noise's variance."""
    rate = np.maximum(20 + 3 * feed.clean(rng), 0)
    return rng.poisson(rate / feed.size) * feed.size / 3


@dataclass(frozen=True)
class Filtered:
    """An autoregression with these coefficients. The size multiplies its time constants."""

    coefficients: tuple

    def polynomial(self, feed):
        roots = np.roots([1, *(-c for c in self.coefficients)]).astype(complex)
        return np.poly(roots ** (1 / feed.size) if feed.size > 1 else roots * feed.size).real

    def __call__(self, feed, rng):
        return lfilter([1], self.polynomial(feed), feed.clean(rng))

    def gain(self, feed):
        return 1 / self.polynomial(feed).sum()


def shift(feed, rng, size=2.0):
    """Somewhere in the middle four fifths of what the memory holds."""
    return size * feed.size * (np.arange(feed.n) >= feed.n - _held(feed) * rng.uniform(0.1, 0.9))


def bursts(feed, rng):
    added = np.zeros(feed.n)
    added[feed.n - 1 - rng.choice(_held(feed), 5, replace=False)] = 50 * feed.size
    return added


def _held(feed):
    return min(
        feed.n, round(feed.settings.get("window", 3 * feed.settings.get("halflife", feed.n)))
    )


@dataclass(frozen=True)
class Plus:
    """A recipe's values with something added."""

    recipe: Callable
    extra: Callable

    def __call__(self, feed, rng):
        return self.recipe(feed, rng) + self.extra(feed, rng)


def white(feed, rng):
    return rng.standard_normal(feed.n)


def jump(feed, rng):
    return shift(feed, rng, 50.0)


def filtered(name, coefficients, hurst, n):
    recipe = Filtered(coefficients)
    return Feed(name, recipe, "increment", hurst, n, "short_range", gain=recipe.gain)


# Each with the least coverage that it must reach, and the widest mean band that it may have.
EFFECTS = [
    (Feed("Bounce of ±1", bounce, "level", 0.5, 20_000, "noise"), 0.9, 0.0705),
    (Feed("Bounce of ±0.25", small_bounce, "level", 0.5, 20_000, "noise"), 0.9, 0.0525),
    (Feed("Rounded to multiples of 2", rounded, "level", 0.5, 20_000, "noise"), 0.9, 0.0585),
    (Feed("Means of 16 steps", averaged, "level", 0.5, 4096, "averaging"), 0.9, 0.069),
    (Feed("Means of 16 rough steps", averaged, "level", 0.1, 4096, "averaging"), 0.85, np.inf),
    (Feed("Poisson counts", counts, "increment", 0.8, 65_536, "noise"), 0.9, 0.0795),
    (filtered("AR(1) of 0.5", (0.5,), 0.8, 65_536), 0.9, 0.0555),
    (filtered("AR(1) of 0.15", (0.15,), 0.7, 4096), 0.9, 0.147),
    (filtered("AR(1) of 0.3", (0.3,), 0.5, 4096), 0.9, 0.177),
    (filtered("AR(1) of 0.3, short", (0.3,), 0.5, 2000), 0.9, np.inf),
    (filtered("AR(2) of 0.7 and -0.25", (0.7, -0.25), 0.75, 65_536), 0.85, np.inf),
    (Feed("A shift of 2", Plus(clean, shift), "increment", 0.7, 8064, "level_shift"), 0.9, 0.0465),
    (
        Feed("Five bursts of 50", Plus(clean, bursts), "increment", 0.8, 8064, "bursts"),
        0.85,
        0.052,
    ),
]
AR = Filtered((0.5,))
PAIRS = [
    Feed("Poisson counts and a shift", Plus(counts, shift), "increment", 0.8, 65_536, "noise"),
    Feed("Poisson counts and bursts", Plus(counts, bursts), "increment", 0.8, 65_536, "noise"),
    Feed("AR(1) and noise", Plus(AR, white), "increment", 0.8, 65_536, "short_range", gain=AR.gain),
    Feed("AR(1) and a shift", Plus(AR, shift), "increment", 0.7, 8064, "short_range", gain=AR.gain),
    Feed("AR(1) and bursts", Plus(AR, bursts), "increment", 0.7, 8064, "short_range", gain=AR.gain),
    Feed("Bounce and a jump of 50", Plus(bounce, jump), "level", 0.7, 20_000, "noise"),
    Feed("Bounce and bursts", Plus(bounce, bursts), "level", 0.5, 20_000, "noise"),
    Feed("Means and noise", Plus(averaged, white), "level", 0.5, 4096, "noise"),
]


DAY = 288


def day(n, period=DAY, late=0):
    turn = 2 * np.pi * (np.arange(n) - late) / period
    return np.sin(turn) + 0.4 * np.sin(2 * turn + 1)


@dataclass(frozen=True)
class Daily:
    """A cycle of this size, which varies by the share `varying` from one day to the next."""

    size: float
    period: float = DAY
    varying: float = 0.0

    def __call__(self, feed, rng):
        days = (np.arange(feed.n) // self.period).astype(int)
        sizes = 1 + self.varying * rng.standard_normal(days[-1] + 1)
        return self.size * feed.size * sizes[days] * day(feed.n, self.period)


def swelling(feed, rng):
    """A cycle whose size varies by 20% too, but smoothly."""
    knots = 1 + 0.2 * rng.standard_normal(feed.n // DAY + 2)
    sizes = np.interp(np.arange(feed.n) / DAY, np.arange(len(knots)), knots)
    return 10 * feed.size * sizes * day(feed.n)


def summer_time(feed, rng):
    """The cycle moves by an hour, half way through."""
    return 10 * feed.size * day(feed.n, late=DAY / 24 * (np.arange(feed.n) > feed.n / 2))


def hourly_job(feed, rng):
    return 8 * feed.size * (np.arange(feed.n) % 12 == 0)


def weekly_traffic(feed, rng):
    weekend = np.arange(feed.n) // DAY % 7 >= 5
    return np.exp(feed.size * (0.7 * day(feed.n) - 0.4 * weekend) + 0.15 * feed.clean(rng))


def weekly_sigma(feed):
    return 0.15


def skewed(feed, rng):
    return np.exp(feed.size * feed.clean(rng))


def flows(feed, rng):
    """Flows in progress (M/G/∞). They arrive at random, and last a Pareto time of index 3 - 2H."""
    n = 2 * feed.n  # the first half lets the long ones gather
    starts = rng.integers(n, size=5 * n)
    ends = np.minimum(starts + np.ceil(1 + rng.pareto(3 - 2 * feed.hurst, len(starts))), n)
    changes = np.bincount(starts, minlength=n + 1) - np.bincount(ends.astype(int), minlength=n + 1)
    return changes.cumsum()[feed.n : n].astype(float)


def holes(feed, rng, share=0.05):
    return np.where(rng.random(feed.n) < share * feed.size, np.nan, 0)


def few_holes(feed, rng):
    return holes(feed, rng, 0.02)


def daily_counts(feed, rng):
    rate = 30 + 10 * day(feed.n) + 3 * feed.clean(rng)
    return rng.poisson(np.maximum(rate, 0)) / 3


def sessions(feed, rng):
    """Five-minute bars, 78 a day, that are volatile at the open and the close. Nights are gaps."""
    bar, session = np.arange(feed.n) % 78, np.arange(feed.n) // 78
    volatility = 1 + feed.size * (1.5 * np.exp(-bar / 8) + 0.5 * np.exp((bar - 77) / 5))
    steps = volatility * feed.but(kind="increment", lam=0).clean(rng)
    if feed.kind != "increment":
        steps = np.exp(
            lfilter([1], [1, feed.lam - 1], steps + (bar == 0) * rng.normal(0, 5, feed.n)) / 1000
        )
    return steps, 86_400.0 * session + 300 * bar


def cyclic(name, recipe, period=DAY, n=28 * DAY, **more):
    settings = {"period": period} | more.pop("settings", {})
    given = {"kind": "increment", "hurst": 0.8} | more
    return Feed(name, recipe, n=n, effect="cycle", settings=settings, **given)


def no_truth(feed):
    return np.nan


UNEVEN_WIDTH = 0.065  # the coarse scales of a cycle that varies are left out
CYCLES = [
    (cyclic("0.5 day", Plus(clean, Daily(0.5))), 0.9, 0.045),
    (cyclic("10 day", Plus(clean, Daily(10))), 0.9, 0.045),
    (cyclic("8 on every 12th sample", Plus(clean, hourly_job)), 0.9, 0.045),
    (
        cyclic(
            "Weekly traffic, on logs",
            weekly_traffic,
            7 * DAY,
            gain=weekly_sigma,
            settings={"log": True},
        ),
        0.9,
        0.0525,
    ),
    (
        Feed(
            "exp(fGn), on logs",
            skewed,
            "increment",
            0.8,
            8064,
            gain=attrgetter("size"),
            settings={"log": True},
        ),
        0.9,
        0.045,
    ),
    (
        cyclic("fOU + 15 day", Plus(clean, Daily(15)), kind="level", hurst=0.6, lam=0.02),
        0.9,
        0.0525,
    ),
    *(
        (
            Feed("Sessions", sessions, "price", h, 250 * 78, gain=no_truth, settings={"dt": 300}),
            0.9,
            0.0375,
        )
        for h in (0.3, 0.5, 0.7)
    ),
    (
        Feed(
            "AR(1) of 0.5, 5% missing",
            Plus(AR, holes),
            "increment",
            0.8,
            65_536,
            "short_range",
            gain=AR.gain,
        ),
        0.9,
        0.0915,
    ),
    (cyclic("0.5 day, varying by 20%", Plus(clean, Daily(0.5, varying=0.2))), 0.9, 0.045),
    (cyclic("10 day, varying by 20%", Plus(clean, Daily(10, varying=0.2))), 0.9, UNEVEN_WIDTH),
    (cyclic("10 day, varying smoothly", Plus(clean, swelling)), 0.9, UNEVEN_WIDTH),
    (cyclic("Day, Poisson and 2% missing", Plus(daily_counts, few_holes), n=65_536), 0.9, 0.0795),
    (cyclic("10 day, an hour late from half way", Plus(clean, summer_time)), 0.9, np.inf),
    (cyclic("10 day of 283.2 samples", Plus(clean, Daily(10, 283.2)), 283.2), 0.9, 0.045),
    (
        cyclic("10 day of 8,640 samples", Plus(clean, Daily(10, 8640)), 8640, n=7 * 8640),
        0.9,
        np.inf,
    ),
]


def variations(feed, longest=10**6):
    """The feed with one thing changed at a time, each under the name of the change."""
    hursts = (0.6, 0.7, 0.9) if feed.recipe is counts else (0.1, 0.3, 0.5, 0.7, 0.9)
    for hurst in hursts:
        if hurst != feed.hurst:
            yield f"H = {hurst}", feed.but(hurst=hurst)
    for size in (0.25, 4):
        yield f"size × {size}", feed.but(size=size)
    for n in (2000, longest):
        yield f"n = {n:,}", feed.but(n=n)
    if feed.kind != "increment" and not feed.lam:
        yield "fOU", feed.but(lam=0.02)
    n, settings = feed.n, feed.settings
    yield "window", feed.but(n=3 * n // 2, settings=settings | {"window": n})
    yield "half-life", feed.but(n=5 * n // 2, settings=settings | {"halflife": round(n / 2.885)})
