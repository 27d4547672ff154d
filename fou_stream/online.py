"""The estimator as a river statistic and as a river transformer."""

import datetime
import inspect
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

from river import base
from river.stats.base import Univariate

from fou_stream.core.declaration import arguments_of, declared, gather, keep_arguments, number
from fou_stream.core.settings import Kind, Settings
from fou_stream.estimator import FOU
from fou_stream.inference.options import Method, Options


class _Reader:
    """An estimator, and its latest (H, σ, λ), which is worked out anew only every so many ticks."""

    def __init__(self, owner: "Hurst | FOUFeatures") -> None:
        self.options = arguments_of(gather(Options, vars(owner)))
        self.every = number("every", vars(owner)["every"], 1, 1e15)
        self.estimator = FOU(**arguments_of(gather(Settings, vars(owner))))
        self.age = 0
        self.values: tuple[float | None, ...] = (None, None, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "method" in state:  # the one option of release 1.0
            state["options"] = {"method": state.pop("method")}
        vars(self).update(state)

    def update(self, x: Any) -> None:
        self.estimator.update(x)
        self.age += 1
        if self.every > 1 and self.age >= self.every:  # on a fixed beat, whenever it is read
            self._refresh()

    def read(self) -> tuple[float | None, ...]:
        if self.every == 1 and self.age:
            self._refresh()
        return self.values

    def _refresh(self) -> None:
        self.age = 0
        if self.options["method"] == "two_scale" and not self.options.get("recent"):
            self.values = self.estimator.two_scale() or (None, None, None)
        else:
            e = self.estimator.estimate(**self.options)
            bands = (e.hurst, e.sigma, e.lam) if e else (None, None, None)
            self.values = tuple(band.value if band else None for band in bands)


class Upgradable:
    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the newer settings, which `clone` would ask for."""
        parameters = inspect.signature(type(self)).parameters
        for name, setting in declared(Settings, Options).items():
            if name in parameters:
                setattr(self, name, setting.default)
        vars(self).update(state)


class Hurst(Upgradable, Univariate):
    """The running Hurst exponent.

    Parameters
    ----------
    dt, kind, window, halflife, filter, spikes, period, log, counter_bits, marker, filled
        As for `FOU`.
    method
        `multiscale` is the more accurate; `two_scale` is thousands of times cheaper to read.
    every
        Work H out every so many ticks, rather than whenever it is read.
    noise, effects, hurst, recent
        As for `FOU.estimate`.
    name
        What river's `Agg` calls its feature; by default `hurst`. Give one to tell two apart.

    Examples
    --------
    >>> from river import feature_extraction
    >>> from fou_stream import Hurst, simulate
    >>> agg = feature_extraction.Agg(on="spread", by="pair", how=Hurst())
    >>> for x in simulate(5_000, hurst=0.3, seed=1):
    ...     agg.learn_one({"pair": "a", "spread": x})
    >>> {name: round(h, 1) for name, h in agg.transform_one({"pair": "a"}).items()}
    {'spread_hurst_by_pair': 0.3}
    """

    def __init__(
        self,
        dt: float | datetime.timedelta = 1.0,
        *,
        kind: Kind = "level",
        window: int | None = None,
        halflife: float | None = None,
        filter: str | Iterable[float] = "daubechies2",
        spikes: float | None = None,
        method: Method = "multiscale",
        every: int = 1,
        noise: bool | None = None,
        effects: Iterable[str] | None = None,
        hurst: float | None = None,
        period: float | datetime.timedelta | None = None,
        log: bool = False,
        counter_bits: int | None = None,
        marker: float | None = None,
        filled: float | None = None,
        recent: bool = False,
        name: str | None = None,
    ) -> None:
        self._name = name
        keep_arguments(self, locals())
        self._reader = _Reader(self)

    @property
    def name(self) -> str:
        return getattr(self, "_name", None) or super().name  # which an older pickle lacks

    def update(self, x: float | None) -> None:
        self._reader.update(x)

    def get(self) -> float | None:
        return self._reader.read()[0]


class FOUFeatures(Upgradable, base.Transformer):
    """Adds H, σ and λ of one feature, or of every numeric feature, per key.

    The output is named like `spread_hurst_by_pair`. A value that cannot be had yet is left out,
    which is how river's models expect a missing feature.

    Parameters
    ----------
    on
        The feature to follow. By default, each one that is a number.
    by
        The feature or features that tell streams apart.
    dt, kind, window and the rest
        As for `Hurst`.

    Examples
    --------
    >>> from fou_stream import FOUFeatures, simulate
    >>> features = FOUFeatures(on="spread", by="pair")
    >>> for x in simulate(5_000, hurst=0.7, lam=0.1, seed=1):
    ...     features.learn_one({"pair": "a", "spread": x})
    >>> {name: round(v, 1) for name, v in features.transform_one({"pair": "a"}).items()}
    {'spread_hurst_by_pair': 0.7, 'spread_sigma_by_pair': 1.0, 'spread_lam_by_pair': 0.1}
    """

    on: Hashable | None

    def __init__(
        self,
        on: Hashable | None = None,
        by: str | list[str] | None = None,
        *,
        dt: float | datetime.timedelta = 1.0,
        kind: Kind = "level",
        window: int | None = None,
        halflife: float | None = None,
        filter: str | Iterable[float] = "daubechies2",
        spikes: float | None = None,
        method: Method = "multiscale",
        every: int = 1,
        noise: bool | None = None,
        effects: Iterable[str] | None = None,
        hurst: float | None = None,
        period: float | datetime.timedelta | None = None,
        log: bool = False,
        counter_bits: int | None = None,
        marker: float | None = None,
        filled: float | None = None,
        recent: bool = False,
    ) -> None:
        keep_arguments(self, locals())
        _Reader(self)  # so that bad settings fail here, not at the first row
        self._by = [by] if isinstance(by, str) else list(by or ())
        self._groups: dict[tuple[Any, ...], dict[Hashable, _Reader]] = {}

    def learn_one(self, x: dict[Any, Any]) -> None:
        readers = self._groups.setdefault(self._key(x), {})
        for name in [self.on] if self.on is not None else self._numeric(x):
            if name not in readers:
                readers[name] = _Reader(self)
            readers[name].update(x.get(name))

    def transform_one(self, x: dict[Any, Any]) -> dict[Any, Any]:
        suffix = f"_by_{'_and_'.join(self._by)}" if self._by else ""
        return {
            f"{name}_{parameter}{suffix}": value
            for name, reader in self._groups.get(self._key(x), {}).items()
            for parameter, value in zip(("hurst", "sigma", "lam"), reader.read(), strict=True)
            if value is not None
        }

    def _key(self, x: dict[Any, Any]) -> tuple[Any, ...]:
        return tuple(x.get(name) for name in self._by)

    def _numeric(self, x: dict[Any, Any]) -> list[Hashable]:
        return [n for n, v in x.items() if n not in self._by and (v is None or isinstance(v, Real))]
