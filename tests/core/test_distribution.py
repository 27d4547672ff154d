"""The digest of a stream's values, against NumPy's quantiles and SciPy's normal scores."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.traffic_feeds import fgn
from fou_stream import FOU
from fou_stream.core.layout import GROUPS, header_at
from fou_stream.core.native import pointer
from fou_stream.estimator import sums_of
from tests.helpers import fed


def shape_of(values, **settings):
    shape = header_at(pointer(sums_of(fed(values, kind="increment", **settings)))).shape
    return shape, *np.array([shape.values, shape.weights])[:, : int(shape.count)]


@pytest.mark.parametrize("n", [500, 20_000, 400_000])
def test_its_quantiles_are_those_of_the_values(n):
    values = np.random.default_rng(n).lognormal(size=n)
    shape, means, weights = shape_of(values)
    shares = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    found = np.interp(shares, (np.cumsum(weights) - weights / 2) / weights.sum(), means)
    assert shape.count <= GROUPS
    ranks = np.searchsorted(np.sort(values), found) / n
    assert stats.norm.ppf(ranks) == pytest.approx(stats.norm.ppf(shares), abs=0.15)


@pytest.mark.parametrize(
    "transform", [np.exp, lambda z: np.maximum(z, 1), lambda z: np.minimum(z, 0.5), np.sign]
)
def test_it_knows_how_much_is_linear_in_the_normal_values(transform):
    normal = np.random.default_rng(1).normal(size=20_000)
    shape, *_ = shape_of(transform(normal))
    assert shape.non_gaussian
    assert shape.linear == pytest.approx(
        np.corrcoef(normal, transform(normal))[0, 1] ** 2, abs=0.05
    )


def test_it_forgets_with_the_sums():
    rng = np.random.default_rng(2)
    values = np.append(rng.lognormal(size=5000), rng.normal(size=20_000))
    assert shape_of(values)[0].non_gaussian
    assert not shape_of(values, halflife=500)[0].non_gaussian
    assert not shape_of(values, window=5000)[0].non_gaussian


@pytest.mark.parametrize("memory", [{}, {"halflife": 700}, {"window": 1500}])
def test_skewed_amounts_go_on_from_a_snapshot_to_the_bit(memory):
    values = np.exp(fgn(6000, 0.8, np.random.default_rng(3)))
    values[2000:2040] = np.nan
    whole = fed(values[:3333], kind="increment", **memory)
    whole.forecast(1)
    restored = FOU.from_bytes(whole.to_bytes())
    whole.update_many(values[3333:])
    for x in values[3333:]:
        restored.update(x)
    assert restored.to_bytes() == whole.to_bytes()
    assert restored.forecast(5) == whole.forecast(5)


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_the_unit_does_not_matter(scale):
    values = np.exp(fgn(4000, 0.8, np.random.default_rng(4)))
    plain, scaled = (fed(x, kind="increment") for x in (values, scale * values))
    assert scaled.estimate().hurst.high == pytest.approx(plain.estimate().hurst.high, abs=1e-3)
    assert scaled.forecast(3).high == pytest.approx(scale * plain.forecast(3).high, rel=0.01)
