"""Streaming estimates of H, σ and λ of a fractional Ornstein-Uhlenbeck process, with bands."""

import importlib.util as _util
import typing as _typing
import warnings as _warnings
from importlib import import_module as _import_module

__all__ = [
    "FOU", "Estimate", "FOUFeatures", "FOUForecaster", "Hurst", "HurstDrift", "Interval", "Pair",
    "analyze", "rolling", "screen", "simulate", "suggest",
]  # fmt: skip

if _typing.TYPE_CHECKING:
    from fou_stream.analysis.analyze import analyze
    from fou_stream.backtest import rolling
    from fou_stream.drift import HurstDrift
    from fou_stream.estimator import FOU
    from fou_stream.forecaster import FOUForecaster
    from fou_stream.inference.results import Estimate, Interval
    from fou_stream.online import FOUFeatures, Hurst
    from fou_stream.pair import Pair
    from fou_stream.screening import screen
    from fou_stream.simulation import simulate
    from fou_stream.survey.suggestion import suggest
else:
    # Names load on demand, so `FOU` does not wait for river, nor `--help` for NumPy.
    _HOMES = {
        "FOU": "estimator",
        "Estimate": "inference.results",
        "FOUFeatures": "online",
        "FOUForecaster": "forecaster",
        "Hurst": "online",
        "HurstDrift": "drift",
        "Interval": "inference.results",
        "Pair": "pair",
        "analyze": "analysis.analyze",
        "rolling": "backtest",
        "screen": "screening",
        "simulate": "simulation",
        "suggest": "survey.suggestion",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fou_stream' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"fou_stream.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__


if getattr(_util.find_spec("fou_stream.core.intake.intake"), "origin", "").endswith(".py"):
    _warnings.warn(
        "fou-stream was installed without a C compiler. Its results are the same, but it is 100 or "
        "more times slower; install a compiler and reinstall it to mend that.",
        RuntimeWarning,
        stacklevel=2,
    )
