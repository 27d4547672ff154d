"""Reports, logs and clocks: what is made for people to read, and is easily taken for samples."""

import datetime
import json

import numpy as np
import pytest

from fou_stream.feeds.options import FeedError
from tests.feeds.test_layouts import ISO, MOMENTS, ONE, TIMES, A, B, table
from tests.feeds.test_tools import NANOSECONDS, SIZES, lines

ENDS = [moment + datetime.timedelta(minutes=1) for moment in MOMENTS]
RULED = {
    "Markdown": "| time | value |\n| --- | ---: |\n" + lines("| {} | {} |", ISO, A),
    "psql": " time | value\n------+------\n" + lines(" {} | {}", ISO, A) + "(120 rows)\n",
    "MySQL": "+---+---+\n| time | value |\n+---+---+\n"
    + lines("| {} | {} |", ISO, A)
    + "+---+---+\n120 rows in set (0.00 sec)\n",
    "DuckDB": "┌───┬───┐\n│ time │ value │\n│ timestamp │ double │\n├───┼───┤\n"
    + lines("│ {} │ {} │", ISO, A)
    + "├───┴───┤\n│ 120 rows  2 columns │\n└───────┘\n",
    "a grid": "+---+---+\n| time | value |\n+===+===+\n" + lines("| {} | {} |\n+---+---+", ISO, A),
    "rules alone": "====  ====\ntime  value\n====  ====\n"
    + lines("{}  {}", ISO, A)
    + "====  ====\n",
}


@pytest.mark.parametrize("name", RULED)
def test_a_ruled_table(read, name):
    assert read(RULED[name]) == ONE


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time;value", "{0:%d.%m.%Y %H:%M} Uhr;{2}"),
        ("time;value", "{0:%d/%m/%Y à %Hh%M};{2}"),
        ("time,value", "'{0:%F %T},{2}"),
        ("time,value", "{0:%F %R}-{1:%R},{2}"),
        ("From,To,value", "{0:%F %R},{1:%F %R},{2}"),
        ("Bis;Von;value", "{1:%F %R};{0:%F %R};{2}"),
        ("time,value", "{0:%F},{0:%T},{2}"),
    ],
)
def test_spellings_of_times(read, header, row):
    order = "day-first" if "%d" in row else None
    assert read(f"{header}\n" + lines(row, MOMENTS, ENDS, A), dates=order) == ONE


@pytest.mark.parametrize("form", ["{}- EUR", "{} EUR-", "{} -", "({}) €"])
def test_a_sign_that_follows_its_number(read, form):
    text = table("time;value", ISO, [form.format(x) for x in B], between=";")
    assert read(text) == {"value": ([-x for x in B], TIMES)}


@pytest.mark.parametrize("caption", ["Total", "Gesamt:", "everything", "Average"])
def test_a_total_is_left_out_and_its_line_is_named(read, caption):
    last = np.mean(SIZES) if caption == "Average" else sum(SIZES)
    text = table("item,requests", [*(f"run {i}" for i in range(120)), caption], [*SIZES, last])
    assert read(text) == {"requests": (SIZES, [])}
    assert "a total or a summary of other rows (first at line 122)" in read.said


def test_subtotals_with_a_date(read):
    rows = [f"{t},{x}\n" + f"{t[:10]} Total,9999\n" * (t[-5:] == "59:00") for t, x in zip(ISO, A)]  # noqa: B905
    assert read("time,value\n" + "".join(rows)) == ONE


def test_an_epoch_whose_unit_changes(read):
    stamps = [int(t) * (1000 if i < 70 else 10**6) for i, t in enumerate(TIMES)]
    assert read(table("time,value", stamps, A)) == ONE


@pytest.mark.parametrize("start", ["{0} ", "{0}\t", "{1:%FT%TZ} INFO ", "[{1:%F %T}] app: "])
def test_a_stamp_and_then_json(read, start):
    text = lines(start + '{{"sym":"A","price":{2}}}', NANOSECONDS, MOMENTS, A)
    assert list(read(text).values()) == [(A, TIMES)]


