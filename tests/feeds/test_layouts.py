"""Containers, shapes and spellings that are easily misread. Each has one right answer."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import tarfile
import time
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import zstandard

from fou_stream.feeds.options import FeedError
from tests.helpers import command, walk

A, B = walk(120, 1).round(2).tolist(), (20 + walk(120, 2)).round(2).tolist()
START = datetime.datetime(2024, 3, 5, 23, tzinfo=datetime.UTC)
MOMENTS = [START + datetime.timedelta(minutes=i) for i in range(120)]
TIMES = [moment.timestamp() for moment in MOMENTS]
ISO = [f"{moment:%F %T}" for moment in MOMENTS]
ONE, TWO = {"value": (A, TIMES)}, {"a": (A, TIMES), "b": (B, TIMES)}


def table(header, *columns, between=","):
    rows = [header, *(between.join(map(str, row)) for row in zip(*columns, strict=True))]
    return "\n".join(rows) + "\n"


PLAIN = table("time,value", ISO, A).encode()
HALVES = PLAIN[:1500], PLAIN[1500:]
SKIPPABLE = b"\x50\x2a\x4d\x18\x03\0\0\0abc"


def tar(*members, mode="w"):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode) as archive:
        for name, data in members:
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return content.getvalue()


def zipped(*members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive, warnings.catch_warnings(action="ignore"):
        for name, data in members:
            archive.writestr(name, data)
    return content.getvalue()


def long_window(data):
    settings = zstandard.ZstdCompressionParameters(window_log=30, write_content_size=False)
    packer = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    return packer.compress(data) + packer.flush()


def book(rows, **cells):
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    for place, value in cells.items():
        workbook.active[place] = value
    workbook.save(content)
    return content.getvalue()


CONTAINERS = {
    "xz with padding": bytes(8).join(map(lzma.compress, HALVES)) + bytes(4),
    "two bz2": b"".join(map(bz2.compress, HALVES)),
    "zstd that skips": SKIPPABLE + SKIPPABLE.join(map(zstandard.compress, HALVES)),
    "zstd --long=30": long_window(PLAIN),
    "tar": tar(("README", b"About"), ("./d/a.csv", PLAIN)),
    "tar.gz": tar(("a.csv.gz", gzip.compress(PLAIN)), mode="w:gz"),
    "tar.xz": tar(("a.csv", PLAIN), mode="w:xz"),
    "zip of ./": zipped(("./a.csv", PLAIN), ("./.hidden", b"1")),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_is_read_to_its_end(read, name):
    assert read(CONTAINERS[name]) == ONE


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zstandard.compress, gzip.compress])
@pytest.mark.parametrize("damage", [lambda second: b"?" + second[1:], lambda second: second[:-9]])
def test_damage_in_a_later_stream_is_an_error(read, pack, damage):
    with pytest.raises(FeedError, match="damaged or cut short"):
        read(pack(HALVES[0]) + damage(pack(HALVES[1])))


def test_a_tar_that_is_cut_short_is_an_error(read):
    with pytest.raises(FeedError, match=r"cut short|cannot unpack"):
        read(tar(("a.csv", PLAIN))[:2000])


@pytest.mark.parametrize("archive", [zipped, tar])
def test_two_members_of_one_name_are_both_read(read, archive):
    found = read(archive(("a.csv", PLAIN), ("a.csv", table("time,value", ISO, B).encode())))
    assert sorted(found.values()) == sorted(TWO.values())


def once(cells):
    return [cell if cell != above else "" for above, cell in zip(["", *cells], cells, strict=False)]


def across(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


BOTH = [x for pair in zip(A, B, strict=True) for x in pair]
SHAPES = {
    "a header again, in another order": (
        table("time,a,b", ISO[:60], A[:60], B[:60]) + table("b,time,a", B[60:], ISO[60:], A[60:]),
        TWO,
    ),
    "a date once": (
        table("date,time,value", once([t[:10] for t in ISO]), [t[11:] for t in ISO], A),
        ONE,
    ),
    "a key once": (
        table("sensor,time,value", once(["a"] * 120 + ["b"] * 120), ISO * 2, A + B),
        TWO,
    ),
    "a time once": (table("time,sensor,value", once(sorted(ISO * 2)), "ab" * 120, BOTH), TWO),
    "time across": (across(["series", *ISO], ["a", *A], ["b", *B]), TWO),
    "time across, under a title": (
        "Source,Bank\n\n"
        + across(["Name", "Unit", *ISO, ""], ["a", "m", *A, ""], ["b", "m", *B, ""]),
        TWO,
    ),
    "one row": (across(A), {"row 1": (A, [])}),
    "rows with names": (across(["a", *A], ["b", *B]), {"a": (A, []), "b": (B, [])}),
    "side by side": (table("time,a,time.1,b", ISO, A, ISO, B), TWO),
    "side by side, one shorter": (
        table("time,a,time,b", ISO, A, ISO[60:] + [""] * 60, B[60:] + [""] * 60),
        {"a": (A, TIMES), "b": (B[60:], TIMES[60:])},
    ),
    "each line quoted": ("".join(f'"{line}"\n' for line in PLAIN.decode().splitlines()), ONE),
    "cells as formulas": (
        table("time,value", [f'="{t}"' for t in ISO], [f'="{x}"' for x in A]),
        ONE,
    ),
    "a name on two lines": (table('time,"a\n"', ISO, A), {"a": (A, TIMES)}),
    "keys with control characters": (
        table("time,stream,value", sorted(ISO * 2), ['"l1\nl2"', "\x07\x1b"] * 120, BOTH),
        {"l1\nl2": (A, TIMES), "\x07\x1b": (B, TIMES)},
    ),
    "a space that does not break": (
        table("time,site,value", sorted(ISO * 2), ["a\xa0x", "b", "a x\u200b", "b"] * 60, BOTH),
        {"a x": (A, TIMES), "b": (B, TIMES)},
    ),
    "a series of pandas": (json.dumps(dict(zip(ISO, A, strict=True))), {"default": (A, TIMES)}),
    "a frame of pandas, by index": (
        pd.DataFrame({"a": A, "b": B}, ISO).to_json(orient="index"),
        TWO,
    ),
    "a frame of pandas, by column": (pd.DataFrame({"a": A, "b": B}, ISO).to_json(), TWO),
    "key=value": (
        "".join(
            f'time="{t}" level=info msg="a b" value={x}\n' for t, x in zip(ISO, A, strict=True)
        ),
        {"default": (A, TIMES)},
    ),
    "key=value after a time": (
        "".join(f"{t.replace(' ', 'T')} value={x}\n" for t, x in zip(ISO, A, strict=True)),
        {"default": (A, TIMES)},
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_gives_its_series(read, name):
    text, expected = SHAPES[name]
    assert read(text) == expected


def test_a_later_header_with_other_columns_is_refused(read):
    with pytest.raises(FeedError, match="line 122: is a header with other columns"):
        read(table("time,a,b", ISO, A, B) + table("time,a,c", ISO, A, B))


def test_a_rare_blank_is_not_filled_in(read):
    times = ["" if i % 10 == 5 else t for i, t in enumerate(ISO)]
    assert len(read(table("time,value", times, A))["value"][0]) == 108


@pytest.mark.parametrize(
    "heads", ["Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", "Q1 Q2 Q3 Q4"]
)
def test_a_series_that_is_folded_by_year(read, heads):
    rows = np.reshape(A, (-1, len(heads.split()))).tolist()
    text = across(
        ["Year", *heads.split(), "Mean"], *([1990 + i, *r, 1] for i, r in enumerate(rows))
    )
    [(values, times)] = read(text).values()
    assert (values, times[0], times) == (A, 631_152_000, sorted(set(times)))
    assert "left out 'Mean'" in read.said
    assert read(text, value=(heads.split()[1],))[heads.split()[1]][0] == [row[1] for row in rows]


def test_merged_cells(read):
    stamps = [moment.replace(tzinfo=None) for moment in MOMENTS]
    heads = [("time", "North", None, "South", None), (None, "t", "h", "t", "h")]
    found = read(book([*heads, *zip(stamps, A, B, B, A, strict=True)]))
    assert {name: values for name, (values, _) in found.items()} == {
        "North t": A, "North h": B, "South t": B, "South h": A,
    }  # fmt: skip
    content = io.BytesIO()
    index = pd.MultiIndex.from_product([stamps, ["a", "b"]], names=["time", "sensor"])
    pd.DataFrame({"value": BOTH}, index).to_excel(content)
    assert read(content.getvalue()) == TWO


def test_times_of_day_that_run_past_24_hours(read):
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["time", "value"])
    for i, x in enumerate(A):
        workbook.active.append([i * 0.75, x])
        workbook.active.cell(i + 2, 1).number_format = "h:mm:ss"
    workbook.save(content)
    assert read(content.getvalue()) == {"value": (A, [64_800 * i for i in range(120)])}


def test_a_stray_cell_far_away_costs_nothing(read):
    rows = [("time", "value"), *zip(ISO, A, strict=True)]
    assert read(book(rows, XFD1048576="x")) == ONE  # calamine would ask for 500 GB
    assert "stray cell" in read.said


def test_formulas_without_results_are_named(tmp_path):
    rows = [("time", "value"), *((t, f"={x}*1") for t, x in zip(ISO, A, strict=True))]
    (tmp_path / "a.xlsx").write_bytes(book(rows))
    done = command("estimate", tmp_path / "a.xlsx")
    assert done.returncode == 1
    assert "results were not saved" in done.stderr


def test_too_many_columns_name_the_limit(read):
    began = time.process_time()
    with pytest.raises(FeedError, match="over 100,000 columns"):
        read(across([f"c{i}" for i in range(100_001)], *[[1] * 100_001] * 30))
    assert time.process_time() - began < 30  # it once took many minutes


NUMBERS = {
    "accounting": lambda x: f" $ ({-x:.2f})" if x < 0 else f" $ {x:.2f} ",
    "a minus at the end": lambda x: f"{abs(x):.2f}{'-' * (x < 0)}",
    "a currency's code": lambda x: f"USD {x:.2f}",
    "a sign before the currency": lambda x: f"{'-' * (x < 0)}R$ {abs(x):.2f}",
    "Fortran": lambda x: f"{x:.5E}".replace("E", "D"),
}


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers(read, name):
    assert read(table("time,value", ISO, map(NUMBERS[name], A))) == ONE


CLOCKS = {
    "blanks": lambda t: f"{t:%d %m %Y %H:%M}",
    "JavaScript": lambda t: (
        f"{t + datetime.timedelta(hours=1):%a %b %d %Y %T} GMT+0100 (Central European Time)"
    ),
    "Kibana": lambda t: f'"{t:%b %-d, %Y @ %T}.000"',
    "Apple": lambda t: f'"{t:%b %-d, %Y at %-I:%M}\u202f{t:%p}"',
    "an interval": lambda t: f"{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H:%M}",
    "an interval of ISO": lambda t: f"{t:%FT%TZ}/PT1M",
    "the day of the year": lambda t: f"{t:%Y-%jT%T}",
    "German": lambda t: f"{t:%-d. März %Y um %H:%M}",
    "French": lambda t: f"mar. {t:%-d mars %Y %H:%M}",
    "Spanish": lambda t: f"{t:%-d de marzo de %Y %H:%M}",
}


@pytest.mark.parametrize("name", CLOCKS)
def test_times(read, name):
    order = {"dates": "day-first"} if name in ("blanks", "an interval") else {}
    assert read(table("when,value", map(CLOCKS[name], MOMENTS), A), **order) == ONE


MONTHS = pd.date_range("1995-01-01", periods=120, freq="MS")
QUARTERS = pd.date_range("1990-01-01", periods=120, freq="QS")
DAYS = pd.date_range("1968-11-01", periods=120)
PERIODS = {
    "Jan-01": (MONTHS, MONTHS.strftime("%b-%y")),
    "01-Jan": (MONTHS, MONTHS.strftime("%y-%b")),
    "01/2001": (MONTHS, MONTHS.strftime("%m/%Y")),
    "Q4 2019": (QUARTERS, [f"Q{t.quarter} {t.year}" for t in QUARTERS]),
    "4Q19": (QUARTERS, [f"{t.quarter}Q{t:%y}" for t in QUARTERS]),
    "across 1969": (DAYS, DAYS.strftime("%m/%d/%y")),
}


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("name", PERIODS)
def test_periods(read, name, way):
    starts, cells = PERIODS[name]
    found = read(table("period,value", list(cells)[::way], A[::way]))
    assert found == {"value": (A, [t.timestamp() for t in starts])}


def test_short_years_go_on_over_any_turn_of_their_century(read):
    days = pd.date_range("1949-11-01", periods=120)
    [(values, times)] = read(table("date,value", days.strftime("%m/%d/%y"), A)).values()
    assert (values, set(np.diff(times))) == (A, {86_400})


def test_a_month_and_a_number_are_days_if_they_run_so_and_else_a_question(read):
    days = pd.date_range("2001-11-01", periods=120)
    [(values, times)] = read(table("day,value", days.strftime("%b-%d"), A)).values()
    assert (values, np.median(np.diff(times))) == (A, 86_400)
    with pytest.raises(FeedError, match="a day or a year"):
        read(table("day,value", [f"Jan-{i:02}" for i in range(1, 25)], A[:24]))


def test_labels_with_years_are_not_passed_over(read):
    with pytest.raises(FeedError, match="seems to hold times"):
        read(table("period,value", [f"T{i % 3} / {1950 + i // 3}" for i in range(120)], A))


@pytest.mark.parametrize("frequency", ["min", "D", "B", "M", "Q", "Y"])
def test_periods_in_parquet(read, frequency):
    with warnings.catch_warnings(action="ignore"):
        index = pd.period_range("1990-01-01", periods=120, freq=frequency, name="time")
        content, starts = pd.DataFrame({"value": A}, index).to_parquet(), index.to_timestamp()
    assert read(content) == {"value": (A, [t.timestamp() for t in starts])}
