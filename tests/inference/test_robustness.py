"""`estimate` on anything that `update` accepts."""

import math

import msgspec
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fou_stream import FOU
from tests.helpers import fed, walk

SHAPES = {
    "noise": lambda n, rng: rng.standard_normal(n),
    "walk": lambda n, rng: rng.standard_normal(n).cumsum(),
    "smooth": lambda n, rng: rng.standard_normal(n).cumsum().cumsum() / n,
    "cauchy": lambda n, rng: rng.standard_cauchy(n).cumsum(),
    "flat": lambda n, rng: np.ones(n),
    "ramp": lambda n, rng: np.arange(n) ** float(rng.integers(1, 3)),
    "cycle": lambda n, rng: np.arange(n) % rng.integers(2, 9),
    "wave": lambda n, rng: np.sin(np.arange(n) * rng.random()),
    "blip": lambda n, rng: np.arange(n) == rng.integers(n),
    "holes": lambda n, rng: np.where(
        rng.random(n) < rng.random(), np.nan, rng.standard_normal(n).cumsum()
    ),
    "absent": lambda n, rng: np.full(n, np.nan),
}
PIECES = st.tuples(
    st.sampled_from(sorted(SHAPES)),
    st.integers(1, 60) | st.integers(1, 4000),
    st.sampled_from([1, 1, 1, 1e-160, 1e-100, 1e12, 1e90]),
)


def numbers(item):
    if isinstance(item, dict):
        item = list(item.values())
    if isinstance(item, list | tuple):
        return [number for child in item for number in numbers(child)]
    return [item] if isinstance(item, float) else []


@settings(max_examples=1500)
@given(
    st.lists(PIECES, min_size=1, max_size=3),
    st.sampled_from(["level", "level", "price", "increment", "counter"]),
    st.sampled_from([{}, {}, {"window": 40}, {"window": 500}, {"halflife": 16}, {"halflife": 300}]),
    st.sampled_from(
        [
            {},
            {},
            {"filter": "classical1"},
            {"filter": "daubechies4"},
            {"dt": 1e-9},
            {"mean": 3.0},
            {"period": 7.5},
            {"period": 100},
        ]
    ),
    st.sampled_from(
        [{}, {"method": "two_scale"}, {"noise": True}, {"scales": (2, 16)}, {"hurst": 0.5}]
    ),
    st.integers(0, 1000),
)
def test_there_is_always_a_finite_number_or_a_flag(pieces, kind, memory, other, options, seed):
    rng = np.random.default_rng(seed)
    values = np.concatenate(
        [np.clip(SHAPES[shape](n, rng) * size, -1e100, 1e100) for shape, n, size in pieces]
    )
    est = fed(np.abs(values) + 1e-300 if kind == "price" else values, kind=kind, **memory, **other)
    assert all(math.isfinite(x) for x in numbers(est.two_scale()))
    e = est.estimate(**options)
    if e is None:
        return
    assert all(math.isfinite(x) for x in numbers(msgspec.to_builtins(e)))
    assert e.hurst or e.flags & {"constant", "hurst_out_of_range"}
    assert e.alpha or "constant" in e.flags
    for band in filter(None, (e.hurst, e.sigma, e.lam, e.noise, e.alpha)):
        assert 0 <= band.low <= band.value <= band.high
    unproven = e.flags & {"no_mean_reversion", "reversion_broken"}
    assert bool(unproven) == (e.lam is not None and e.lam.low == 0)


def test_warm_up_ends_for_both_at_once():
    est = FOU()
    for i, x in enumerate(walk(30), 1):
        est.update(x)
        assert (est.two_scale() is None) == (est.estimate() is None) == (i < 22)
