"""The slope of the log-scale diagram from octave to octave, and where it changes."""

import math
from typing import NamedTuple

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.inference.model.moments import ideal_spectrum, power_law
from fou_stream.inference.results import Estimate

_OCTAVE = math.log(4)  # what a unit of H adds to a log mean square from one octave to the next
_SHARED = 0.75  # neighbouring octaves' errors are correlated, which leaves this much in their slope
_CLEAR = 4.0  # sds by which two slopes must differ to make a crossover
_PRECISE = 0.06
_LARGE = 0.1  # and by this much in H, however long the record


class Slopes(NamedTuple):
    """In units of H, each midway between two scales. `bare` is the fit without effects."""

    scale: Array
    observed: Array
    stderr: Array
    fitted: Array
    bare: Array


class Crossover(NamedTuple):
    """The slopes below and above `scale`, in units of H."""

    scale: int
    fine: float
    coarse: float


def local_slopes(estimate: Estimate, settings: Settings) -> Slopes | None:
    """On a pure power law they all are its H: the bend that sampling makes is taken out."""
    rows = np.array(
        [(o.observed, o.fitted, o.without_effects or o.fitted, o.stderr) for o in estimate.spectrum]
    )
    if len(rows) < 3 or estimate.alpha is None or not rows[:, :3].min() > 0:
        return None
    *squares, stderr = rows.T
    alpha, given_as_path = estimate.alpha.value, not settings.amounts
    is_path = given_as_path if estimate.hurst else alpha > 1
    hurst = min(max(alpha - is_path, 0.02), 0.9)
    pure = power_law(ideal_spectrum(settings, len(rows), given_as_path - is_path), hurst)
    bend = np.diff(pure) / _OCTAVE - (hurst + is_path - given_as_path)
    observed, fitted, bare = np.diff(np.log(squares)) / _OCTAVE - bend
    errors = stderr / squares[0]
    stderr = _SHARED * np.hypot(errors[:-1], errors[1:]) / _OCTAVE
    return Slopes(2 ** (np.arange(len(observed)) + 0.5), observed, stderr, fitted, bare)


def crossover(slopes: Slopes) -> Crossover | None:
    """The best split into a fine and a coarse slope, if they clearly differ."""
    # Beyond some precision all octaves count alike, or those next to the bend would decide all.
    weights = np.maximum(slopes.stderr, _PRECISE) ** -2
    terms = np.array([weights, weights * slopes.observed, (weights * slopes.stderr) ** 2])
    below = terms.cumsum(axis=1)[:, :-2]  # for each split
    total, sums, squares = np.stack([below, terms.sum(axis=1)[:, None] - below], axis=1)
    fine, coarse = sums / total
    clear = np.abs(fine - coarse) > np.maximum(
        _LARGE, _CLEAR * np.sqrt((squares / total**2).sum(0))
    )
    if not clear.any():
        return None
    best = int(np.argmax(clear * (fine - coarse) ** 2 / (1 / total).sum(axis=0)))
    return Crossover(2 << best, float(fine[best]), float(coarse[best]))
