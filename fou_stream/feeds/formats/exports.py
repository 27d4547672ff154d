"""Tables that a well-known program wrote, whose columns therefore need no guessing."""

import contextlib
import re

import numpy as np

from fou_stream.core.native import Array
from fou_stream.feeds.formats.table import Preset, Table
from fou_stream.feeds.options import ReadOptions

_INFLUX_OWN = ("result", "table", "_start", "_stop")
_BINANCE_WIDTHS = (11, 12)
_BINANCE_CLOSE_TIME = 6
_ZEEK_SIZES = ("orig_bytes", "resp_bytes", "request_body_len", "response_body_len")
_ZEEK_OTHERS = ("orig_ip_bytes", "resp_ip_bytes", "orig_pkts", "resp_pkts")
_LOG_TIME = re.compile(r"\[\d\d/\w{3}/\d{4}:\d\d:\d\d:[\d.]+")
_EARLIEST = 1e9  # seconds


def recognise(table: Table, options: ReadOptions) -> tuple[str, Preset]:
    """The format's name and its preset. Columns that have no names may be given some."""
    for row in table.headers:
        if {"No.", "Time", "Length"} <= set(row):
            kind = None if options.value and options.value != ("Length",) else "event"
            return "Wireshark's list of packets", Preset("Time", "Length", (), kind)
        if "_time" in row and {"result", "table"} <= set(row):
            table.headers = [row, *(each for each in table.headers if each is not row)][:1]
            labels = [name for name in row if name not in (*_INFLUX_OWN, "", "_time", "_value")]
            whole = "_value" in row and not options.value
            value, key = ("_value", tuple(labels)) if whole else ((), None)
            return "InfluxDB's CSV", Preset("_time", value, key, aside=_INFLUX_OWN)
        if {"open_time", "close_time", "close"} <= set(row):
            return f"klines, {table}", Preset("open_time", "close")
        if {"ts", "uid"} <= set(row) and (sizes := tuple(n for n in _ZEEK_SIZES if n in row)):
            kind = "event" if set(options.value) <= {*_ZEEK_SIZES, *_ZEEK_OTHERS} else None
            return "a log of Zeek", Preset("ts", sizes, (), kind)
        if {"sum.start", "sum.bits_per_second"} <= set(row):
            kind = None if options.value else "increment"
            preset = Preset("sum.start", "sum.bits_per_second", (), kind, unless="sum.omitted")
            return "the JSON of iperf3", preset
    unnamed = not table.headers and not (options.time or options.key)
    logged = unnamed and table.delimiter == " " and set(options.value) <= {"bytes", "status"}
    if logged and (names := _access_names(table)):
        table.headers = [names]
        kind = None if "status" in options.value else "event"
        return "an access log", Preset("time,zone", "bytes", (), kind)
    if unnamed and not options.value and _is_graphite(table):
        timed_last = table.sample[2][0].isdecimal()
        table.headers = [["name", "value", "time"] if timed_last else ["name", "time", "value"]]
        return f"Graphite's metrics, {table}", Preset("time", "value", ("name",))
    if not table.headers and (names := _kline_names(table)):
        table.headers = [names]
        return f"klines, {table}", Preset("time", "close", ())
    return str(table), table.preset


def _access_names(table: Table) -> list[str] | None:
    """Those of the Common Log Format, which may have columns before and after it."""
    firsts = [column[0] if column else "" for column in table.sample]
    time = next((i for i, cell in enumerate(firsts) if _LOG_TIME.fullmatch(cell)), len(firsts))
    known = ["time", "zone", "request", "status", "bytes"]
    rest = firsts[time + len(known) - 2 : time + len(known)]
    if not re.fullmatch(r"\d{3} (\d+|-)", " ".join(rest)):
        return None
    return [known[i - time] if 0 <= i - time < len(known) else "" for i in range(len(firsts))]


def _is_graphite(table: Table) -> bool:
    """Whether the columns are a dotted name, a value and a time, as carbon or a render has them."""
    if len(table.sample) != 3 or not table.sample[0]:
        return False
    name, second, third = (column[0] for column in table.sample)
    timed = re.fullmatch(r"1\d{9}", third) or re.fullmatch(r"\d{4}-\d\d-\d\d [\d:]{8}", second)
    return bool(timed and re.match(r"[A-Za-z_][\w(-]*\.[\w*]", name))


def _kline_names(table: Table) -> list[str] | None:
    """Exchanges send a time, and then open and close with high and low in some order.

    As CSV only Binance's are taken so. In others, each price is a stream.
    """
    width = len(table.sample)
    with contextlib.suppress(ValueError):
        numbers = np.array(
            [column[:200] for column in table.sample[: _BINANCE_CLOSE_TIME + 1]], float
        )
        binance = width in _BINANCE_WIDTHS and (numbers[_BINANCE_CLOSE_TIME] > numbers[0]).all()
        possible = width >= 5 and (binance or table.default_key) and numbers[0].min() > _EARLIEST
        if possible and (prices := _price_names(numbers[1:5])):
            return ["time", *prices, *(f"column {i + 1}" for i in range(5, width))]
    return None


def _price_names(prices: Array) -> list[str] | None:
    highest, lowest = prices.max(axis=0), prices.min(axis=0)
    for high, low in ((1, 2), (1, 0), (2, 3)):
        if (prices[high] == highest).all() and (prices[low] == lowest).all():
            others = iter(["open", "close"])
            return ["high" if i == high else "low" if i == low else next(others) for i in range(4)]
    return None
