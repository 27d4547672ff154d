"""Each format, written by its own library, gives the ticks that were put in."""

import bz2
import contextlib
import io
import json
import lzma
import pickle
import sqlite3
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import zstandard

from fou_stream.feeds.files.feed import FileFeed
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.sources import source
from tests.feeds.test_accounting import CLEAN, OTHER
from tests.feeds.test_spellings import FRAME, SECONDS, TIMES, VALUES, table


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(**members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def book(**sheets):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)

    return written(write)


def arrow_stream(buffer):
    columns = pa.Table.from_pandas(FRAME)
    with pa.ipc.new_stream(buffer, columns.schema) as writer:
        writer.write_table(columns, max_chunksize=150)


def klines(order):
    prices = {"o": OTHER, "h": OTHER + VALUES, "l": 0 * VALUES + 1, "c": VALUES}
    return [
        [1000 * int(t), *(str(prices[p][i]) for p in order), "12.5"] for i, t in enumerate(SECONDS)
    ]


CSV = table().encode()
INFLUX = (
    "#group,false,false,true,true,false,false,true,true\n"
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string\n"
    "#default,_result,,,,,,,\n"
    ",result,table,_start,_stop,_time,_value,_field,_measurement\n"
) + table(
    ",,0,2024-03-01T00:00:00Z,2024-04-01T00:00:00Z,%Y-%m-%dT%H:%M:%SZ", header=(), end=",rx,net\n"
)
FORMATS = {
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zstd, two frames": zstandard.compress(CSV[:999]) + zstandard.compress(CSV[999:]),
    "zip": zipped(**{"README.txt": "Made in 2024", "a.csv.xz": lzma.compress(CSV)}),
    "workbook": book(Notes=pd.DataFrame({"Made by": ["the plant"]}), Data=FRAME),
    "feather": written(FRAME.to_feather),
    "arrow stream": written(arrow_stream),
    "npy": written(lambda buffer: np.save(buffer, np.c_[SECONDS, VALUES])),
    "npy by rows": written(lambda buffer: np.save(buffer, np.array([SECONDS, VALUES], ">f8"))),
    "npz of records": written(lambda buffer: np.savez(buffer, FRAME.to_records(index=False))),
    "klines": json.dumps(klines("ohlc")),
    "klines, low first and newest first": json.dumps(klines("lhoc")[::-1]),
    "klines, wrapped": json.dumps({"error": [], "result": {"XBT": klines("ochl"), "last": 1}}),
    "klines as CSV": "".join(
        ",".join(map(str, [*row, row[0] + 3_599_999, 1, 2, 3, 4, 0])) + "\n"
        for row in klines("ohlc")
    ),
    "InfluxDB's CSV": INFLUX,
    "InfluxDB's JSON": json.dumps(
        {
            "results": [
                {"series": [{"columns": ["time", "rx"], "values": np.c_[SECONDS, VALUES].tolist()}]}
            ]
        }
    ),
    "line protocol": "# DML\n"
    + "".join(
        f'net,host=a rx={x},note="a, b" {t:.0f}000000000\n' for x, t in zip(*CLEAN, strict=True)
    )
    + "net,host=a rx=1 17",
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_ticks(read, name):
    assert list(read(FORMATS[name]).values()) == [CLEAN]


@pytest.mark.parametrize(
    "name", ["bz2", "xz", "zstd, two frames", "zip", "workbook", "feather", "npy", "klines"]
)
def test_a_file_that_is_cut_short_is_an_error(read, name):
    with pytest.raises(FeedError, match=r"damaged|not a readable|not JSON"):
        read(FORMATS[name][:-40])


def test_durations_are_times(read):
    assert read(FRAME.assign(time=TIMES - TIMES[0]).to_parquet())["value"][1][:2] == [0, 3600]


def test_line_protocol_has_a_stream_for_each_field_unless_one_is_chosen(read):
    lines = "".join(f"net,host=a rx={i},tx={i}i {i}\ncpu idle=1 {i}\n" for i in range(30))
    assert list(read(lines)) == ["net,host=a/rx", "net,host=a/tx", "cpu/idle"]
    assert list(read(lines, value=("tx",), key="host")) == ["a"]
    assert "30 rows: no field that is wanted" in read.said
    assert "left out the field 'rx'" in read.said


def test_files_that_follow_each_other_are_joined_and_others_kept_apart(read):
    first, second = (part.to_csv(index=False) for part in (FRAME[:150], FRAME[150:]))
    assert (
        read(second, FRAME[:150].to_parquet())
        == read(zipped(a=first, b=second))
        == {"value": CLEAN}
    )
    both = read(CSV, FRAME.assign(value=OTHER).to_csv(index=False))
    assert both == {"ticks/value": CLEAN, "ticks1/value": (OTHER.tolist(), CLEAN[1])}
    sheets = book(North=FRAME, South=FRAME.assign(value=OTHER))
    assert list(read(sheets)) == ["ticks:North/value", "ticks:South/value"]
    assert read(sheets, sheet="north") == {"value": CLEAN}
    with pytest.raises(FeedError, match="no sheet 'East'; it has 'North', 'South'"):
        read(sheets, sheet="East")


def test_other_binary_files_are_named(read, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "db")) as database:
        database.execute("create table t (x)")
    for content, kind in [
        ((tmp_path / "db").read_bytes(), "SQLite"),
        (pickle.dumps(FRAME, 4), "a pickle"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (b"%PDF-1.4\n1 0 obj\n", "Portable Document"),
        (written(lambda buffer: np.save(buffer, np.array([{}]))), "not a readable NumPy"),
    ]:
        with pytest.raises(FeedError, match=kind):
            read(content)


def test_a_long_json_list_is_read_a_piece_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", 1 << 18)
    row = '{"value": %d, "tags": [{"a": "}, {"}, {"b": 2}]}'
    peaks = []
    for count in (15_000, 60_000):
        (tmp_path / "x").write_text("[" + ", ".join(row % i for i in range(count)) + "]")
        tracemalloc.start()
        feed = FileFeed(str(tmp_path / "x"), ReadOptions())
        assert sum(batch.values.sum() for block in feed for batch in block) == sum(range(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
