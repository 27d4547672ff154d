"""The levels at which a reverting spread is best sold and bought, by trading a long future of it.

With a cost in proportion to what is traded, the best rule is never flat: it turns from short to
long at the mirror of the level at which it sold. Bertram (2010) shows that for H = ½.
"""

import math
from dataclasses import dataclass

import numpy as np

from fou_stream.core.declaration import number
from fou_stream.core.native import Array
from fou_stream.core.settings import MAX_VALUE
from fou_stream.fitted.predictor import Predictor

_LENGTH, _PATHS = 1 << 17, 16
_FINEST = 0.002  # λ times a step. A finer path is taken at this step, and trades much the same
_ENTRIES = np.arange(0.025, 4.5, 0.05)
_FEWEST_TRADES = 30
_NEAR = 0.9  # of the best return; the levels that earn this are smoothed by a parabola


@dataclass(frozen=True)
class TradeLevels:
    """Sell at the z-score `entry` and buy back at `exit`. The long side is its mirror.

    Attributes
    ----------
    holding_time
        The mean length of a trade, in the unit of `dt`.
    return_rate
        What both sides earn on one unit of the spread in such a unit of time, after costs.
    """

    entry: float
    exit: float
    holding_time: float
    return_rate: float


def best_levels(predictor: Predictor | None, cost: float) -> TradeLevels | None:
    cost = number("cost", cost, 0, MAX_VALUE)
    if predictor is None or not (predictor.report.lam.low > 0 and predictor.report.sd.value > 0):
        return None
    dt, sd = predictor.settings.dt, predictor.report.sd.value
    stride = math.ceil(_FINEST / (predictor.report.lam.value * dt))
    scores = _stationary_paths(predictor, stride)
    trades, reaches = _turns(scores)
    rates = (2 * reaches - cost / sd * trades) * (trades >= _FEWEST_TRADES)
    if not rates.max() > 0:
        return None
    near, entry = rates > _NEAR * rates.max(), _ENTRIES[rates.argmax()]
    if near.sum() > 3 and (parabola := np.polyfit(_ENTRIES[near], rates[near], 2))[0] < 0:
        entry = np.clip(-parabola[1] / (2 * parabola[0]), *_ENTRIES[near][[0, -1]])
    time = scores.size * stride * dt
    count, earned = (float(np.interp(entry, _ENTRIES, each)) for each in (trades, rates))
    return TradeLevels(float(entry), -float(entry), time / count, sd * earned / time)


def _stationary_paths(predictor: Predictor, stride: int) -> Array:
    """Of the z-score, at every so many samples. Each is a circle, and they are always the same."""
    report, dt = predictor.report, predictor.settings.dt
    lags = np.unique(np.geomspace(1, _LENGTH // 2, 200).round())
    variogram = predictor.variogram(stride * lags)
    if report.wander.value > 0:  # a z-score is of the part that reverts
        variogram = np.maximum(variogram - report.wander.value**2 * dt * stride * lags, 1e-300)
    every = np.log(np.arange(1, _LENGTH // 2 + 1))
    halves = np.exp(np.interp(every, np.log(lags), np.log(variogram / report.sd.value**2 / 2)))
    roots = np.sqrt(np.maximum(np.fft.hfft(1 - np.append(0, halves))[: _LENGTH // 2 + 1], 0))
    shocks = np.random.default_rng(0).standard_normal((_PATHS, _LENGTH))
    return np.fft.irfft(np.fft.rfft(shocks) * roots)


def _turns(scores: Array) -> tuple[Array, Array]:
    """For each entry: how often the position turns, and the sum of |z| at those moments."""
    outside, trades, reaches = scores.ravel(), np.zeros(len(_ENTRIES)), np.zeros(len(_ENTRIES))
    for i, entry in enumerate(_ENTRIES):
        outside = outside[np.abs(outside) >= entry]
        turns = np.abs(outside[1:][np.diff(outside > 0)])
        trades[i], reaches[i] = len(turns), turns.sum()
    return trades, reaches
