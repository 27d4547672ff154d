import contextlib
import copy
import itertools
import pickle
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fou_stream import FOU, HurstDrift
from fou_stream.core.state import snapshot
from tests.helpers import fed, walk

PATH = walk(6000) + 1000
ESTIMATORS = [
    {},
    {"window": 777},
    {"halflife": 50, "kind": "price", "spikes": 5},
    {"filter": (1, -2, 1), "kind": "counter"},
    {"period": 7.5, "max_gap": 1},
    {"period": 5000, "kind": "increment", "log": True},
]
ROUTES = [
    lambda est: type(est).from_bytes(est.to_bytes()),
    lambda est: pickle.loads(pickle.dumps(est)),
    lambda est: pickle.loads(pickle.dumps(est, protocol=0)),
    copy.copy,
    copy.deepcopy,
]


class Tagged(FOU):
    def __init__(self, tag):
        super().__init__(window=100)
        self.tag = tag


def resealed(data):
    return bytes(data[:-4]) + struct.pack("<I", zlib.crc32(data[:-4]))


@pytest.mark.parametrize("arguments", ESTIMATORS)
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("cut", [0, 5, 64, 1000, 4096])
def test_a_restored_estimator_continues_bit_for_bit(arguments, route, cut):
    original = fed(PATH[:cut], **arguments)
    restored = route(original)
    for est in (original, restored):
        est.update_many(PATH[cut : cut + 900])
    assert (
        restored.to_bytes() == original.to_bytes() == fed(PATH[: cut + 900], **arguments).to_bytes()
    )
    assert (restored.two_scale(), restored.estimate()) == (
        original.two_scale(),
        original.estimate(),
    )


def test_a_subclass_keeps_its_own_attributes():
    est = Tagged("eth0")
    est.update_many(PATH)
    restored = pickle.loads(pickle.dumps(est))
    assert (type(restored), restored.tag, restored.two_scale()) == (Tagged, "eth0", est.two_scale())


def test_every_damaged_byte_and_every_cut_is_noticed():
    data = fed(PATH, window=40).to_bytes()
    for i in range(len(data)):
        for damaged in (data[:i], data[:i] + bytes([data[i] ^ 0x10]) + data[i + 1 :]):
            with pytest.raises(ValueError, match="snapshot"):
                FOU.from_bytes(damaged)


def test_other_things_are_not_taken_for_a_snapshot():
    data = FOU().to_bytes()
    with pytest.raises(ValueError, match=r"version 9.*upgrade"):
        FOU.from_bytes(resealed(data[:4] + b"\x09" + data[5:]))
    with pytest.raises(ValueError, match="another kind"):
        FOU.from_bytes(HurstDrift().to_bytes())
    with pytest.raises(ValueError, match="bytes, not str"):
        FOU.from_bytes("state.bin")


@settings(max_examples=400)
@given(
    st.sampled_from(ESTIMATORS),
    st.integers(0, 10**6),
    st.sampled_from([-1.0, 0.0, 3.0, 1e6, 2.0**53, np.nan]),
)
def test_a_wrong_number_under_a_good_checksum_cannot_corrupt_memory(arguments, place, number):
    data = bytearray(fed(PATH[:60], np.arange(60), **arguments).to_bytes())
    start = 16 + struct.unpack_from("<H", data, 6)[0]
    struct.pack_into("<d", data, start + 8 * (place % ((len(data) - 4 - start) // 8)), number)
    with contextlib.suppress(ValueError):
        est = FOU.from_bytes(resealed(data))
        before = est.counts["ticks"]
        est.update_many(PATH[:2000], 59 + np.arange(2000))
        assert est.counts["ticks"] == before + 2000


@pytest.mark.parametrize("kind", ["level", "price", "counter", "event"])
def test_no_number_in_the_grid_makes_a_tick_fill_in_steps_without_end(kind):
    saved = snapshot.unpack(snapshot.ESTIMATOR, fed([1, 2, 3], [0, 1, 2], kind=kind).to_bytes())
    grid = saved.parts["grid"]
    for place, number in itertools.product(range(len(grid)), [np.inf, -np.inf, -1e18, 2.0**53]):
        saved.parts["grid"] = np.where(np.arange(len(grid)) == place, number, grid)
        with contextlib.suppress(ValueError):
            est = FOU.from_bytes(snapshot.pack(snapshot.ESTIMATOR, saved))
            est.update_many([4, 5, 6], [3, 5, 6])
            assert est.counts["ticks"] == 6
