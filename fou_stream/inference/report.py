"""From a stream's sums to an `Estimate`, by either method."""

import math
from dataclasses import replace

import numpy as np

from fou_stream.core.layout import OUTPUTS, SECOND_ROW
from fou_stream.core.native import Array
from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.core.sums import Sums
from fou_stream.inference import bands
from fou_stream.inference.bands import Error
from fou_stream.inference.closed_form import ClosedForm
from fou_stream.inference.model import log_sigma
from fou_stream.inference.multiscale import MIN_HURST, Fit, Fitter
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.options import Options
from fou_stream.inference.parameters import HURST, LAM
from fou_stream.inference.results import Estimate, Interval, Octave

_OUT_OF_RANGE = frozenset({"hurst_out_of_range"})
_COARSE = 1.0  # λ dt: the path forgets within a step
_BIAS_MARGIN = 1.3  # the bias is itself an estimate
_VISIBLE = 8.0  # the λT at which the error of a λ that may be 0 is judged


def estimate(sums: Sums, settings: Settings, form: ClosedForm, options: Options) -> Estimate | None:
    """None while there is too little data for what `options` asks."""
    if sums.cells[:, SECOND_ROW + OUTPUTS].sum() < WARM_UP:
        return None
    octaves = Octaves(sums)
    mean = math.exp(octaves.mean) if settings.kind == "price" else octaves.mean
    blank = Estimate(mean=mean if settings.mean is None else settings.mean, n=round(octaves.n))
    if form.is_constant(octaves.squares[0], octaves.mean, octaves.squares[-1]):
        return replace(blank, flags=frozenset({"constant"}))
    fitter = Fitter(octaves, settings.resolved_filter, not settings.amounts, options.noise)
    first, last = options.octaves(octaves.count)
    if last <= first or len(fitter.rows(first, last)) < fitter.parameters:
        return None
    automatic = settings.amounts and options.scales is None and options.method == "multiscale"
    fit = fitter.choose_scales() if automatic else fitter.fit(first, last)
    report = _Report(fitter, fit, settings.dt, options.confidence)
    result = replace(blank, scales=(2**fit.first, 2**fit.last), spectrum=report.spectrum())
    if options.method == "two_scale":
        result = report.two_scale(replace(result, scales=(1, 2)), form)
    else:
        result = report.multiscale(result, options.noise)
    flags = set(result.flags)
    if fit.poor:
        flags.add("poor_fit")
    if result.lam is None:
        return replace(result, flags=frozenset(flags))
    if result.lam.low == 0:
        flags.add("no_mean_reversion")
    return replace(result, half_life=bands.half_life(result.lam), flags=frozenset(flags))


