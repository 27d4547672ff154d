"""A stream's `Settings` and the `Options` of a fit, as numbers that can be read without the GIL."""

from math import exp, floor

import cython
import numpy as np

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import NAN, pointer, shift, whole
from fou_stream.core.settings import Settings
from fou_stream.inference.closed_form import ClosedForm
from fou_stream.inference.model.effects import EFFECTS, effect_bits
from fou_stream.inference.model.moments import describe_filter
from fou_stream.inference.model.records import Design
from fou_stream.inference.numerics.distributions import (
    LEAST_FREEDOM,
    STUDENT_STEPS,
    log_student_quantiles,
    normal_quantile,
)
from fou_stream.inference.options import Options, octaves_within


class Request:
    """All parts of one `Reporter` share it, and `ask` changes it between fits."""

    def __init__(self) -> None:
        self._asked: tuple[Settings, Options] | None = None
        self.design = Design()  # as far as the settings give it
        self.logarithmic = self.all_history = False
        self.dt = self.mean = NAN
        self.form = ClosedForm(Settings())
        self._gains = self._quantiles = np.zeros(1)
        self.gains = pointer(self._gains)  # the filter's, from `quadrature`

        self.closed_form = self.recent = self.kind_found = False
        self.hurst = NAN  # if it is known
        self.z = NAN  # the normal quantile of the confidence
        self.quantiles = pointer(self._quantiles)
        self.tabulated = False
        self.first = self.last = 0  # of the octaves that may be fitted
        self.scales_given = self.finds_effects = False
        self.required = self.allowed = 0  # effects

    def ask(self, settings: Settings, options: Options) -> None:
        if (settings, options) == self._asked:
            return
        if "cycle" in options.required and not settings.period:
            raise ValueError("the effect 'cycle' needs the estimator to have a period")
        if "wandering_mean" in options.required and settings.amounts:
            raise ValueError(
                "the effect 'wandering_mean' is for a path; amounts have 'level_shift'"
            )
        self._asked = None
        self.logarithmic = settings.logarithmic
        self.all_history = not (settings.window or settings.halflife)
        self.dt = settings.dt
        self.mean = NAN if settings.mean is None else settings.mean
        self.form = ClosedForm(settings)
        self._gains = describe_filter(self.design, settings)
        self.gains = pointer(self._gains)

        self.closed_form = options.method == "two_scale"
        self.recent, self.kind_found = bool(options.recent), options.kind_found
        self.hurst = options.hurst or NAN
        self.z = normal_quantile(options.confidence)
        self.tabulated = False
        self.first, self.last = octaves_within(options.scales, MAX_ROWS)
        self.scales_given = options.scales is not None
        # The closed form stays the paper's formula, on the sums as they are.
        self.finds_effects = options.effects is None and not self.closed_form
        self.required = effect_bits(options.required)
        self.allowed = 0 if self.closed_form else effect_bits(filter(options.allows, EFFECTS))
        self._asked = settings, options

    def student(self, freedom: float) -> float:
        """The quantile of Student's t that corresponds to `z`."""
        if not self.tabulated:
            with cython.gil:
                self._quantiles = log_student_quantiles(self.z)
                self.quantiles = pointer(self._quantiles)
            self.tabulated = True
        place = STUDENT_STEPS * LEAST_FREEDOM / max(LEAST_FREEDOM, freedom)
        near = shift(self.quantiles, whole(place))
        return exp(near[0] + (place - floor(place)) * (near[1] - near[0]))
