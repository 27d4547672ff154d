"""Bands for the paper's closed form. The multiscale fit tells how far off it is expected to be."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.native import NAN, Doubles, copy, exp, isnan, log, scratch, shift
    from fou_stream.inference.bands import cover_evenly, cover_log, find_error
    from fou_stream.inference.choice import Choice
    from fou_stream.inference.closed_form import OF_HURST, OF_LAM, OF_SIGMA
    from fou_stream.inference.layout import (
        ALPHA_BAND,
        BAND,
        BIAS,
        COARSE_SAMPLING,
        ERROR,
        EXPECTED,
        HIGH,
        HURST_BAND,
        HURST_OUT_OF_RANGE,
        LAM_BAND,
        LOW,
        SIGMA_BAND,
        STANDARD_ERROR,
        STDERR,
        THETA,
        VALUE,
    )  # fmt: skip
    from fou_stream.inference.linear import row
    from fou_stream.inference.model import log_sigma
    from fou_stream.inference.parameters import GAIN, HURST, MAX_ROWS

_BIAS_MARGIN = 1.3  # the bias is itself an estimate


def replace_by_closed_form(report: Doubles, choice: Choice) -> int:
    """Turn the multiscale bands of a report into the closed form's, and give its flags."""
    if not cython.compiled:
        moments = scratch(3)
        found = scratch(3)
        errors = scratch(9)  # of H, log σ and log λ
        fitted_lam = scratch(BAND)
    count, squares = choice.fitter.octaves.count, choice.fitter.octaves.squares
    moments[0], moments[1] = squares[0], squares[1]
    moments[2] = choice.fitter.request.form.second_moment(
        choice.fitter.octaves.mean, squares[count]
    )
    choice.fitter.request.form.apply(moments[0], moments[1], moments[2], found)
    hurst, sigma, lam = (
        shift(report, HURST_BAND),
        shift(report, SIGMA_BAND),
        shift(report, LAM_BAND),
    )
    copy(fitted_lam, lam, BAND)
    hurst[VALUE] = sigma[VALUE] = lam[VALUE] = NAN
    if isnan(found[OF_HURST]) or not choice.fitter.own:
        return HURST_OUT_OF_RANGE
    _find_errors(errors, choice, moments, found)
    reverting = not isnan(fitted_lam[VALUE]) and fitted_lam[LOW] > 0.0
    flags = _add_biases(errors, choice, fitted_lam[VALUE]) if reverting else 0
    cover_evenly(hurst, found[OF_HURST], shift(errors, OF_HURST * ERROR), 1.0)
    cover_log(sigma, found[OF_SIGMA], shift(errors, OF_SIGMA * ERROR))
    for i in range(BAND):
        report[ALPHA_BAND + i] = hurst[i] + (choice.fitter.path and i != STDERR)
    if isnan(found[OF_LAM]):  # on a path, H is then so near 0 that the power in λ overflows
        return flags | HURST_OUT_OF_RANGE if choice.fitter.path else flags
    cover_log(lam, found[OF_LAM], shift(errors, OF_LAM * ERROR))
    if not reverting:
        high = lam[HIGH] if isnan(fitted_lam[VALUE]) else fitted_lam[HIGH]
        lam[LOW], lam[HIGH] = 0.0, max(high, lam[VALUE] + 2.0 * lam[STDERR])
    return flags


def _find_errors(errors: Doubles, choice: Choice, moments: Doubles, found: Doubles) -> None:
    """Of H, log σ and log λ, by their slopes in the moments' logarithms, away from any edge."""
    if not cython.compiled:
        gain = scratch(GAIN)
        moved = scratch(3)
        result = scratch(3)
    clear(gain, GAIN)
    for k in range(3):
        step = 1e-6 if (found[OF_HURST] < 0.5) == (k > 0) else -1e-6
        copy(moved, moments, 3)
        moved[k] *= exp(step)
        choice.fitter.request.form.apply(moved[0], moved[1], moved[2], result)
        for i in range(3):
            j = k if k < 2 else choice.fitter.octaves.count
            gain[i * MAX_ROWS + j] = _or_zero((result[i] - found[i]) / step)
    for i in range(3):
        find_error(shift(errors, i * ERROR), choice.fitter, row(gain, i), choice.widening, False)


def _add_biases(errors: Doubles, choice: Choice, lam: float) -> int:
    """What the closed form would make of the fitted model, less that model. Gives any flag."""
    if not cython.compiled:
        biases = scratch(3)
    theta, logs = shift(choice.best, THETA), shift(choice.best, EXPECTED)
    variance = exp(logs[choice.fitter.octaves.count])
    choice.fitter.request.form.apply(exp(logs[0]), exp(logs[1]), variance, biases)
    sigma, _ = log_sigma(theta, choice.fitter.request.dt)
    biases[OF_HURST] -= theta[HURST]
    biases[OF_SIGMA] -= sigma
    biases[OF_LAM] -= log(lam)
    flags = 0
    for i in range(3):
        error = shift(errors, i * ERROR)
        error[BIAS] = _BIAS_MARGIN * _or_zero(biases[i])
        if i != OF_SIGMA and biases[i] < -error[STANDARD_ERROR]:
            flags = COARSE_SAMPLING
    return flags


def _or_zero(x: float) -> float:
    return 0.0 if isnan(x) else x
