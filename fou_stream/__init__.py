"""Streaming estimates of H, σ and λ of a fractional Ornstein-Uhlenbeck process, with honest bands."""

import importlib as _importlib
import typing as _typing
import warnings as _warnings

from fou_stream.backtest import rolling
from fou_stream.core.intake import COMPILED as _COMPILED
from fou_stream.estimator import FOU
from fou_stream.inference.results import Estimate, Interval
from fou_stream.simulation import simulate

__all__ = [
    "FOU", "Estimate", "FOUFeatures", "Hurst", "HurstDrift", "Interval", "rolling", "simulate",
]  # fmt: skip

if _typing.TYPE_CHECKING:
    from fou_stream.drift import HurstDrift
    from fou_stream.online import FOUFeatures, Hurst
else:

    def __getattr__(name):
        """river takes longer to import than all the rest, so its classes wait until they are used."""
        module = {"Hurst": "online", "FOUFeatures": "online", "HurstDrift": "drift"}.get(name)
        if module is None:
            raise AttributeError(f"module 'fou_stream' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"fou_stream.{module}"), name)

    def __dir__():
        return __all__


if not _COMPILED:
    _warnings.warn(
        "fou-stream was installed without a C compiler. Its results are the same, but it is about "
        "100 times slower; install a compiler and reinstall it to mend that.",
        RuntimeWarning,
        stacklevel=2,
    )
