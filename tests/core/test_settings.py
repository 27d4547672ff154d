import math

import numpy as np
import pytest

from fou_stream import FOU
from fou_stream.core.filters import resolve
from tests import reference
from tests.helpers import fed, near, walk


def test_named_filters_are_the_papers():
    assert resolve("daubechies2").coefficients == pytest.approx(reference.DAUBECHIES2, abs=1e-15)
    assert resolve("classical1").coefficients == (-0.5, 0.5)
    assert resolve("classical2").coefficients == (-0.25, 0.5, -0.25)


@pytest.mark.parametrize("order", [1, 3, 4, 10, 20])
def test_daubechies_filters_are_orthogonal_and_have_their_order(order):
    a = np.array(resolve(f"daubechies{order}").coefficients)
    assert np.correlate(a, a, "full")[len(a) - 1 :: 2] == pytest.approx(
        [0.5] + [0] * (order - 1), abs=1e-9
    )
    k = np.linspace(-1, 1, len(a))
    assert [a @ k**power for power in range(order)] == pytest.approx([0] * order, abs=1e-9)


@pytest.mark.parametrize("name", ["classical63", "daubechies20"])
@pytest.mark.parametrize("memory", [{}, {"window": 200}, {"halflife": 128}])
def test_the_longest_filters_work(name, memory):
    path, a = walk(3000, 3), resolve(name).coefficients
    expected = reference.two_scale(
        path[-memory.get("window", 0) :], a, halflife=memory.get("halflife")
    )
    est = fed(path, filter=name, **memory)
    assert est.two_scale() == near(expected, 1e-7)
    assert est.estimate() is not None


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"dt": 0}, "dt"),
        ({"dt": math.nan}, "dt"),
        ({"dt": "1"}, "dt"),
        ({"kind": "prices"}, "kind"),
        ({"window": 5}, "window"),
        ({"window": 100.5}, "whole"),
        ({"window": 10**9}, "1e\\+08"),
        ({"window": 100, "halflife": 100}, "not both"),
        ({"halflife": -1}, "halflife"),
        ({"filter": "haar"}, "unknown filter"),
        ({"filter": [1, 1]}, "sum to 0"),
        ({"filter": [0, 0]}, "largest"),
        ({"filter": [1, math.nan]}, "largest"),
        ({"filter": 3}, "list"),
        ({"filter": [1, -1] * 40}, "64"),
        ({"max_gap": 0.1}, "max_gap"),
        ({"spikes": 1}, "spikes"),
        ({"kind": "price", "mean": 0}, "mean"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        FOU(**settings)


@pytest.mark.parametrize(
    "bad", [math.inf, -1e200, 10**400, "1.5", b"1", [1.0], 1j, object(), -3.0, 0]
)
def test_an_unusable_value_changes_nothing(bad):
    est = fed(np.exp(walk(100) / 100), kind="price")
    before = est.to_bytes()
    with pytest.raises(ValueError, match=r"value|price"):
        est.update(bad)
    with pytest.raises(ValueError, match=r"position 2|one-dimensional"):
        est.update_many([1.0, 2.0, bad])
    assert est.to_bytes() == before


@pytest.mark.parametrize("bad", [math.nan, math.inf, "noon", np.datetime64("NaT")])
def test_an_unusable_time_changes_nothing(bad):
    est = fed(walk(100), np.arange(100))
    before = est.to_bytes()
    with pytest.raises(ValueError, match="time"):
        est.update(1.0, bad)
    with pytest.raises(ValueError, match=r"position 1.*time"):
        est.update_many([1.0, 2.0], [100, bad])
    with pytest.raises(ValueError, match="2 values but 1 times"):
        est.update_many([1.0, 2.0], [100])
    assert est.to_bytes() == before


@pytest.mark.parametrize(
    "arguments",
    [{"method": "dfa"}, {"confidence": 95}, {"scales": 8}, {"scales": (8, 9)}, {"scales": (0, 8)},
     {"method": "two_scale", "noise": True}],
)  # fmt: skip
def test_bad_arguments_of_estimate_are_refused_even_during_warm_up(arguments):
    with pytest.raises(ValueError, match=r"method|confidence|scale"):
        FOU().estimate(**arguments)
