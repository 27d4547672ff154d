"""One table, saved in the many ways that people save tables. Each must give the same ticks."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from fou_stream import analyze, simulate
from fou_stream.feeds.formats.json import documents as json_format
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.sources import source
from tests.feeds.conftest import step_of
from tests.helpers import fed

VALUES = simulate(400, hurst=0.6, lam=0.05, mean=1000, sigma=40, seed=1).round(2)
TIMES = pd.date_range("2024-03-10", periods=400, freq="h")
SECONDS = ((TIMES - pd.Timestamp(0)) / pd.Timedelta("1s")).to_numpy()
FRAME = pd.DataFrame({"time": TIMES, "value": VALUES})


def table(
    time="%Y-%m-%d %H:%M:%S", number="{:.2f}".format, sep=",", header=("time", "value"), end="\n"
):
    stamps = map(time, SECONDS) if callable(time) else TIMES.strftime(time)
    rows = [header] * bool(header) + [(t, number(x)) for t, x in zip(stamps, VALUES, strict=True)]
    return "".join(sep.join(row) + end for row in rows)


def local(seconds, zone, pattern):
    return pd.Timestamp(seconds, unit="s", tz=zone).strftime(pattern)


def comma(x):
    return f"{x:.2f}".replace(".", ",")


def edited(edit, text=None):
    return "\n".join(edit((text or table()).splitlines())) + "\n"


SAME = {
    "plain": table(),
    "tabs": table(sep="\t"),
    "pipes": table(sep="|"),
    "blanks": table("  %Y-%m-%dT%H:%M:%S", sep="   "),
    "space after comma": table(sep=", "),
    "quoted": table('"%Y-%m-%d %H:%M:%S"', '"{:.2f}"'.format, header=('"time"', '"value"')),
    "decimal commas": table(number=comma, sep=";"),
    "three decimals": table(number=lambda x: comma(x) + "0", sep=";"),
    "quoted decimal commas": table(number=lambda x: f'"{comma(x)}"'),
    "blanks and decimal commas": table("{:.0f}".format, comma, " "),
    "thousands": table(number='"{:,.2f}"'.format),
    "german thousands": table(
        number=lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "."), sep=";"
    ),
    "french thousands": table(
        number=lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "\u202f"), sep=";"
    ),
    "swiss thousands": table(number=lambda x: f"{x:_.2f}".replace("_", "'"), sep=";"),
    "currency": table(number="${:.2f}".format),
    "exponent": table(number="{:.5E}".format),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "no last newline": table()[:-1],
    "trailing delimiter": table(end=",\n"),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table(sep="\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-be"),
    "gzip": gzip.compress(table().encode("utf-16")),
    "upper case": table(header=("TIME", "VALUE")),
    "no header": table(header=()),
    "no header, epoch": table("{:.0f}".format, header=()),
    "pandas series": table(header=("", "0")),
    "titles": "Report for 2024\nExported by the plant, 12 March\n\n" + table(),
    "padded title": "Report,\n,\n" + table(),
    "excel hint": "sep=;\n" + table(sep=";"),
    "commented header": "# made by a logger\n# " + table(),
    "units row": edited(lambda rows: [rows[0], "UTC,kPa", *rows[1:]]),
    "empty rows": edited(lambda rows: [*rows[:99], "", ",", "   ", *rows[99:], ",", ""]),
    "comment and header again": edited(lambda rows: [*rows[:99], "# restart", rows[0], *rows[99:]]),
    "footer": table() + "Total,401234.5\nSource: the plant\n",
    "newest first": edited(lambda rows: [rows[0], *rows[:0:-1]]),
    "row numbers": edited(lambda rows: [f"{i or ''},{row}" for i, row in enumerate(rows)]),
    "a note with a line break": edited(
        lambda rows: [
            f'{row},"a\nb{i}"' if i == 150 else f"{row},n{i}" for i, row in enumerate(rows)
        ]
    ),
    "iso z": table("%Y-%m-%dT%H:%M:%S.000Z"),
    "iso offset": table(lambda s: pd.Timestamp(s, unit="s", tz="America/New_York").isoformat()),
    "named zone": table(
        lambda s: f"{pd.Timestamp(s, unit='s', tz='America/New_York'):%Y-%m-%d %H:%M %Z}"
    ),
    **{
        f"epoch {zeros}": table(lambda s, zeros=zeros: f"{s:.0f}{zeros}")
        for zeros in (".0", "000", "000000", "000000000")
    },
    "compact": table("%Y%m%d%H%M%S"),
    "compact iso": table("%Y%m%dT%H%M%S"),
    "day first": table("%d/%m/%Y %H:%M"),
    "month first": table("%m/%d/%Y %I:%M:%S %p"),
    "dots, short year": table("%d.%m.%y %H:%M"),
    "year and slashes": table("%Y/%m/%d %H:%M"),
    "month name": table("%d %b %Y %H:%M"),
    "long month name": table('"%B %d, %Y %H:%M"'),
    "two columns": table("%d/%m/%Y,%H.%M.%S", header=("Date", "Time", "value")),
    "two compact columns": table("%Y%m%d,%H%M%S", header=("Date", "Time", "value")),
    "spreadsheet days": table(lambda s: f"{s / 86_400 + 25_569:.10f}", header=("date", "value")),
    "json lines": "".join(
        json.dumps({"t": t, "value": x}) + "\n\n" for t, x in zip(SECONDS, VALUES, strict=True)
    ),
    "json list": json.dumps(
        [{"Time": t.isoformat(), "px": str(x)} for t, x in zip(TIMES, VALUES, strict=True)],
        indent=1,
    ),
    "prometheus": json.dumps(
        {
            "status": "success",
            "data": {
                "resultType": "matrix",
                "result": [
                    {
                        "metric": {"job": "a"},
                        "values": [
                            [t, str(x)] for t, x in zip(SECONDS[half], VALUES[half], strict=True)
                        ],
                    }
                    for half in (slice(200, None), slice(200))
                ],
            },
        }
    ),
    "shuffled": edited(lambda rows: [rows[0], *np.random.default_rng(0).permutation(rows[1:])]),
    "halves swapped": edited(lambda rows: [rows[0], *rows[201:], *rows[1:201]]),
    **{
        f"zone {suffix}": table(lambda s, z=zone, f=suffix: local(s, z, f"%Y-%m-%d %H:%M:%S{f}"))
        for zone, suffix in [
            ("America/New_York", " ET"),
            ("America/New_York", " America/New_York"),
            ("Europe/Paris", "%z[Europe/Paris]"),
            ("Europe/Paris", " UTC+1"),
            ("UTC", " +0000 UTC"),
            ("UTC", ":000"),
        ]
    },
    "as date prints it": table("%a %b %e %H:%M:%S UTC %Y"),
    "the same between blanks": table("%a %b %e %H:%M:%S UTC %Y", sep=" ", header=()),
    "as in a file's name": table("%Y-%m-%d_%H-%M-%S"),
    "compact with milliseconds": table("%Y%m%d %H%M%S000"),
    "in brackets": table("[%Y-%m-%d %H:%M:%S]", sep=" ", header=()),
    "rrdtool": "   value\n\n" + table("{:.0f}:".format, "{:.10e}".format, " ", ()),
    "calendar columns": table("%Y,%-m,%-d,%-H", header=("year", "month", "day", "hour", "value")),
    "date and hour": table("%Y-%m-%d,%-H", header=("date", "hour", "value")),
    "stooq": table("%Y%m%d,%H%M%S", header=("<DATE>", "<TIME>", "<CLOSE>")),
    "days under time": table(lambda s: f"{s / 86_400 + 25_569:.10f}"),
    "an id before the time": edited(
        lambda rows: [f"{1000 + i},{row}" for i, row in enumerate(rows)],
        table("{:.0f}000".format, header=()),
    ),
    "units": table(number="{:.2f} °C".format),
    "row names of R": edited(
        lambda rows: [rows[0], *(f'"{i}",{r}' for i, r in enumerate(rows[1:]))]
    ),
    "a cut last line": table() + "2024-03-26 16:00:00,9",
    "a last line cut in its time": table() + "2024-03-26 1",
    "json pairs": json.dumps(np.c_[SECONDS, VALUES].tolist()),
    "json columns": json.dumps({"s": "ok", "t": SECONDS.tolist(), "c": VALUES.tolist()}),
    **{
        f"json {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("records", "columns", "split", "table")
    },
    "json with local dates": "".join(
        json.dumps({"when": f"{t:%d.%m.%Y %H:%M}", "x": x}) + "\n"
        for t, x in zip(TIMES, VALUES, strict=True)
    ),
    "parquet": pd.DataFrame({"value": VALUES}, index=TIMES).to_parquet(),
    "gzipped parquet": gzip.compress(
        pd.DataFrame({"ts": SECONDS.astype(int) * 1000, "x": VALUES}).to_parquet()
    ),
}


@pytest.mark.parametrize("block", [1 << 21, 5003])
@pytest.mark.parametrize("name", SAME)
def test_each_spelling_gives_the_same_ticks(read, monkeypatch, name, block):
    monkeypatch.setattr(source, "_BLOCK_BYTES", block)
    monkeypatch.setattr(json_format, "_PIECE_BYTES", block // 4)
    [(values, times)] = read(SAME[name]).values()
    assert (values, times, step_of((values, times))) == (VALUES.tolist(), SECONDS.tolist(), 3600)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Température °C", "cp1252"),
        ("Температура воздуха", "cp1251"),
        ("気温と湿度の測定値です", "cp932"),
    ],
)
def test_legacy_code_pages_keep_the_names(read, name, encoding):
    content = table(header=("time", name)).encode(encoding)
    assert list(read(content)) == list(read(content, encoding=encoding)) == [name]


@pytest.mark.parametrize(
    "marker",
    [
        "",
        ".",
        "NA",
        "n/a",
        "null",
        "undefined",
        "NaN",
        "#N/A",
        "#DIV/0!",
        "-999",
        "-999.0",
        "offline",
    ],
)
@pytest.mark.parametrize("row", [1, 100])
def test_missing_markers(read, marker, row):
    text = edited(
        lambda rows: [f"{line[:20]}{marker}" if i == row else line for i, line in enumerate(rows)]
    )
    values, _ = read(text, missing=("-999", "offline"))["value"]
    np.testing.assert_array_equal(values, np.where(np.arange(400) == row - 1, np.nan, VALUES))


@pytest.mark.parametrize("head", ["", "x\n", "Pressure in the tank\n\nx\n"])
@pytest.mark.parametrize("number", ["{:.2f}".format, comma, "{:.2f},".format])
def test_one_column(read, head, number):
    rows = [number(x) for x in VALUES]
    [(values, times)] = read(head + "\n".join([*rows[:50], "", "  ", *rows[50:]])).values()
    assert (values, times) == (VALUES.tolist(), [])


def test_long_and_wide_form_give_the_same_streams(read):
    wide = pd.DataFrame({"time": TIMES, "rack 1, 2": VALUES, "b": VALUES[::-1]})
    long = wide.melt("time", var_name="Place", value_name="reading").sort_values(
        "time", kind="stable"
    )
    expected = read(wide.to_csv(index=False))
    assert list(expected) == ["rack 1, 2", "b"]
    assert (
        read(long.to_csv(index=False), key="place")
        == read(long.to_parquet(index=False), key="2")
        == expected
    )
    assert read(long.rename(columns={"Place": "sensor"}).to_csv(index=False)) == expected
    assert read(wide.to_csv(index=False), value=("B",)) == {"b": expected["b"]}
    with pytest.raises(FeedError, match=r"'Place' may tell several streams apart.*--key"):
        read(long.to_csv(index=False))


@pytest.mark.parametrize(
    ("content", "cause", "cure"),
    [
        (
            edited(lambda rows: rows[:60], table("%d/%m/%Y %H:%M")),
            "--dates day-first",
            {"dates": "day-first"},
        ),
        (table(number=lambda x: f"1,{int(x) % 1000:03}", sep="\t"), "--decimal", {"decimal": ","}),
        (
            "".join(f"{i * 7 % 10},{i % 9 + 1}\n" for i in range(99)),
            "--delimiter , or --decimal",
            {"decimal": ","},
        ),
        (
            table("%Y-%m-%d %H:%M,%Y-%m-%d %H:%M", header=("sent", "seen", "x")),
            "choose one with --time",
            {"time": "seen"},
        ),
        (table("%Y-%m-%d %H.00 o'clock"), "seems to hold times.*--time-format", {"time": "none"}),
        ('{"a": 1, "b": 2}\n' * 30, "which of 'a', 'b'.*--value", {"value": ("b",)}),
        (
            table().replace(f"{VALUES[99]:.2f}", "ERR"),
            "line 101: 'ERR' is not a number.*--missing",
            {"missing": ("ERR",)},
        ),
        (table("%j of %Y at %H"), None, {"time": "1", "time_format": "%j of %Y at %H"}),
    ],
    ids=range(8),
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, content, cause, cure):
    if cause:
        with pytest.raises(FeedError, match=cause):
            read(content)
    [(values, _)] = read(content, **cure).values()
    assert len(values) >= 30


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("time,value\n", {}, "no numbers"),
        (table(), {"value": ("price",)}, "no column 'price'; there are 'time', 'value'"),
        (table(), {"dt": 1.0}, "3600 s apart"),
        (
            table().replace("2024-03-12 01", "2024-13-12 01"),
            {},
            "line 51: '2024-13-12 01:00:00' is not a time",
        ),
        (table() + "2024-04-01 00:00:00,1,5\n", {}, "line 402: has 3 cells"),
        (
            table() + '2024-04-01 00:00:00,"1,5"\n',
            {},
            "line 402: '1,5' does not have the decimal mark",
        ),
        (table() + '2024-04-01 00:00:00,"1\n2024-04-01 01:00:00,2\n', {}, "line 402: its quotes"),
        (table() + "1" * 3_000_000, {}, "line 402: longer than the limit"),
        (gzip.compress(table().encode())[:-30], {}, "damaged or cut short"),
        (b"PK\x03\x04", {}, "Excel"),
        (b"PAR1 and nothing", {}, "not a readable Parquet"),
        (bytes(range(256)) * 9, {}, "not text"),
        ('{"value": 1}\n{"value": \n', {}, "line 2: not JSON"),
        ("[" * 9999, {}, "nested deeper"),
        ('{"status": "error", "errorType": "bad_data", "error": "no"}', {}, "failed query"),
        ("1\n2\n3\n", {"kind": "event"}, "need a time column"),
        (
            "key,value\n" + "".join(f"k{i},1\n" for i in range(100_001)),
            {"key": "key"},
            "over 100,000 streams",
        ),
    ],
    ids=range(18),
)
def test_what_cannot_be_read_says_why_and_where(tmp_path, content, options, cause):
    (tmp_path / "ticks").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(FeedError, match=cause):
        analyze(tmp_path / "ticks", **options)


def test_skipped_rows_are_accounted_for(read):
    read("A title\n" + SAME["empty rows"] + "Total,5\n")
    assert read.feed.notes.omissions() == [
        "skipped 1 row: titles and further headers (first at line 1)",
        "skipped 5 rows: empty (first at line 101)",
        "skipped 1 row: no time (first at line 408)",
    ]


@pytest.mark.parametrize(
    ("frequency", "said", "gap"),
    [("B", "trading days", 1), ("D", "a day", 2), ("W", "a week", 2), ("MS", "a month", 2)],
)
def test_dates_are_counted_in_their_own_unit(tmp_path, frequency, said, gap):
    frame = pd.DataFrame(
        {"date": pd.date_range("1990", periods=400, freq=frequency), "x": VALUES}
    ).drop(200)
    frame.to_csv(tmp_path / "x.csv", index=False)
    found = analyze(tmp_path / "x.csv", kind="level", period=None)["x"]
    assert said in found.notes[0].text
    samples = np.insert(np.delete(VALUES, 200), 200, [np.nan] * (gap - 1))
    assert found.estimate == fed(samples).estimate()


@pytest.mark.parametrize(("step", "jitter"), [(15, 0.3), (0.01, 0.05), (60, 0.0001), (0.125, 0)])
def test_the_step_of_a_jittery_logger_is_found(read, step, jitter):
    times = 1.7e9 + step * (
        np.arange(3000) + np.random.default_rng(0).uniform(-jitter, jitter, 3000)
    )
    found = read("t,x\n" + "".join(f"{t:.6f},{i % 7}\n" for i, t in enumerate(times)))
    assert step_of(found["x"]) == step
