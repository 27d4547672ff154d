"""Takes the ticks of two legs y and x into the three trackers of their `Spread`."""

from collections.abc import Iterable
from math import fabs, isnan, log, sqrt
from typing import Any

import numpy as np

from fou_stream.core.intake import inputs
from fou_stream.core.native import NAN, Array, pointer, shift
from fou_stream.core.settings import MAX_VALUE, Settings
from fou_stream.core.state import snapshot
from fou_stream.core.state.parts import Reader, fields, join, require
from fou_stream.fitted.tracker import Tracker
from fou_stream.hedging.spread import Spread

_GUESS = 16  # ticks that b and c are taken from, which is fewer than any estimate needs
# Of a leg's own level and of the other leg's moves: a smaller move is taken for rounding.
_OF_ITS_LEVEL, _OF_THE_OTHER = 1e-9, 1e-13
_CLOSE = 0.99  # the share of the variance of y that x explains, if their cancelling may cost digits
_WIDEST = 1e6  # of a ratio that is guessed from the levels, and of its inverse
_LIMIT = MAX_VALUE
_GUESSES = ("guess", "scale")
_STATE = ("_waiting", "_last_y", "_last_x", "_y_time", "_x_time")


class Legs:
    __slots__ = (*_STATE, "_first", "_gap", "_price", "_spread", "_ticks")

    def _start(self, settings: Settings) -> None:
        self._spread = Spread()
        self._spread._start(settings)
        self._price, self._gap = settings.kind == "price", settings.gap
        self._last_y = self._last_x = self._y_time = self._x_time = NAN
        self._waiting = 0  # ticks in `_first`, each as the four arguments of `_give`
        self._first = np.zeros(4 * _GUESS)
        self._ticks = pointer(self._first)

    def _parts(self) -> dict[str, Tracker]:
        """In the order in which they are loaded, since the fit needs all three."""
        return {"residual": self._spread.residual, "mix": self._spread.mix, "leg": self._spread}

    def _require_legs(self) -> None:
        if self._spread is None:
            raise RuntimeError("__init__ has not run on this object")

    def update(self, y: inputs.Value, x: inputs.Value, t: inputs.Time | None = None) -> None:
        """Take one tick of both legs, or of one of them with None or NaN for the other.

        If it has a time, a missing leg keeps its last value, for up to `max_gap`. Without one, the
        sample is missing. An unusable value or time raises ValueError, and nothing is taken.
        """
        self._update(y, x, t)

    def _update(self, y: Any, x: Any, t: Any) -> None:
        self._require_legs()
        first, second = self._spread._to_value(y), self._spread._to_value(x)
        time = self._spread._to_time(t)
        self._spread._enter()
        try:
            self._take(first, second, time)
        finally:
            self._spread._leave()
        if self._spread._spacing.due:
            self._spread._judge_spacing()

    def update_many(
        self,
        ys: Iterable[inputs.Value],
        xs: Iterable[inputs.Value],
        times: Iterable[inputs.Time] | None = None,
    ) -> None:
        """Take many ticks, with the same result as `update` on each, or else none of them."""
        self._require_legs()
        y, _ = inputs.to_values(inputs.to_sequence(ys, "ys"), self._spread._least)
        x, _ = inputs.to_values(inputs.to_sequence(xs, "xs"), self._spread._least)
        if len(x) != len(y):
            raise ValueError(f"the legs differ in length: {len(y):,} and {len(x):,} values")
        clock = np.full(len(x), NAN) if times is None else self._spread._to_times(times, len(x))
        if len(x):
            self._spread._exclusively(lambda: self._take_all(y, x, clock))
        self._spread._judge_spacing()

    def _take_all(self, ys: Array, xs: Array, times: Array) -> None:
        y, x, t = pointer(ys), pointer(xs), pointer(times)
        for i in range(len(ys)):
            self._take(y[i], x[i], t[i])

    def _take(self, y: float, x: float, t: float) -> None:
        if self._price:
            y, x = log(y), log(x)
        self._spread.halts.see(y, x)
        one_leg = isnan(y) != isnan(x)
        if not (isnan(y) or t < self._y_time):
            self._last_y, self._y_time = y, t
        if not (isnan(x) or t < self._x_time):
            self._last_x, self._x_time = x, t
        if (
            one_leg
            and 0.0 <= t - self._y_time <= self._gap
            and 0.0 <= t - self._x_time <= self._gap
        ):
            y, x = self._last_y, self._last_x
        if isnan(y) or isnan(x):
            y = x = NAN
        # The legs of one step may come one after the other, so such a tick completes the sample.
        revises = self._price or one_leg
        if one_leg:
            self._spread._spacing.watching = False
        _feed(self._spread, x, t, revises)
        if not isnan(self._spread.guess) or (isnan(x) and not self._waiting):
            self._give(y, x, t, revises)
            return
        tick = shift(self._ticks, 4 * self._waiting)
        tick[0], tick[1], tick[2], tick[3] = y, x, t, revises
        self._waiting += 1
        if self._waiting == _GUESS:
            self._begin()

    def _give(self, y: float, x: float, t: float, revises: bool) -> None:
        residual = y - self._spread.guess * x
        _feed(self._spread.residual, residual, t, revises)
        _feed(self._spread.mix, residual + self._spread.scale * x, t, revises)

    def _begin(self) -> None:
        """Any b and c give the same results, so long as neither is far too large or small."""
        count = ys = xs = yy = xy = xx = 0.0
        for i in range(self._waiting):
            y, x = self._ticks[4 * i] - self._ticks[0], self._ticks[4 * i + 1] - self._ticks[1]
            if not isnan(x):
                count, ys, xs = count + 1.0, ys + y, xs + x
                yy, xy, xx = yy + y * y, xy + x * y, xx + x * x
        yy, xy, xx = yy - ys * ys / count, xy - xs * ys / count, xx - xs * xs / count
        y, x = self._ticks[0], self._ticks[1]
        if _has_moved(x, xx, yy) and _has_moved(y, yy, xx):
            scale = sqrt(yy / xx)
            guess = xy / xx if fabs(xy / xx) > sqrt(_CLOSE) * scale else 0.0
        else:
            guess = y / x if fabs(x) < _WIDEST * fabs(y) < _WIDEST * _WIDEST * fabs(x) else 1.0
            guess = 1.0 if self._price else guess
            scale = fabs(guess)
        if not 1.0 / _LIMIT < scale * scale < _LIMIT:
            guess, scale = 0.0, 1.0
        self._spread.guess, self._spread.scale = guess, scale
        for i in range(self._waiting):
            tick = shift(self._ticks, 4 * i)
            self._give(tick[0], tick[1], tick[2], tick[3] != 0.0)
        self._waiting = 0

    def zscore(self) -> float | None:
        """As `FOU.zscore`, of the spread at the ratio of its fit, whose error it allows for too.

        It is None while one leg stands still for far longer than it has before.
        """
        self._require_legs()
        return self._spread._zscore()

    def _state(self) -> dict[str, Array]:
        own = [*fields(self._spread, _GUESSES), *fields(self, _STATE)]
        state = {"legs": join([own, self._first[: 4 * self._waiting]])}
        for name, part in self._parts().items():
            state |= {f"{name}.{key}": numbers for key, numbers in part._state().items()}
        return state | snapshot.save({"halts": self._spread.halts})

    def _load(self, state: dict[str, Array]) -> None:
        require("legs" in state)
        snapshot.load({"halts": self._spread.halts}, state)
        reader = Reader(state["legs"])
        reader.fields(self._spread, _GUESSES)
        reader.fields(self, _STATE)
        require(
            0 <= self._waiting < _GUESS and (isnan(self._spread.guess) or self._spread.scale > 0)
        )
        reader.into(self._first[: 4 * self._waiting])
        reader.finish()
        for name, part in self._parts().items():
            start = f"{name}."
            part._load({k.removeprefix(start): v for k, v in state.items() if k.startswith(start)})


def _has_moved(level: float, squares: float, of_the_other: float) -> bool:
    return sqrt(squares) > max(_OF_ITS_LEVEL * fabs(level), _OF_THE_OTHER * sqrt(of_the_other))


def _feed(part: Tracker, value: float, t: float, revises: bool) -> None:
    part._grid.revises = revises
    part._take(value, t)
