"""The picture of `estimate --plot`: the series, its cycle, the fit, and rolling H."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import Any, NamedTuple

import msgspec
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure

from fou_stream.cli import display, tables
from fou_stream.cli.changes import Change
from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch
from fou_stream.inference.model.effects import EVENTS
from fou_stream.inference.results import Estimate
from fou_stream.inference.slopes import Slopes, local_slopes
from fou_stream.live.profile import Profile
from fou_stream.live.prose.words import band_text
from fou_stream.survey.surveyed import Surveyed

_MOST_STREAMS = 8
_COLUMNS = 1500  # of the series; each shows its ticks' range
_FITS = 120
_TITLE = 36  # characters
_PHASES = 32  # the fewest that a cycle is drawn from
BLUE, ORANGE, GREEN, GREY = "#1f5f9f", "#d9631e", "#2a8f5a", "#9a9a9a"
_NOTE = {"ha": "right", "va": "bottom", "fontsize": 8, "color": ORANGE}
_Z = 1.96
_VAGUE = 0.3  # slopes with a larger error do not stretch the axis


class _Trace:
    """What is drawn of one stream, gathered in memory that does not grow with its length."""

    def __init__(self, picture: "Picture") -> None:
        samples, ticks, profile = picture.estimate.n, picture.ticks, picture.profile
        self._ticks = ticks
        self._seen = 0
        self._profile = profile
        if profile.window is None and profile.halflife is None:
            self._profile = msgspec.structs.replace(
                profile, window=min(max(256, samples // 8), 1 << 20)
            )
        self._estimator = self._profile.estimator()
        self._options = profile.fit_arguments()
        # A window may be too short to show what the whole has shown, and H would then flicker.
        found = picture.estimate.effects
        if found.difference(EVENTS, ["cycle"]) and "unremoved_cycle" not in picture.estimate.flags:
            self._options["effects"] = found
        self._path = not self._profile.settings().amounts
        self.memory = (
            f"window {self._profile.window:,}"
            if self._profile.window
            else f"half-life {profile.halflife:,g}"
        )
        self.range = np.full((2, min(_COLUMNS, ticks)), np.nan)
        self.latest = np.empty(0)
        self._kept = min(max(3 * (picture.steps or 0), 100), 1 << 16)
        self.rolling: list[tuple[float, ...]] = []

    def add(self, whole: Batch) -> None:
        ticks, samples = self._samples(whole)
        samples = samples.astype(np.float64)
        self.latest = np.append(self.latest, samples)[-self._kept :]
        columns = (self._seen + ticks) * self.range.shape[1] // self._ticks
        np.fmin.at(self.range[0], columns, samples)
        np.fmax.at(self.range[1], columns, samples)
        stride = max(self._ticks // _FITS, 1)
        for batch in whole.split(stride, self._seen):
            self._estimator.update_many(batch.values, batch.times)
            self._seen += len(batch)
            if self._seen % stride == 0:
                estimate = self._estimator.estimate(**self._options)
                band = estimate.alpha if estimate else None  # which goes on where H is out of range
                ends = np.array([band.value, band.low, band.high] if band else [np.nan] * 3)
                self.rolling.append((self._seen, *(ends - self._path)))

    def _samples(self, batch: Batch) -> tuple[Any, Array]:
        """What the estimator makes of the ticks, near enough to draw, and where each begins."""
        if self._profile.kind == "event" and batch.times is not None and len(batch):
            steps = (batch.times - batch.times[0]) // self._profile.dt
            _, starts, step = np.unique(steps, return_index=True, return_inverse=True)
            return starts, np.bincount(step, batch.values.astype(np.float64)).astype(np.float64)
        if self._profile.kind == "counter":
            rises = np.diff(batch.values, prepend=np.nan)
            return np.arange(len(batch)), np.where(rises >= 0, rises, np.nan)
        return np.arange(len(batch)), batch.values


class Picture(NamedTuple):
    """What is known of a stream before its ticks are gone through again."""

    estimate: Estimate
    ticks: int
    profile: Profile
    survey: Surveyed
    steps: int | None  # to forecast
    change: Change | None


def draw(path: str, pictures: Mapping[str, Picture], blocks: Iterable[list[Batch]]) -> None:
    names = sorted(pictures, key=lambda name: not pictures[name].estimate.spectrum)[:_MOST_STREAMS]
    if len(names) < len(pictures):
        display.say(
            f"the picture shows {len(names)} of {len(pictures)} streams; choose with --value"
        )
    traces = {name: _Trace(pictures[name]) for name in names}
    for block in blocks:
        for batch in block:
            if batch.stream in traces:
                traces[batch.stream].add(batch)
    columns = 3 + any(picture.steps for picture in pictures.values())
    figure = Figure(figsize=(13 * columns / 3, 3.7 * len(names)), dpi=100, layout="constrained")
    grid = figure.add_gridspec(2 * len(names), columns)
    for row, name in enumerate(names):
        estimate, ticks, profile, survey, steps, change = pictures[name]
        upper, lower = 2 * row, 2 * row + 1
        sides: int | slice = upper if profile.period else slice(upper, lower + 1)
        series = figure.add_subplot(grid[sides, 0])
        _series(series, name, traces[name], ticks)
        diagram = figure.add_subplot(grid[upper, 1])
        _diagram(diagram, estimate)
        _slopes(figure.add_subplot(grid[lower, 1], sharex=diagram), estimate, profile)
        rolling = figure.add_subplot(grid[sides, 2])
        _rolling(rolling, traces[name], estimate, ticks)
        if change:
            _mark(change, series, rolling, ticks)
        if steps:
            _forecast(
                figure.add_subplot(grid[upper : lower + 1, 3]), pictures[name], traces[name], steps
            )
        if profile.period:
            _what_is_left(figure.add_subplot(grid[lower, 0]), survey)
            _cycle(figure.add_subplot(grid[lower, 2]), survey)
    save(figure, path)


def save(figure: Figure, path: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    try:
        figure.savefig(path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


def legible(name: str) -> str:
    """With the characters that the font lacks spelt out, and cut to fit over its panel."""
    glyphs = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    spelt = (
        c if glyphs.get_char_index(ord(c)) else c.encode("unicode_escape").decode()
        for c in display.printable(name)
    )
    return tables.cut("".join(spelt), _TITLE)


def _series(axes: Any, name: str, trace: _Trace, ticks: int) -> None:
    where = np.linspace(0, ticks, trace.range.shape[1]).repeat(2)
    heights = trace.range.T.ravel()
    known = ~np.isnan(heights)  # a lone point between gaps would not be drawn
    axes.plot(where[known], heights[known], color=BLUE, linewidth=0.4)
    axes.set_title(legible(name), parse_math=False, loc="left")
    axes.set(xlabel="tick", xlim=(0, ticks))
    axes.locator_params(axis="x", nbins=5)


def _mark(change: Change, series: Any, rolling: Any, ticks: int) -> None:
    for axes in (series, rolling):
        axes.axvline(change.tick, color=GREEN, linewidth=1.2, linestyle="--")
    for hurst, ends in ((change.before, (0, change.tick)), (change.after, (change.tick, ticks))):
        if hurst:
            rolling.hlines(hurst.value, *ends, color=GREEN, linewidth=1.2)
    rolling.annotate(" H changed", (change.tick, 0.02), color=GREEN, fontsize=8)


def _forecast(axes: Any, picture: Picture, trace: _Trace, steps: int) -> None:
    ahead = np.unique(np.linspace(1, steps, _FITS).round().astype(int)).tolist()
    bands = [picture.survey.forecast(each, picture.profile.confidence) for each in ahead]
    value, low, high, _ = np.array([astuple(b) if b else [np.nan] * 4 for b in bands]).T
    axes.plot(np.arange(1 - len(trace.latest), 1), trace.latest, color=BLUE, linewidth=0.7)
    axes.fill_between(ahead, low, high, color=ORANGE, alpha=0.2, linewidth=0)
    axes.plot(ahead, value, color=ORANGE, linewidth=1.2)
    axes.errorbar(
        steps,
        value[-1],
        [value[-1:] - low[-1:], high[-1:] - value[-1:]],
        fmt="o",
        ms=3,
        color=ORANGE,
    )
    axes.set_title(f"the forecast, and its {100 * picture.profile.confidence:g}% band", loc="left")
    axes.set(xlabel="samples from the newest")
    axes.locator_params(axis="x", nbins=5)


def _what_is_left(axes: Any, survey: Surveyed) -> None:
    left = survey.left.means()
    where = np.arange(len(left)) * survey.left.size
    axes.plot(where, left, color=BLUE, linewidth=0.4)
    of_logs = " of the logarithms" * survey.settings.logarithmic
    axes.set_title(f"what the cycle leaves{of_logs}", loc="left")
    axes.set(xlabel="sample", xlim=(0, max(len(left) * survey.left.size, 1)))
    axes.locator_params(axis="x", nbins=5)


def _cycle(axes: Any, survey: Surveyed) -> None:
    """The samples by their phase, each less the mean of its own period."""
    period, samples, size = (
        survey.settings.period_in_samples,
        survey.samples.means(),
        survey.samples.size,
    )
    if period < _PHASES * size:
        samples, size = survey.samples.head(), 1
    known = np.flatnonzero(~np.isnan(samples))
    turn, phase = np.divmod(known * size, period)
    turn, samples = turn.astype(int), samples[known]
    samples = samples - (np.bincount(turn, samples) / np.maximum(np.bincount(turn), 1))[turn]
    width = max(size, period / _COLUMNS)
    bins = (phase / width).astype(int)
    counts = np.bincount(bins)
    counts = np.where(counts, counts, np.nan)
    mean = np.bincount(bins, samples) / counts
    sd = np.sqrt(np.bincount(bins, (samples - mean[bins]) ** 2) / counts)
    where = np.arange(len(mean)) * width
    axes.fill_between(where, mean - sd, mean + sd, color=ORANGE, alpha=0.25, linewidth=0)
    axes.plot(where, mean, color=ORANGE, linewidth=1)
    axes.set_title(f"the cycle of {period:,.7g} samples, and its sd", loc="left")
    axes.set(xlabel="phase, in samples", xlim=(0, period - width))


def _diagram(axes: Any, estimate: Estimate) -> None:
    title = (
        f"H = {band_text(estimate.hurst, 3)}"
        if estimate.hurst
        else f"no H; α = {band_text(estimate.alpha, 3)}"
    )
    axes.set_title(title if estimate.alpha else "no H", loc="left")
    notes = [" ".join(sorted(names)) for names in (estimate.effects, estimate.flags) if names]
    axes.text(0.99, 0.03, "\n".join(notes), transform=axes.transAxes, **_NOTE)
    octaves = [octave for octave in estimate.spectrum if octave.observed > 0]
    if not octaves:
        return
    scale, observed, fitted, stderr, bare = np.array([astuple(octave) for octave in octaves]).T
    factor = np.exp(np.minimum(_Z * stderr / observed, 5))
    bars = np.array([observed - observed / factor, observed * factor - observed])
    _compare(axes, estimate, Slopes(scale, observed, bars, fitted, bare))
    axes.set(xscale="log", yscale="log", ylabel="mean square")
    axes.tick_params(labelbottom=False)
    axes.legend(frameon=False, fontsize=7, labelspacing=0.2)


def _slopes(axes: Any, estimate: Estimate, profile: Profile) -> None:
    """Ten decades of mean square hide every bend, and their slopes show it."""
    slopes = local_slopes(estimate, profile.settings())
    if slopes is None:
        return
    bars = _Z * np.array([slopes.stderr] * 2)
    _compare(axes, estimate, slopes._replace(stderr=bars))
    telling = slopes.stderr <= max(_VAGUE, 3 * slopes.stderr.min())
    drawn = np.array([slopes.observed, slopes.fitted, slopes.bare])[:, telling]
    axes.set_ylim(drawn.min() - _VAGUE / 2, drawn.max() + _VAGUE / 2)
    axes.set(xlabel="scale, in samples", ylabel="local slope, as H")


def _compare(axes: Any, estimate: Estimate, points: Slopes) -> None:
    """The observed points, and the fit with and without its effects."""
    scale = points.scale
    finest, coarsest = estimate.scales or (1, 1)
    used = (finest <= scale) & (scale <= coarsest)
    for chosen, colour, label in ((used, BLUE, "observed, 95%"), (~used, GREY, "left out")):
        if chosen.any():
            where = scale[chosen], points.observed[chosen], points.stderr[:, chosen]
            axes.errorbar(*where, fmt="o", ms=3, capsize=2, linewidth=1, color=colour, label=label)
    axes.plot(scale, points.fitted, color=ORANGE, linewidth=1.2, label="fit")
    if not np.allclose(points.fitted, points.bare, atol=0):
        axes.plot(scale, points.bare, "--", color=GREEN, linewidth=1.2, label="without effects")
    axes.axvspan(finest / 1.2, coarsest * 1.2, color=BLUE, alpha=0.06, linewidth=0)


def _rolling(axes: Any, trace: _Trace, estimate: Estimate, ticks: int) -> None:
    where, value, low, high = np.array(trace.rolling).T
    axes.fill_between(where, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(where, value, color=BLUE, linewidth=1.2)
    axes.axhline(0.5, color=GREY, linewidth=0.8, linestyle=":")
    if estimate.hurst and not estimate.since:
        axes.axhline(estimate.hurst.value, color=ORANGE, linewidth=1)
    axes.set_title(f"rolling H and its band, {trace.memory}", loc="left")
    axes.set(
        xlabel="tick",
        xlim=(0, ticks),
        ylim=(np.nanmin([0, *value]) - 0.02, np.nanmax([1, *value]) + 0.02),
    )
    axes.locator_params(axis="x", nbins=5)
