"""A small, sound file for each of the reader's parsers, for the fuzzer to damage."""

import bz2
import datetime
import functools
import gzip
import io
import json
import lzma
import tarfile
import zipfile

import numpy as np
import openpyxl
import zstandard

X = np.random.default_rng(0).normal(size=60).cumsum().round(2).tolist()
WHEN = [datetime.datetime(2024, 3, 5, 23) + datetime.timedelta(hours=i) for i in range(60)]
EPOCH = [1_700_000_000 + 60 * i for i in range(60)]
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def lines(form, head=""):
    rows = enumerate(zip(X, WHEN, EPOCH, strict=True))
    return head + "".join(
        form.format(i=i, j=i + 1, x=x, when=when, t=t, year=1990 + i, month=MONTHS[i % 12]) + "\n"
        for i, (x, when, t) in rows
    )


def texts():
    meta = {"start": EPOCH[0], "step": 60, "legend": ["a"]}
    matrix = [{"metric": {"a": "b"}, "values": list(zip(EPOCH, map(str, X), strict=True))}]
    intervals = [{"sum": {"start": i, "end": i + 1, "bits_per_second": 1e6}} for i in range(60)]
    documents = [
        {"meta": meta, "data": [[x] for x in X]},
        [{"target": "a", "datapoints": list(zip(X, EPOCH, strict=True))}],
        {"metric": {"__name__": "a"}, "values": X, "timestamps": EPOCH},
        {"status": "success", "data": {"resultType": "matrix", "result": matrix}},
        {"results": [{"series": [{"columns": ["time", "a"], "values": matrix[0]["values"]}]}]},
        {"start": {}, "intervals": intervals},
        {name: dict(zip(map(str, WHEN), X, strict=True)) for name in "ab"},
        {"columns": ["a"], "index": EPOCH, "data": [[x] for x in X]},
    ]  # fmt: skip
    return [
        *map(json.dumps, documents),
        lines('{{"t": {t}, "a": {{"b": {x}}}}}'),
        lines("{when},{x},{i}", "time,a,b\n"),
        lines("{when:%d %b %Y};{when:%H:%M};{x} %", "Date;Time;a\n"),
        lines("{month}-{i:02},{x}", "month,a\n"),
        lines("{year}-Q1,{x}", "quarter,a\n"),
        lines("{year}-W07,{x}", "week,a\n"),
        lines("{when:%Y,%m,%d,%H},{x}", "year,month,day,hour,a\n"),
        lines("{year}" + ",{x}" * 12, f"Year,{','.join(MONTHS)}\n"),
        lines("{when:%F},a,{x}\n,b,{x}", "date,site,value\n"),
        f"name,{','.join(map(str, WHEN))}\na,{','.join(map(str, X))}\n",
        lines("| {when} | {x} |", "| time | a |\n|---|---|\n"),
        lines("m,k=a\\ b x={x},y={i}i {t}000000000"),
        lines('ts={when:%FT%T}Z msg="a b" took={i}ms'),
        lines("{t}.5\tC{i}\t{j}", "#separator \\x09\n#fields\tts\tuid\torig_bytes\n"
              "#types\ttime\tstring\tcount\n"),
        lines('::1 - - [{when:%d/%b/%Y:%T} +0000] "GET / HTTP/1.1" 200 {j}'),
        lines("[{t}.1] 64 bytes from ::1: icmp_seq={j} ttl=6 time={j}.5 ms", "PING a\n"),
        lines("[  5] {i}.00-{j}.00  sec  11 MBytes  {j} Mbits/sec", "[ ID] Interval\n"),
        lines("a.b {x} {t}"),
        f"a,{EPOCH[0]},{EPOCH[-1] + 60},60|{','.join(map(str, X))}\n",
        lines("<row><v>{x}</v></row>", "<xport><meta><start>60</start><step>60</step>"
              "<legend><entry>a</entry></legend></meta><data>") + "</data></xport>",
    ]  # fmt: skip


def containers(data):
    archive, zipped, sheet, book = io.BytesIO(), io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        member = tarfile.TarInfo("a.csv")
        member.size = len(data)
        tar.addfile(member, io.BytesIO(data))
    with zipfile.ZipFile(zipped, "w") as file:
        file.writestr("a.csv", data)
    for row in [("time", "a"), *zip(WHEN, X, strict=True)]:
        book.active.append(row)
    book.save(sheet)
    packers = (gzip.compress, bz2.compress, lzma.compress, zstandard.compress)
    archives = [each.getvalue() for each in (archive, zipped, sheet)]
    return [pack(data) * 2 for pack in packers] + archives


@functools.cache
def specimens():
    return [text.encode() for text in texts()] + containers(lines("{t},{x}", "t,a\n").encode())