@pytest.mark.parametrize("header", ["", "arrival_time\n"])
@pytest.mark.parametrize("origin", [0, 1.7e9])
@pytest.mark.parametrize("kind", [None, "event"])
def test_times_alone_are_events(read, header, origin, kind):
    times = (origin + np.random.default_rng(0).exponential(size=500).cumsum()).round(4).tolist()
    assert read(header + lines("{}", times), kind=kind) == {"events": ([1] * 500, times)}
    assert read.feed.kind == "event"


def test_a_counter_alone_is_no_clock(read):
    totals = np.cumsum(np.add(SIZES, 9000)).tolist()
    assert list(read(lines("{}", totals)).values()) == [(totals, [])]


def test_a_second_clock_is_no_stream(read):
    text = table("time,receive_time,load", TIMES, np.add(TIMES, np.divide(SIZES, 1e4)), A)
    assert read(text) == {"load": (A, TIMES)}


@pytest.mark.parametrize("prefix", ["eth0:  ", "Thu Mar  7 19:36:10 2024 "])
def test_iperf_with_a_prefix_on_each_line(read, prefix):
    row = prefix + "[  5] {}.00-{}.00  sec  11 MBytes  {} bits/sec  0  4 KBytes"
    text = f"{prefix}Connecting to host a\n" + lines(row, range(120), range(1, 121), SIZES)
    assert list(read(text).values()) == [(SIZES, list(range(120)))]


def test_what_iperf_omits_is_left_out(read):
    sums = [{"start": i, "bits_per_second": 1, "omitted": True} for i in range(3)]
    sums += [{"start": i, "bits_per_second": x, "omitted": False} for i, x in enumerate(SIZES)]
    document = json.dumps({"intervals": [{"sum": each} for each in sums]}, indent=1)
    assert list(read(document).values()) == [(SIZES, list(range(120)))]


def test_replies_of_ping_are_timed_by_their_requests(read):
    trips = [size / 10 for size in SIZES]
    replies = sorted((1.7e9 + 0.2 * i + trip / 1000, i, trip) for i, trip in enumerate(trips))
    reply = "[{:.6f}] 64 bytes from 192.0.2.1: icmp_seq={} ttl=60 time={} ms"
    [(values, times)] = read(lines(reply, *zip(*replies, strict=True))).values()
    assert (values, read.feed.kind) == (trips, "increment")
    assert np.diff(times) == pytest.approx(0.2, abs=1e-5)


@pytest.mark.parametrize(
    "start",
    [
        '<!DOCTYPE rrd SYSTEM "rrdtool.dtd">\n<!-- Round Robin Database Dump -->\n<rrd>',
        '<!-- Round Robin Database Dump -->\n<rrd xmlns="urn:rrd"\n\tversion="3">',
    ],
)
def test_a_dump_of_rrdtool_gives_its_finest_means(read, start):
    def archive(function, steps, values):
        rows = lines("<!-- a date --> <row><v>{}</v></row>", values)
        return f"<rra><cf>{function}</cf><pdp_per_row>{steps}</pdp_per_row><database>{rows}"

    archives = archive("MAX", 1, B), archive("AVERAGE", 6, B), archive("AVERAGE", 1, ["NaN", *A])
    text = f'<?xml version="1.0"?>\n{start}<step>60</step><lastupdate>{TIMES[-1] + 7}</lastupdate>'
    text += "<ds><name> value </name></ds>" + "</database></rra>".join([*archives, "</rrd>"])
    assert read(text) == ONE


def test_a_legend_that_rrdtool_has_not_escaped(read):
    text = f"<xport><meta><start>{TIMES[0]}</start><step>60</step><legend><entry>R&D <in></entry>"
    text += f"</legend></meta><data>{lines('<row><v>{}</v></row>', A)}</data></xport>"
    assert read(text) == {"R&D <in>": (A, TIMES)}


def test_other_xml_is_refused(read):
    with pytest.raises(FeedError, match="is XML"):
        read('<?xml version="1.0"?>\n<rows>\n' + lines("<v> {} </v>", A) + "</rows>\n")
