"""A stream's outline, against NumPy's means."""

import numpy as np
import pytest

from fou_stream.core.settings import Settings
from fou_stream.inference.options import Options
from fou_stream.survey.surveyed import Surveyed


@pytest.mark.parametrize("before", [3, 16, 100, 512])
def test_an_outline_that_was_shrunk_goes_on_with_the_means_of_its_groups(before):
    values = np.random.default_rng(before).standard_normal(1024)
    estimator = Surveyed(Settings(), Options(), 1024)
    estimator.update_many(values[:before])
    estimator.samples.shrink(16)
    estimator.update_many(values[before:])
    assert estimator.samples.means() == pytest.approx(values.reshape(16, -1).mean(axis=1))
