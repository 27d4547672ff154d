import contextlib
import json
import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fou_stream.feeds.messages.decoding import Decoder, Rejected

T = 1_734_652_800


def unpack(data):
    t, value = struct.unpack("<Id", data)
    return {"stream": "packed", "t": t, "value": value} if t else None


def ticks(message, record_key=None, **paths):
    found = Decoder(**paths)(json.dumps(message).encode(), record_key)
    return [
        tuple(part.tolist() if isinstance(part, np.ndarray) else part for part in tick)
        for tick in found
    ]


@pytest.mark.parametrize(
    ("message", "paths", "expected"),
    [
        ({"stream": "eth0", "t": T + 0.25, "value": 1514}, {}, [("eth0", 1514, T + 0.25)]),
        (2.5, {}, [("key", 2.5, None)]),
        ({"values": [1, "2"], "t": "2024-12-20T01:00:00+01:00"}, {}, [("key", [1, 2], T)]),
        (
            {"values": [1, 2], "t": [T * 10**9, str(T * 1000 + 500)]},
            {},
            [("key", [1, 2], [T, T + 0.5])],
        ),
        ([{"stream": 7, "value": 1}, {"value": 2}], {}, [("7", 1, None), ("key", 2, None)]),
        ({"value": 1, "t": 5}, {"time": "none"}, [("key", 1, None)]),
        ({"value": 1, "t": 5000}, {"time_format": "ms"}, [("key", 1, 5)]),
        ({"a.b": {"c": [3, 4]}}, {"value": "a.b.c.1"}, [("key", 4, None)]),
        (
            {
                "topic": "trade",
                "data": [{"s": "A", "p": "1.5"}, {"s": "B", "p": "2"}],
                "ts": T * 1000,
            },
            {"value": "data.*.p", "key": "data.*.s", "time": "ts"},
            [("A", 1.5, T), ("B", 2, T)],
        ),
    ],
)
def test_messages_give_their_ticks(message, paths, expected):
    assert ticks(message, b"key", **paths) == expected


@pytest.mark.parametrize("value", [None, math.nan, "NA", -200, "-200.0"])
def test_missing_values(value):
    assert math.isnan(ticks({"value": value}, missing=["-200"])[0][1])
    assert math.isnan(ticks({"values": [1, value]}, missing=["-200"])[0][1][1])


def test_a_decoder_reads_anything_else():
    decode = Decoder(decoder=f"{__name__}:unpack")
    assert decode(struct.pack("<Id", T, 1.5)) == [("packed", 1.5, T)]
    assert decode(struct.pack("<Id", 0, 1.5)) == []
    with pytest.raises(Rejected, match="the decoder raised"):
        decode(b"short")
    with pytest.raises(ValueError, match="cannot load the decoder"):
        Decoder(decoder="no_such_module:f")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" " * (1 << 20) + b"1", "1 MiB"),
        (b'{"a":' * 33 + b"1" + b"}" * 33, "32 levels"),
        (b'{"value": true}', "not a number"),
        (b'{"values": [1, [2]]}', "not a number"),
        (b'{"values": [1, 2], "t": [1]}', "time"),
        (b'{"value": 1, "stream": "' + b"x" * 1025 + b'"}', "1024"),
    ],
    ids=range(6),
)
def test_limits_and_bad_shapes_are_refused(data, cause):
    with pytest.raises(Rejected, match=cause):
        Decoder()(data)


def test_brackets_in_text_are_not_nesting():
    assert ticks({"stream": '["{' * 99, "value": 1}) == [('["{' * 99, 1, None)]


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.just(10**400)
    | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["stream", "t", "value", "values"]), inner)
    ),
    max_leaves=8,
)


@given(
    st.binary(max_size=40) | JSON.map(lambda item: json.dumps(item).encode()),
    st.sampled_from([None, "value.*.t", "0"]),
)
def test_any_bytes_give_ticks_or_a_rejection(data, path):
    with contextlib.suppress(Rejected):
        for name, value, time in Decoder(path)(data):
            assert name.encode()
            assert isinstance(value, float | np.ndarray)
            assert time is None or isinstance(time, float | np.ndarray)


def outcome(read):
    try:
        return repr([(name, np.array(x).tolist(), np.array(t).tolist()) for name, x, t in read()])
    except Rejected as error:
        return error.reason


NUMBER = st.floats() | st.integers(-(2**70), 2**70) | st.sampled_from([1.7e9, 1.7e12, 2**53 + 1])
FIELDS = {
    "stream": st.text(max_size=2) | st.sampled_from([None, 7, "\ud800", "x" * 1025]),
    "t": NUMBER | st.sampled_from([None, True, "2026-01-01T00:00Z", "soon", [1.0]]),
    "value": NUMBER | st.sampled_from([None, True, "1.5", [2.0]]),
    "values": st.lists(NUMBER | st.none(), max_size=2) | st.none(),
}


@settings(max_examples=500, derandomize=True)
@given(
    st.fixed_dictionaries({}, optional=FIELDS),
    st.sampled_from([None, b"key"]),
    st.sampled_from([None, "ms"]),
)
def test_the_quick_way_for_usual_messages_agrees_with_the_general_one(message, key, time_format):
    decoder, data = Decoder(time_format=time_format), json.dumps(message).encode()
    assert outcome(lambda: decoder(data, key)) == outcome(lambda: decoder.ticks(message, key))