class _Report:
    def __init__(self, fitter: Fitter, fit: Fit, dt: float, confidence: float) -> None:
        self.fitter = fitter
        self.octaves = fitter.octaves
        self.fit = fit
        self.dt = dt
        self.confidence = confidence
        self.white = fitter.reverting and fitter.looks_white(fit)

    def errors(self, gain: Array) -> list[Error]:
        fit, influence = self.fit, self.octaves.influence
        return bands.errors(gain, fit.covariance, influence, self.confidence, fit.widening, False)

    def lam_error(self, gain: Array, covariance: Array) -> Error:
        """From the gain of all four parameters."""
        influence, widening = self.octaves.influence, self.fit.widening
        return bands.errors(gain[[LAM]], covariance, influence, self.confidence, widening, True)[0]

    def spectrum(self) -> tuple[Octave, ...]:
        count = self.octaves.count
        variance = np.maximum(
            self.fit.covariance.diagonal(), (self.octaves.influence**2).sum(axis=0)
        )
        observed = self.octaves.squares[:count]
        fitted = np.exp(np.minimum(self.fit.expected[:count], 700))
        columns = (
            observed.tolist(),
            fitted.tolist(),
            (observed * np.sqrt(variance[:count])).tolist(),
        )
        return tuple(Octave(2**j, *row) for j, row in enumerate(zip(*columns, strict=True)))

    def multiscale(self, result: Estimate, noise: bool) -> Estimate:
        theta, gain = self.fit.theta, self.fit.gain
        log_amplitude, hurst, lam, ratio = theta.tolist()
        if self.white or not MIN_HURST < hurst < 1:
            return replace(result, flags=_OUT_OF_RANGE)
        sigma, slope = log_sigma(theta, self.dt)
        wanted = np.array([[0, 1, 0, 0], [0.5, slope, 0, 0], [ratio, 0, 0, 1]])
        of_hurst, of_sigma, of_noise = self.errors(wanted @ gain)
        return replace(
            result,
            hurst=bands.hurst_band(hurst, of_hurst),
            sigma=bands.log_band(sigma, of_sigma),
            lam=self._lam_band() if self.fitter.reverting else None,
            noise=_noise_band(math.exp(log_amplitude / 2), ratio, of_noise) if noise else None,
            flags=frozenset({"coarse_sampling"} if lam > _COARSE else ()),
        )

    def _lam_band(self) -> Interval[float]:
        """Of the multiscale λ. Its variance grows with λ, so the band is even about √λ."""
        lam = float(self.fit.theta[LAM])
        error = self.lam_error(self.fit.gain, self.fit.covariance)
        reverts = bands.reverts(lam, error.stderr, self.confidence)
        at = max(lam, _VISIBLE / self.octaves.n)
        if at > lam:
            error = self.lam_error(*self.fitter.gain_at(self.fit, at))
        root, half_width = math.sqrt(lam), error.half_width / (2 * math.sqrt(at))
        low = max(root - half_width, 0.0) ** 2 if reverts else 0.0
        value = lam if lam > self.fitter.slowest else 0.0
        return Interval(
            value / self.dt,
            low / self.dt,
            (root + half_width) ** 2 / self.dt,
            error.stderr / self.dt,
        )

    def two_scale(self, result: Estimate, form: ClosedForm) -> Estimate:
        """The paper's values. The multiscale fit tells how far off they are expected to be."""
        squares = self.octaves.squares
        moments = np.array([*squares[:2], form.second_moment(self.octaves.mean, squares[-1])])
        values = form.solve(*moments)
        if self.white or math.isnan(values[0]):
            return replace(result, flags=_OUT_OF_RANGE)
        gain = np.zeros((3, len(squares)))
        gain[:, [0, 1, -1]] = _slopes(form, moments)
        errors = self.errors(gain)

        theta = self.fit.theta
        fitted = self._lam_band() if self.fitter.reverting else None
        coarse = False
        if fitted and fitted.low > 0 and theta[HURST] < 1:
            truth = [theta[HURST], log_sigma(theta, self.dt)[0], math.log(fitted.value)]
            limit = form.solve(*np.exp(self.fit.expected[[0, 1, -1]]))
            biases = np.nan_to_num(np.subtract(limit, truth)).tolist()
            coarse = biases[0] < -errors[0].stderr or biases[2] < -errors[2].stderr
            errors = [
                replace(e, bias=_BIAS_MARGIN * b) for b, e in zip(biases, errors, strict=True)
            ]

        lam = None if math.isnan(values[2]) else bands.log_band(values[2], errors[2])
        if lam and fitted and fitted.low == 0:
            high = max(fitted.high, lam.value + 2 * lam.stderr)
            lam = replace(lam, low=0.0, high=high)
        flags = {"coarse_sampling"} if coarse else set()
        if lam is None and self.fitter.reverting:
            flags.add("hurst_out_of_range")  # so near 0 that the power in λ's formula overflows
        return replace(
            result,
            hurst=bands.hurst_band(values[0], errors[0]),
            sigma=bands.log_band(values[1], errors[1]),
            lam=lam,
            flags=frozenset(flags),
        )


def _slopes(form: ClosedForm, moments: Array) -> Array:
    """Of H, log σ and log λ in the logarithms of the three moments, stepping away from any edge."""
    here = np.array(form.solve(*moments))
    step = 1e-6 if here[0] < 0.5 else -1e-6
    steps = (-step, step, step)
    moved = [form.solve(*(moments * np.exp(row))) for row in np.diag(steps)]
    slopes: Array = np.nan_to_num((np.array(moved) - here).T / steps)
    return slopes


def _noise_band(unit: float, variance: float, error: Error) -> Interval[float]:
    """For the sd, from the error of the variance; both in units of `unit`."""
    value = math.sqrt(variance)
    low, high = (
        math.sqrt(max(variance - error.half_width, 0)),
        math.sqrt(variance + error.half_width),
    )
    stderr = math.sqrt(variance + error.stderr) - value
    return Interval(unit * value, unit * low, unit * high, unit * stderr)
