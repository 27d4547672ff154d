"""What network tools write opens as it is."""

import datetime
import json

import numpy as np
import pytest

from fou_stream import analyze
from fou_stream.feeds.messages.decoding import Decoder
from tests.feeds.test_layouts import MOMENTS, TIMES, A, B

SIZES = np.random.default_rng(0).integers(1, 9000, 120).tolist()
NANOSECONDS = [int(t) * 10**9 for t in TIMES]


def lines(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=False))


def test_zeek(read):
    head = "#separator \\x09\n#path\tconn\n#fields\tts\tuid\tid.orig_p\torig_bytes\tresp_bytes\n"
    head += "#types\ttime\tstring\tport\tcount\tcount\n"
    body = lines("{0:.6f}\tC{1}\t4{1}\t-\t{2}", TIMES, range(120), SIZES)
    found = read(head + body + "#close\t2024-03-06-01-00-00\n")
    assert found == {"orig_bytes": ([0] * 120, TIMES), "resp_bytes": (SIZES, TIMES)}
    assert read.feed.kind == "event"


@pytest.mark.parametrize(
    "form",
    [
        '192.0.2.1 - - [{:%d/%b/%Y:%T} +0000] "GET / HTTP/1.1" 200 {}',
        'a.test:80 ::1 - bo [{:%d/%b/%Y:%T} +0000] "GET /?a=1 HTTP/2" 304 {} "-" "A \\"b\\" 1.0"',
    ],
)
def test_an_access_log_in_which_an_event_without_a_size_adds_nothing(read, form):
    found = read(lines(form, MOMENTS, ["-", *SIZES[1:]]))
    assert found == {"bytes": ([0, *SIZES[1:]], TIMES)}
    assert read.feed.kind == "event"


