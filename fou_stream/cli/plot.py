"""The picture of `estimate --plot`: the series, the log-scale diagram, and rolling H."""

import warnings
from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np
from matplotlib.figure import Figure

from fou_stream.cli import display
from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch, Spool
from fou_stream.inference.results import Estimate
from fou_stream.live.profile import Profile

_MOST_STREAMS = 8
_COLUMNS = 1500  # of the series; each shows its ticks' range
_FITS = 120
_BLUE, _ORANGE, _GREY = "#1f5f9f", "#d9631e", "#9a9a9a"


class _Trace:
    """What is drawn of one stream, gathered in memory that does not grow with its length."""

    def __init__(self, ticks: int, samples: int, profile: Profile) -> None:
        self._ticks = ticks
        self._seen = 0
        self._profile = profile
        if profile.window is None and profile.halflife is None:
            self._profile = msgspec.structs.replace(
                profile, window=min(max(256, samples // 8), 1 << 20)
            )
        self._estimator = self._profile.estimator()
        self.memory = (
            f"window {self._profile.window:,}"
            if self._profile.window
            else f"half-life {profile.halflife:,g}"
        )
        self.range = np.full((2, min(_COLUMNS, ticks)), np.nan)
        self.rolling: list[tuple[float, ...]] = []

    def add(self, whole: Batch) -> None:
        ticks, samples = self._samples(whole)
        columns = (self._seen + ticks) * self.range.shape[1] // self._ticks
        np.fmin.at(self.range[0], columns, samples)
        np.fmax.at(self.range[1], columns, samples)
        stride = max(self._ticks // _FITS, 1)
        for batch in whole.split(stride, self._seen):
            self._estimator.update_many(batch.values, batch.times)
            self._seen += len(batch)
            if self._seen % stride == 0:
                estimate = self._estimator.estimate(**self._profile.fit_arguments())
                band = estimate.hurst if estimate else None
                self.rolling.append(
                    (self._seen, *((band.value, band.low, band.high) if band else [np.nan] * 3))
                )

    def _samples(self, batch: Batch) -> tuple[Any, Array]:
        """What the estimator makes of the ticks, near enough to draw, and where each begins."""
        if self._profile.kind == "event" and batch.times is not None and len(batch):
            steps = (batch.times - batch.times[0]) // self._profile.dt
            _, starts, step = np.unique(steps, return_index=True, return_inverse=True)
            return starts, np.bincount(step, batch.values).astype(np.float64)
        if self._profile.kind == "counter":
            rises = np.diff(batch.values, prepend=np.nan)
            return np.arange(len(batch)), np.where(rises >= 0, rises, np.nan)
        return np.arange(len(batch)), batch.values


def draw(
    path: str,
    spool: Spool,
    estimates: Mapping[str, Estimate | None],
    ticks: Mapping[str, int],
    profile: Profile,
) -> None:
    usable = {name: e for name, e in estimates.items() if e}
    names = sorted(usable, key=lambda name: not usable[name].spectrum)[:_MOST_STREAMS]
    if len(names) < len(usable):
        display.say(f"the picture shows {len(names)} of {len(usable)} streams; choose with --value")
    traces = {name: _Trace(ticks[name], usable[name].n, profile) for name in names}
    for block in spool.drain():
        for batch in block:
            if batch.stream in traces:
                traces[batch.stream].add(batch)
    figure = Figure(figsize=(13, 3.7 * len(names)), dpi=100, layout="constrained")
    for name, (left, middle, right) in zip(
        names, figure.subplots(len(names), 3, squeeze=False), strict=True
    ):
        _series(left, name, traces[name], ticks[name])
        _diagram(middle, usable[name])
        _rolling(right, traces[name], usable[name], ticks[name])
        for axes in (left, middle, right):
            axes.spines[["top", "right"]].set_visible(False)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure.savefig(path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


def _series(axes: Any, name: str, trace: _Trace, ticks: int) -> None:
    where = np.linspace(0, ticks, trace.range.shape[1]).repeat(2)
    heights = trace.range.T.ravel()
    known = ~np.isnan(heights)  # a lone point between gaps would not be drawn
    axes.plot(where[known], heights[known], color=_BLUE, linewidth=0.4)
    axes.set_title(display.printable(name)[:48], parse_math=False, loc="left")
    axes.set(xlabel="tick", xlim=(0, ticks))
    axes.locator_params(axis="x", nbins=5)


def _diagram(axes: Any, estimate: Estimate) -> None:
    axes.set_title(f"H = {display.cells(estimate)['H']}" if estimate.hurst else "no H", loc="left")
    axes.set_title("\n".join(sorted(estimate.flags)), loc="right", fontsize=8, color=_ORANGE)
    octaves = [octave for octave in estimate.spectrum if octave.observed > 0]
    if not octaves or estimate.scales is None:
        return
    scale, observed, fitted, stderr = np.array(
        [(o.scale, o.observed, o.fitted, o.stderr) for o in octaves]
    ).T
    factor = np.exp(np.minimum(1.96 * stderr / observed, 5))
    bars = np.array([observed - observed / factor, observed * factor - observed])
    used = (estimate.scales[0] <= scale) & (scale <= estimate.scales[1])
    for chosen, colour, label in ((used, _BLUE, "observed, 95%"), (~used, _GREY, "left out")):
        if chosen.any():
            axes.errorbar(
                scale[chosen],
                observed[chosen],
                bars[:, chosen],
                fmt="o",
                ms=3.5,
                capsize=2,
                color=colour,
                label=label,
            )
    axes.plot(scale, fitted, color=_ORANGE, linewidth=1.2, label="fit")
    axes.axvspan(
        estimate.scales[0] / 1.4, estimate.scales[1] * 1.4, color=_BLUE, alpha=0.06, linewidth=0
    )
    axes.set(xscale="log", yscale="log", xlabel="scale, in samples", ylabel="mean square")
    axes.legend(frameon=False, fontsize=9)


def _rolling(axes: Any, trace: _Trace, estimate: Estimate, ticks: int) -> None:
    where, value, low, high = np.array(trace.rolling).T
    axes.fill_between(where, low, high, color=_BLUE, alpha=0.2, linewidth=0)
    axes.plot(where, value, color=_BLUE, linewidth=1.2)
    axes.axhline(0.5, color=_GREY, linewidth=0.8, linestyle=":")
    if estimate.hurst:
        axes.axhline(estimate.hurst.value, color=_ORANGE, linewidth=1)
    axes.set_title(f"rolling H and its band, {trace.memory}", loc="left")
    axes.set(xlabel="tick", xlim=(0, ticks), ylim=(0, 1))
    axes.locator_params(axis="x", nbins=5)
