"""The picture of some streams: the series, its cycle, the fit, and rolling H."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fou_stream.analysis.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    TimeAxis,
    in_days,
    is_drawn,
    label_dates,
    title,
)
from fou_stream.analysis.prose.names import told_apart
from fou_stream.analysis.prose.words import band_text
from fou_stream.analysis.result import Blocks, Result, counted
from fou_stream.core.declaration import arguments_of
from fou_stream.core.native import Array
from fou_stream.core.settings import DAY, MONDAY, WEEK, Settings
from fou_stream.estimator import FOU
from fou_stream.feeds.batch import Batch
from fou_stream.inference.model.effects import EVENTS
from fou_stream.inference.results import Estimate
from fou_stream.inference.slopes import Slopes, local_slopes
from fou_stream.survey.surveyed import Surveyed

_COLUMNS = 1500  # of the series; each shows its ticks' range
_FITS = 120
_NARROW, _WIDE = 36, 72  # characters: over one panel, and in a line of a name
_PHASES = 32  # the fewest that a cycle is drawn from
_NOTE = {"ha": "right", "va": "bottom", "fontsize": 8, "color": ORANGE}
_HOURS = ("00:00", "06:00", "12:00", "18:00")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_Z = 1.96
_VAGUE = 0.3  # slopes with a larger error do not stretch the axis


class _Trace:
    """What is drawn of one stream, gathered in memory that does not grow with its length."""

    def __init__(self, result: Result, steps: int | None) -> None:
        assert result.estimate and isinstance(result.estimator, Surveyed)
        self.estimate, self.survey, profile = result.estimate, result.estimator, result.profile
        self._ticks, self._seen = self.survey.counts["ticks"], 0
        if profile.window is None and profile.halflife is None:
            profile = profile.but(window=min(max(256, self.estimate.n // 8), 1 << 20))
        self._settings, self._options = profile.settings(), arguments_of(profile.options())
        self._estimator = FOU(**arguments_of(self._settings))
        # A window may be too short to show what the whole has shown, and H would then flicker.
        found = self.estimate.effects
        if found.difference(EVENTS, ["cycle"]) and "unremoved_cycle" not in self.estimate.flags:
            self._options["effects"] = found
        self._path, self._dated = not self._settings.amounts, result.clock.dated
        self.memory = (
            f"window {profile.window:,}" if profile.window else f"half-life {profile.halflife:,g}"
        )
        self.range = np.full((2, min(_COLUMNS, self._ticks)), np.nan)
        self._times = np.full(self.range.shape[1], np.nan)  # of each column's first tick
        self.latest = np.empty(0)
        self._kept = min(max(3 * (steps or 0), 100), 1 << 16)
        self.rolling: list[tuple[float, ...]] = []

    def axis(self) -> TimeAxis:
        starts = np.linspace(0, self._ticks, len(self._times), endpoint=False)
        return TimeAxis(self._ticks, starts, self._times)

    def add(self, whole: Batch) -> None:
        whole = counted(whole, self._settings)[: self._ticks - self._seen]  # a file may have grown
        ticks, samples = self._samples(whole)
        samples = samples.astype(np.float64)
        self.latest = np.append(self.latest, samples)[-self._kept :]
        columns = (self._seen + ticks) * self.range.shape[1] // self._ticks
        np.fmin.at(self.range[0], columns, samples)
        np.fmax.at(self.range[1], columns, samples)
        if self._dated and whole.times is not None:
            np.fmin.at(self._times, columns, whole.times[ticks].astype(np.float64))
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
        if self._settings.kind == "event" and batch.times is not None and len(batch):
            steps = (batch.times - batch.times[0]) // self._settings.step
            _, starts, step = np.unique(steps, return_index=True, return_inverse=True)
            return starts, np.bincount(step, batch.values.astype(np.float64)).astype(np.float64)
        if self._settings.kind == "counter":
            rises = np.diff(batch.values, prepend=np.nan)
            return np.arange(len(batch)), np.where(rises >= 0, rises, np.nan)
        return np.arange(len(batch)), batch.values


def draw(figure: Figure, results: Sequence[Result], blocks: Blocks, steps: int | None) -> None:
    traces = {result.name: _Trace(result, steps) for result in results}
    for block in blocks():
        for batch in block:
            if batch.stream in traces:
                traces[batch.stream].add(batch)
    short = told_apart(list(traces))
    columns = 3 + bool(steps)
    heights = [3.7 + 0.9 * (len(short[result.name]) > _NARROW) for result in results]
    figure.set_size_inches(13 * columns / 3, sum(heights))
    grid = figure.add_gridspec(2 * len(results), columns, height_ratios=np.repeat(heights, 2))
    for row, result in enumerate(results):
        trace, upper, lower = traces[result.name], 2 * row, 2 * row + 1
        estimate, survey, place = trace.estimate, trace.survey, trace.axis()
        sides: int | slice = upper if survey.settings.period else slice(upper, lower + 1)
        series = figure.add_subplot(grid[sides, 0])
        _series(series, short[result.name], trace, place)
        diagram = figure.add_subplot(grid[upper, 1])
        _diagram(diagram, estimate)
        _slopes(figure.add_subplot(grid[lower, 1], sharex=diagram), estimate, survey.settings)
        rolling = figure.add_subplot(grid[sides, 2])
        _rolling(rolling, trace, place)
        _mark(result, series, rolling, place)
        if steps:
            ahead = figure.add_subplot(grid[upper : lower + 1, 3])
            _forecast(ahead, trace, steps, result)
        if survey.settings.period:
            _what_is_left(figure.add_subplot(grid[lower, 0]), survey, result)
            _cycle(figure.add_subplot(grid[lower, 2]), survey, result)


def _series(axes: Any, name: str, trace: _Trace, place: TimeAxis) -> None:
    where = place(np.linspace(0, place.count, trace.range.shape[1], endpoint=False).repeat(2))
    heights = trace.range.T.ravel()
    known = ~np.isnan(heights)  # a lone point between gaps would not be drawn
    axes.plot(where[known], heights[known], color=BLUE, linewidth=0.4)
    title(axes, name, _WIDE)
    if len(lines := axes.get_title("left")) > _NARROW:  # so above its neighbours' titles
        axes.set_title(f"{lines}\n", parse_math=False, loc="left")
    place.label(axes)


def _mark(result: Result, series: Any, rolling: Any, place: TimeAxis) -> None:
    """Each change, and H between them."""
    edges = place([0, *(change.tick for change in result.changes), place.count])
    for i, change in enumerate(result.changes, 1):
        for axes in (series, rolling):
            axes.axvline(edges[i], color=GREEN, linewidth=1.2, linestyle="--")
        for hurst, ends in (
            (change.before, edges[i - 1 : i + 1]),
            (change.after, edges[i : i + 2]),
        ):
            if hurst:
                rolling.hlines(hurst.value, *ends, color=GREEN, linewidth=1.2)
    if result.changes:
        rolling.annotate(" H changed", (edges[1], 0.02), color=GREEN, fontsize=8)


def _placed(axes: Any, result: Result, samples: Any, origin: float, label: str) -> Any:
    """Samples by their dates if they are evenly spaced from this time, and else by their number."""
    settings = result.profile.settings()
    times = origin + settings.step * np.asarray(samples)
    if settings.consecutive or not (result.clock.dated and is_drawn(times).all()):
        axes.set(xlabel=label)
        axes.locator_params(axis="x", nbins=5)
        return samples
    axes.set(xlabel="UTC")
    label_dates(axes)
    return in_days(times)


def _forecast(axes: Any, trace: _Trace, steps: int, result: Result) -> None:
    confidence, newest = result.profile.confidence, result.intake._clock()  # noqa: SLF001
    ahead = np.unique(np.linspace(1, steps, _FITS).round().astype(int)).tolist()
    bands = [trace.survey.forecast(each, confidence) for each in ahead]
    value, low, high, _ = np.array([astuple(b) if b else [np.nan] * 4 for b in bands]).T
    lags = np.r_[np.arange(1 - len(trace.latest), 1), ahead]
    places = _placed(axes, result, lags, newest, "samples from the newest")
    past, ahead = np.split(places, [len(trace.latest)])
    axes.plot(past, trace.latest, color=BLUE, linewidth=0.7)
    axes.fill_between(ahead, low, high, color=ORANGE, alpha=0.2, linewidth=0)
    axes.plot(ahead, value, color=ORANGE, linewidth=1.2)
    axes.errorbar(
        ahead[-1],
        value[-1],
        [value[-1:] - low[-1:], high[-1:] - value[-1:]],
        fmt="o",
        ms=3,
        color=ORANGE,
    )
    axes.set_title(f"the forecast, and its {100 * confidence:g}% band", loc="left")


def _what_is_left(axes: Any, survey: Surveyed, result: Result) -> None:
    left = survey.left.means()
    where = _placed(
        axes, result, np.arange(len(left)) * survey.left.size, survey.samples.origin, "sample"
    )
    axes.plot(where, left, color=BLUE, linewidth=0.4)
    of_logs = " of the logarithms" * survey.settings.logarithmic
    axes.set_title(f"what the cycle leaves{of_logs}", loc="left")
    axes.margins(x=0)


def _cycle(axes: Any, survey: Surveyed, result: Result) -> None:
    """The samples by their phase, each less the mean of its own period."""
    period = survey.settings.period_in_samples
    samples = survey.samples.means()
    size = survey.samples.size
    if period < _PHASES * size:
        samples, size = survey.samples.head(), 1
    known = np.flatnonzero(~np.isnan(samples))
    step, origin = survey.settings.step, survey.samples.origin
    span = next((each for each in (DAY, WEEK) if np.isclose(period * step, each)), None)
    by_clock = span and result.clock.seconds and np.isfinite(origin)
    turn, phase = np.divmod(
        known * size + ((origin - MONDAY) % span / step if span and by_clock else 0), period
    )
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
    axes.set_title(
        f"the cycle of {result.clock.span(period * result.clock.dt)}, and its sd", loc="left"
    )
    axes.set(xlabel="phase, in samples", xlim=(0, period - width))
    if by_clock:
        marks = _HOURS if span == DAY else _WEEKDAYS
        axes.set_xticks(np.arange(len(marks)) * period / len(marks), marks)
        axes.set(xlabel="UTC")


def _diagram(axes: Any, estimate: Estimate) -> None:
    found = (
        f"H = {band_text(estimate.hurst, 3)}"
        if estimate.hurst
        else f"no H; α = {band_text(estimate.alpha, 3)}"
    )
    axes.set_title(found if estimate.alpha else "no H", loc="left")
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


def _slopes(axes: Any, estimate: Estimate, settings: Settings) -> None:
    """Ten decades of mean square hide every bend, and their slopes show it."""
    slopes = local_slopes(estimate, settings)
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


def _rolling(axes: Any, trace: _Trace, place: TimeAxis) -> None:
    estimate, (ticks, value, low, high) = trace.estimate, np.array(trace.rolling).T
    where = place(ticks)
    axes.fill_between(where, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(where, value, color=BLUE, linewidth=1.2)
    axes.axhline(0.5, color=GREY, linewidth=0.8, linestyle=":")
    if estimate.hurst and not estimate.since:
        axes.axhline(estimate.hurst.value, color=ORANGE, linewidth=1)
    title(axes, f"rolling H and its band, {trace.memory}")
    axes.set_ylim(np.nanmin([0, *value]) - 0.02, np.nanmax([1, *value]) + 0.02)
    place.label(axes)