def test_events_are_not_summed_over_steps_finer_than_their_clock(read):
    seconds = [MOMENTS[0] + datetime.timedelta(seconds=i // 500) for i in range(5000)]
    found = read(
        lines('::1 - - [{:%d/%b/%Y:%T} +0000] "GET / HTTP/1.1" 200 {}', seconds, SIZES * 50)
    )
    assert analyze(*found["bytes"], kind=read.feed.kind).settings["dt"] == 1


@pytest.mark.parametrize(
    "reply",
    [
        "64 bytes from 192.0.2.1: icmp_seq={} ttl=60 time={} ms",
        "64 bytes from a.example (2001:db8::1): icmp_seq={} ttl=60 time={} ms",
        "64 bytes from 192.0.2.1: seq={} ttl=60 time={} ms",
    ],
)
def test_ping_whose_lost_packets_are_missing_and_whose_numbers_wrap(read, reply):
    sent = [i for i in range(65_500, 65_620) if i % 25]
    text = "PING a (192.0.2.1) 56(84) bytes of data.\n" + lines(reply, np.mod(sent, 65_536), B)
    [(values, times)] = read(text + "\nrtt min/avg/max/mdev = 1.0/2.0/3.0/1.0 ms\n").values()
    assert (values, np.diff(times).tolist()) == (B[: len(sent)], np.diff(sent).tolist())


def test_ping_on_windows(read):
    text = lines("Reply from 192.0.2.1: bytes=32 time={}ms TTL=57", SIZES[:60])
    [(values, times)] = read(text + "Request timed out.\n" + text).values()
    assert (values, times[60] - times[59]) == (SIZES[:60] * 2, 2)


def test_iperf(read):
    intervals = [
        {"streams": [{"socket": 5}], "sum": {"start": i, "end": i + 1, "bits_per_second": 1e6 * x}}
        for i, x in enumerate(SIZES)
    ]
    about = {f"setting {i}": i for i in range(30)}
    document = json.dumps({"start": about, "intervals": intervals, "end": about}, indent=1)
    text = "[ ID] Interval  Transfer  Bitrate\n"
    text += lines(
        "[  5] {}.00-{}.00  sec  11 MBytes  {} Mbits/sec  0  4 KBytes",
        range(120),
        range(1, 121),
        SIZES,
    )
    text += "[  5]   0.00-120.00  sec  1.1 GBytes  941 Mbits/sec  0   sender\n"
    for content in (document, text):
        assert list(read(content).values()) == [([1e6 * x for x in SIZES], list(range(120)))]
        assert read.feed.kind == "increment"


META = {"start": int(TIMES[0]), "step": 60, "legend": ["a.x", "b.x"]}
SERIES = {
    "rrdtool's JSON": json.dumps({"about": "", "meta": META, "data": list(zip(A, B, strict=True))}),
    "with its times": json.dumps(
        {"meta": META, "data": list(zip(map(str, TIMES), A, B, strict=True))}
    ),
    "rrdtool's XML": '<?xml version="1.0" encoding="ISO-8859-1"?>\n\n<xport><meta>'
    f"<start>{META['start']}</start><step>60</step>"
    "<legend><entry>a.x</entry><entry>b.x</entry></legend></meta>"
    f"<data>{lines('<row><v>{:e}</v><v>{:e}</v></row>', A, B)}</data></xport>",
    "Graphite's JSON": json.dumps(
        [
            {"target": name, "tags": {"name": name}, "datapoints": list(zip(x, TIMES, strict=True))}
            for name, x in (("a.x", A), ("b.x", B))
        ]
    ),
    "Graphite's raw": lines(
        f"{{}},{TIMES[0]:.0f},{TIMES[-1] + 60:.0f},60|{{}}",
        META["legend"],
        (",".join(map(str, x)) for x in (A, B)),
    ),
    "Graphite's CSV": lines("a.x,{:%F %T},{}", MOMENTS, A) + lines("b.x,{:%F %T},{}", MOMENTS, B),
    "carbon's lines": lines("a.x {1} {0:.0f}\nb.x {2} {0:.0f}", TIMES, A, B),
    "VictoriaMetrics": "".join(
        json.dumps(
            {"metric": {"__name__": name}, "values": x, "timestamps": [1000 * t for t in TIMES]}
        )
        + "\n"
        for name, x in (("a.x", A), ("b.x", B))
    ),
}


@pytest.mark.parametrize("name", SERIES)
def test_series_within_a_document(read, name):
    assert read(SERIES[name]) == {"a.x": (A, TIMES), "b.x": (B, TIMES)}


def test_histograms_are_named_and_a_warning_is_shown(read):
    result = [
        {"metric": {"a": "h"}, "histograms": [[1, {"count": "1"}]]},
        {"metric": {"a": "b"}, "values": list(zip(TIMES, map(str, A), strict=True))},
    ]
    answer = {
        "status": "success",
        "warnings": ["cut short"],
        "data": {"resultType": "matrix", "result": result},
    }
    assert read(json.dumps(answer)) == {'{a="b"}': (A, TIMES)}
    assert 'histograms of {a="h"}' in read.said
    assert "the server warned: cut short" in read.said


@pytest.mark.parametrize("word", ["series", "name", "timestamp", "fields", "tags"])
def test_a_tag_or_a_field_may_have_any_name(read, word):
    text = lines(
        f"m,host=a,{word}=x v={{1}} {{0}}\nm,host=b,{word}=x v={{2}} {{0}}", NANOSECONDS, A, B
    )
    assert list(read(text).values()) == [(A, TIMES), (B, TIMES)]
    text = lines(f"m v={{1}},{word}={{2}} {{0}}", NANOSECONDS, A, B)
    assert read(text) == {"m/v": (A, TIMES), f"m/{word}": (B, TIMES)}


def test_an_export_of_influxdb_with_a_string_on_two_lines(read):
    text = '# DDL\nCREATE DATABASE "t" WITH NAME "autogen"\n# DML\n'
    text += lines('m v={1},note="two\nlines, \\"x=1" {0}', NANOSECONDS, A)
    assert read(text) == {"m/v": (A, TIMES)}
    assert [value for _, value, _ in Decoder()(text.encode())] == A
