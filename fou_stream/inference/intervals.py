"""The bands of an estimate: each is the best fit's own, stretched to cover its rivals' too."""

import math
from typing import NamedTuple

import numpy as np

from fou_stream.core.native import Array
from fou_stream.inference import bands
from fou_stream.inference.bands import Error
from fou_stream.inference.choice import Choice
from fou_stream.inference.model import log_sigma
from fou_stream.inference.multiscale import MAX_LAM, MIN_HURST, Fit
from fou_stream.inference.parameters import HURST, LAM, LOG_AMPLITUDE
from fou_stream.inference.results import Interval

_VISIBLE = 8.0  # the λT at which the error of a λ that may be 0 is judged
_PLAINLY_REVERTING = 8.0  # standard errors of λ, beyond which no test is needed
_PLAINLY_NOT = 0.5


class _Judged(NamedTuple):
    choice: Choice
    fit: Fit
    gain: Array
    hurst: Error
    sigma: Interval[float] | None


class Intervals:
    """`choices` has the best reading first."""

    def __init__(self, choices: list[Choice], dt: float, confidence: float) -> None:
        self.choice = choices[0]
        self.fitter = self.choice.fitter
        self.dt = dt
        self.confidence = confidence
        self._judged = [
            self._judge(choice, fit) for choice in choices for fit in (choice.best, *choice.rivals)
        ]

    def errors(self, choice: Choice, gain: Array, slow: bool = False) -> list[Error]:
        """Of these linear functions of the log mean squares."""
        covariance, influence = choice.fitter.covariance, choice.fitter.octaves.influence
        return bands.errors(gain, covariance, influence, self.confidence, choice.widening, slow)

    @property
    def in_range(self) -> bool:
        """Whether the best fit has an H."""
        return self._judged[0].sigma is not None

    def _judge(self, choice: Choice, fit: Fit) -> _Judged:
        gain = choice.fitter.gain(fit.candidate, fit.theta)
        if not (choice.fitter.own and MIN_HURST < fit.theta[HURST] < 1):
            return _Judged(choice, fit, gain, self.errors(choice, gain[[HURST]])[0], None)
        sigma, slope = log_sigma(fit.theta, self.dt)
        wanted = np.array([gain[HURST], gain[LOG_AMPLITUDE] / 2 + slope * gain[HURST]])
        of_hurst, of_sigma = self.errors(choice, wanted)
        return _Judged(choice, fit, gain, of_hurst, bands.log_band(sigma, of_sigma))

    def alpha(self) -> Interval[float]:
        if self.fitter.hurst is not None:
            return bands.exact(self.fitter.hurst + self.fitter.path)
        return bands.hull(
            [
                bands.even_band(float(j.fit.theta[HURST]) + j.choice.fitter.path, j.hurst, math.inf)
                for j in self._judged
            ]
        )

    def hurst(self) -> Interval[float]:
        if self.fitter.hurst is not None:
            return bands.exact(self.fitter.hurst)
        return bands.hull(
            [
                bands.even_band(float(j.fit.theta[HURST]), j.hurst, 1.0)
                for j in self._judged
                if j.choice.fitter.own
            ]
        )

    def sigma(self) -> Interval[float]:
        return bands.hull([j.sigma for j in self._judged if j.sigma])

    def noise(self) -> Interval[float] | None:
        """Its sd, if the best fit has noise."""
        best = self.choice.best
        terms = {term for term in best.candidate.terms if term.effect == "noise"}
        found = []
        for choice, fit, gain, *_ in self._judged:
            for term in terms & fit.candidate.terms:
                ratio = float(fit.theta[term.parameter])
                [error] = self.errors(
                    choice, ratio * gain[[LOG_AMPLITUDE]] + gain[[term.parameter]]
                )
                found.append(bands.root_band(math.exp(fit.theta[LOG_AMPLITUDE] / 2), ratio, error))
        return bands.hull(found) if found else None

    def lam(self) -> Interval[float] | None:
        """This moves the fitters' weights, so it must come last."""
        if not self.fitter.reverting:
            return None
        judged = [j for j in self._judged if j.sigma]
        errors = [self.errors(j.choice, j.gain[[LAM]], slow=True)[0] for j in judged]
        return bands.hull(
            [self._lam(j.choice, j.fit, e) for j, e in zip(judged, errors, strict=True)]
        )

    def _lam(self, choice: Choice, fit: Fit, error: Error) -> Interval[float]:
        """Its variance grows with λ, so the band is even about √λ."""
        fitter, lam = choice.fitter, float(fit.theta[LAM])
        reverts = lam > _PLAINLY_NOT * error.stderr and (
            lam > _PLAINLY_REVERTING * error.stderr or self._beats_a_walk(choice, fit)
        )
        at = max(lam, _VISIBLE / fitter.octaves.n)
        if at > lam:
            theta = fit.theta.copy()
            theta[LAM] = at
            fitter.weigh(theta)
            [error] = self.errors(choice, fitter.gain(fit.candidate, theta)[[LAM]], slow=True)
        root, half_width = math.sqrt(lam), error.half_width / (2 * math.sqrt(at))
        low = min(max(max(root - half_width, 0.0) ** 2, fitter.slowest), lam) if reverts else 0.0
        value = lam if lam > fitter.slowest else 0.0
        band = (
            np.array([value, low, min((root + half_width) ** 2, max(lam, MAX_LAM)), error.stderr])
            / self.dt
        )
        return Interval(*band.tolist())

    def _beats_a_walk(self, choice: Choice, fit: Fit) -> bool:
        """A likelihood ratio test against λ = 0, each side under its own weights."""
        fitter, candidate = choice.fitter, fit.candidate
        fitter.allow_for_unruliness(True)
        fitter.weigh(fit.theta)
        reverting = fitter.deviance(fitter.fit(candidate, fit.theta, 0))
        walk = fitter.fit(candidate, fit.theta, 3, fitter.slowest)
        fitter.weigh(walk.theta)
        walk = fitter.fit(candidate, walk.theta, 3, fitter.slowest)
        ratio = (fitter.deviance(walk) - reverting) / choice.widening**2
        fitter.allow_for_unruliness(False)
        known = fitter.hurst is not None
        return bands.reverts(ratio, float(walk.theta[HURST]), known, self.confidence)
