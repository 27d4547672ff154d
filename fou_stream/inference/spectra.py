"""What a fit says of the values themselves: their spectrum, and its integral, their variance."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.layout import BIN_WIDTH, PERIOD
    from fou_stream.core.native import Doubles, exp, fabs, log, pow, scratch, shift, sqrt
    from fou_stream.inference.bands import cover_log, find_error
    from fou_stream.inference.candidates import fitted
    from fou_stream.inference.choice import Choice
    from fou_stream.inference.distortions import of_profile, profile_variance
    from fou_stream.inference.layout import ERROR, EXPECTED, THETA
    from fou_stream.inference.linear import combine, dot, row
    from fou_stream.inference.multiscale import Fitter
    from fou_stream.inference.parameters import (
        GAIN,
        HURST,
        LAM,
        LINE,
        LOG_AMPLITUDE,
        MAX_NODES,
        MAX_ROWS,
        PARAMETERS,
        POINTS,
        STEP_NOISE,
        WANDER,
    )  # fmt: skip

_VISIBLE = 3.0  # the λT that is about one standard error from 0
_BY_CHANCE = 4.0  # times the expected variance, which about 1% of random walks exceed
_LEAST = 1e-9  # of a parameter's variance that must be left, for it to be a direction of its own


def cover_sd(band: Doubles, choice: Choice, fit: Doubles, gain: Doubles) -> None:
    """The stationary sd, right after `gain` was found for this fit. A trend or wander has none."""
    if not cython.compiled:
        of_sd = scratch(MAX_ROWS)
        slopes = scratch(PARAMETERS)
        error = scratch(ERROR)
    theta = shift(fit, THETA)
    if theta[LINE] or theta[WANDER] or (theta[STEP_NOISE] and choice.fitter.path):
        return
    # Below the last node each octave holds so much of the one above it.
    ratio = pow(2.0, 2.0 * theta[HURST] - 2.0)
    tail = ratio / (1.0 - ratio)
    variance, lowest_octave = _integrate(choice.fitter, LOG_AMPLITUDE, tail)
    for i in range(PARAMETERS):
        slopes[i] = 0.0
        if i != LINE and choice.fitter.solver.low[i] != choice.fitter.solver.high[i]:
            slopes[i], _ = _integrate(choice.fitter, i, tail)
        if i == HURST:
            slopes[i] += lowest_octave * log(4.0) * tail / (1.0 - ratio)
        slopes[i] /= 2.0 * variance
    combine(of_sd, gain, slopes, PARAMETERS)
    find_error(error, choice.fitter, of_sd, choice.widening, choice.fitter.path)
    cover_log(band, (theta[LOG_AMPLITUDE] + log(variance)) / 2.0, error)


def _integrate(fitter: Fitter, parameter: int, tail: float) -> tuple[float, float]:
    """The values' density, or its slope in a parameter: in all, and over the last panel."""
    density = shift(fitter.model.spectrum.by, parameter * MAX_NODES)
    rule, step_gain = fitter.model.spectrum.rule, fitter.model.spectrum.step_gain
    total = panel = 0.0
    for k in range(fitter.model.spectrum.nodes):
        part = rule[k] * density[k] * (1.0 if fitter.path else step_gain[k])
        total += part
        panel += part if k >= fitter.model.spectrum.nodes - POINTS else 0.0
    return total + tail * panel, panel


def write_spectra(spectra: Doubles, choice: Choice) -> int:
    """The best fit's, and one for each direction in which θ may be a standard error off.

    Each has MAX_NODES numbers, and there are at most PARAMETERS + 1. Gives how many.
    """
    if not cython.compiled:
        gain = scratch(GAIN)
        covariance = scratch(GAIN)
        shared = scratch(MAX_ROWS)
        moved = scratch(PARAMETERS)
        variances = scratch(PARAMETERS)
    theta, rows = shift(choice.best, THETA), choice.fitter.octaves.count + 1
    choice.fitter.find_gain(gain, fitted(choice.best), theta)
    for i in range(PARAMETERS):
        combine(shared, choice.fitter.covariance, row(gain, i), rows)
        for k in range(PARAMETERS):
            row(covariance, i)[k] = dot(shared, row(gain, k), rows)
        variances[i] = row(covariance, i)[i]
    _write_spectrum(spectra, choice.fitter, theta)
    count = 1
    for i in range(PARAMETERS):  # Cholesky's factor, a column at a time
        if not row(covariance, i)[i] > _LEAST * variances[i]:
            continue
        for k in range(PARAMETERS):
            shared[k] = row(covariance, i)[k] / sqrt(row(covariance, i)[i])
        # Near λ = 0 its standard error grows without bound, though a record rules out much more.
        most = theta[LAM] + _VISIBLE / choice.fitter.octaves.n
        length = min(choice.widening, most / max(fabs(shared[LAM]), 1e-300))
        for k in range(PARAMETERS):
            for j in range(PARAMETERS):
                row(covariance, k)[j] -= shared[k] * shared[j]
            moved[k] = theta[k] + length * shared[k]
            moved[k] = min(max(moved[k], choice.fitter.solver.low[k]), choice.fitter.solver.high[k])
        moved[LOG_AMPLITUDE] = min(
            max(moved[LOG_AMPLITUDE], theta[LOG_AMPLITUDE] - 3.0), theta[LOG_AMPLITUDE] + 3.0
        )
        _write_spectrum(shift(spectra, count * MAX_NODES), choice.fitter, moved)
        count += 1
    if not choice.fitter.request.amounts:
        _add_drift(spectra, count, choice)
    return count


def _add_drift(spectra: Doubles, count: int, choice: Choice) -> None:
    """The filters are blind to a steady slope. It shows as variance that is not explained."""
    rows, n = choice.fitter.octaves.count, choice.fitter.octaves.n
    excess = choice.fitter.octaves.squares[rows] - _BY_CHANCE * exp(choice.best[EXPECTED + rows])
    lowest = choice.fitter.model.spectrum.nodes - 1
    gain = (
        choice.fitter.model.spectrum.rule[lowest] * choice.fitter.model.spectrum.step_gain[lowest]
    )
    for i in range(count if excess > 0.0 else 0):
        spectra[i * MAX_NODES + lowest] += 12.0 * excess / (n * n) / gain


def _write_spectrum(result: Doubles, fitter: Fitter, theta: Doubles) -> None:
    nodes, header = fitter.model.spectrum.nodes, fitter.octaves.header
    step_gain, omega = fitter.model.spectrum.step_gain, fitter.model.spectrum.omega
    fitter.model.spectrum.nodes = MAX_NODES
    fitter.model.spectrum.evaluate(theta, 0)
    fitter.model.spectrum.nodes = nodes
    variance = profile_variance(header) if header[BIN_WIDTH] else 0.0
    for k in range(MAX_NODES):
        result[k] = fitter.model.spectrum.density[k] * (1.0 if fitter.path else step_gain[k])
        if header[PERIOD]:
            result[k] *= of_profile(omega[k], header, variance)
    # A trend is power at the model's lowest frequency.
    trend = theta[LINE] / fitter.request.gains[(fitter.octaves.count - 1) * MAX_NODES + nodes - 1]
    result[nodes - 1] += trend * (step_gain[nodes - 1] if fitter.request.amounts else 1.0)
    for k in range(MAX_NODES):
        result[k] *= exp(theta[LOG_AMPLITUDE])
