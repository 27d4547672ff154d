"""Takes the ticks of two legs y and x into three estimators.

Every sum is linear or quadratic in the values. So those of any spread follow from those of three
series: the leg x, a residual u = y - b x, and their mix u + c x. A first guess at the ratio serves
as b, which spares the spread the cancellation of two large legs, and c brings x to the size of y.
"""

from collections.abc import Iterable
from math import fabs, isnan, log, sqrt
from typing import Any

import numpy as np

from fou_stream.core.intake import inputs
from fou_stream.core.native import NAN, Array, pointer, shift
from fou_stream.core.settings import MAX_VALUE, Settings
from fou_stream.core.state.parts import Reader, fields, join, require
from fou_stream.fitted.tracker import Tracker

_GUESS = 16  # ticks that b and c are taken from, which is fewer than any estimate needs
_LIMIT = MAX_VALUE
_STATE = ("_guess", "_scale", "_waiting", "_last_y", "_last_x", "_y_time", "_x_time")


class Legs:
    """`_guess` is b and `_scale` is c. Until they are known, `_leg` alone has taken the ticks."""

    __slots__ = (*_STATE, "_first", "_gap", "_leg", "_mix", "_price", "_residual", "_ticks")

    def _start(self, settings: Settings) -> None:
        self._leg, self._residual, self._mix = Tracker(), Tracker(), Tracker()
        for part in self._parts().values():
            part._start(settings)
        self._leg._price = self._residual._price = self._mix._price = False  # they get logarithms
        self._residual._spacing.watching = self._mix._spacing.watching = False
        self._price, self._gap = settings.kind == "price", settings.gap
        self._guess = self._scale = self._last_y = self._last_x = self._y_time = self._x_time = NAN
        self._waiting = 0  # ticks in `_first`, each as the four arguments of `_give`
        self._first = np.zeros(4 * _GUESS)
        self._ticks = pointer(self._first)

    def _parts(self) -> dict[str, Tracker]:
        return {"leg": self._leg, "residual": self._residual, "mix": self._mix}

    def _require_legs(self) -> None:
        if self._leg is None:
            raise RuntimeError("__init__ has not run on this object")

    def update(self, y: inputs.Value, x: inputs.Value, t: inputs.Time | None = None) -> None:
        """Take one tick of both legs, or of one of them with None or NaN for the other.

        If it has a time, a missing leg keeps its last value, for up to `max_gap`. Without one, the
        sample is missing. An unusable value or time raises ValueError, and nothing is taken.
        """
        self._update(y, x, t)

    def _update(self, y: Any, x: Any, t: Any) -> None:
        self._require_legs()
        first, second = self._leg._to_value(y), self._leg._to_value(x)
        time = self._leg._to_time(t)
        self._leg._enter()
        try:
            self._take(first, second, time)
        finally:
            self._leg._leave()
        if self._leg._spacing.due:
            self._leg._judge_spacing()

    def update_many(
        self,
        ys: Iterable[inputs.Value],
        xs: Iterable[inputs.Value],
        times: Iterable[inputs.Time] | None = None,
    ) -> None:
        """Take many ticks, with the same result as `update` on each, or else none of them."""
        self._require_legs()
        y, _ = inputs.to_values(inputs.to_sequence(ys, "ys"), self._leg._least)
        x, _ = inputs.to_values(inputs.to_sequence(xs, "xs"), self._leg._least)
        if len(x) != len(y):
            raise ValueError(f"the legs differ in length: {len(y):,} and {len(x):,} values")
        clock = np.full(len(x), NAN) if times is None else self._leg._to_times(times, len(x))
        if len(x):
            self._leg._exclusively(lambda: self._take_all(y, x, clock))
        self._leg._judge_spacing()

    def _take_all(self, ys: Array, xs: Array, times: Array) -> None:
        y, x, t = pointer(ys), pointer(xs), pointer(times)
        for i in range(len(ys)):
            self._take(y[i], x[i], t[i])

    def _take(self, y: float, x: float, t: float) -> None:
        if self._price:
            y, x = log(y), log(x)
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
            self._leg._spacing.watching = False
        _feed(self._leg, x, t, revises)
        if not isnan(self._guess) or (isnan(x) and not self._waiting):
            self._give(y, x, t, revises)
            return
        tick = shift(self._ticks, 4 * self._waiting)
        tick[0], tick[1], tick[2], tick[3] = y, x, t, revises
        self._waiting += 1
        if self._waiting == _GUESS:
            self._begin()

    def _give(self, y: float, x: float, t: float, revises: bool) -> None:
        residual = y - self._guess * x
        _feed(self._residual, residual, t, revises)
        _feed(self._mix, residual + self._scale * x, t, revises)

    def _begin(self) -> None:
        """By least squares, or from the levels if a leg has not moved yet."""
        count = ys = xs = yy = xy = xx = 0.0
        for i in range(self._waiting):
            y, x = self._ticks[4 * i] - self._ticks[0], self._ticks[4 * i + 1] - self._ticks[1]
            if not isnan(x):
                count, ys, xs = count + 1.0, ys + y, xs + x
                yy, xy, xx = yy + y * y, xy + x * y, xx + x * x
        yy, xy, xx = yy - ys * ys / count, xy - xs * ys / count, xx - xs * xs / count
        if xx > 0.0 and yy > 0.0:
            self._guess, self._scale = xy / xx, sqrt(yy / xx)
        else:
            self._guess = (
                1.0 if self._price or not self._ticks[1] else self._ticks[0] / self._ticks[1]
            )
            self._scale = fabs(self._guess)
        if not 1.0 / _LIMIT < self._scale * self._scale < _LIMIT:
            self._guess, self._scale = 0.0, 1.0
        for i in range(self._waiting):
            tick = shift(self._ticks, 4 * i)
            self._give(tick[0], tick[1], tick[2], tick[3] != 0.0)
        self._waiting = 0

    def _state(self) -> dict[str, Array]:
        state = {"legs": join([fields(self, _STATE), self._first[: 4 * self._waiting]])}
        for name, part in self._parts().items():
            state |= {f"{name}.{key}": numbers for key, numbers in part._state().items()}
        return state

    def _load(self, state: dict[str, Array]) -> None:
        require("legs" in state)
        reader = Reader(state["legs"])
        reader.fields(self, _STATE)
        require(0 <= self._waiting < _GUESS and (isnan(self._guess) or self._scale > 0.0))
        reader.into(self._first[: 4 * self._waiting])
        reader.finish()
        for name, part in self._parts().items():
            start = f"{name}."
            part._load({k.removeprefix(start): v for k, v in state.items() if k.startswith(start)})


def _feed(part: Tracker, value: float, t: float, revises: bool) -> None:
    part._grid.revises = revises
    part._take(value, t)
