"""What a column's name says of it."""

import re
import unicodedata

TIME_NAMES = ("t", "time", "timestamp", "datetime", "date", "dt", "ts", "epoch", "year", "seconds")
CALENDAR_PARTS = (
    ("year", "yr", "yyyy", "yy"),
    ("month", "mon", "mo", "mm"),
    ("day", "dy", "dd"),
    ("hour", "hr", "hh"),
    ("minute", "min", "mi", "mn"),
    ("second", "sec", "ss"),
)
_CALENDAR_WORDS = ("weekday", "dayofweek", "day_of_week", "dow", "week", "quarter", "season")
# A column with one of these names is a key even if it holds only one, and so names the stream.
KEY_NAMES = (
    "stream", "key", "symbol", "ticker", "series", "name", "metric", "sensor", "host", "interface",
    "instance", "pair", "variable",
)  # fmt: skip
PLAINEST_KEYS = KEY_NAMES[:4]
_MAY_BE_KEYS = (
    "device", "node", "station", "channel", "site", "location", "probe", "meter", "server",
    "machine", "router", "link", "iface", "ifname", "hostname", "instrument", "asset", "sym",
    "measurement", "field", "tags", "entity",
)  # fmt: skip
INDEX_NAMES = ("", "index", "idx", "row", "rownames", "id", "n", "i", "no", "step", "sample")
_OF_AMOUNTS = re.compile(
    r"(?<![a-z])(bytes?|bits|octets|packets|pkts|counts?|requests?|returns?|volume|size|qty|"
    r"quantity|trades|hits|errors|traffic|total|[kmg]?bps)(?![a-z])"
)
_OF_LEVELS = re.compile(r"(?<![a-z])(price|close|spread|temp|temperature|level|depth|rtt)(?![a-z])")
_START = re.compile(
    r"(?<![a-z])(from|start|begin|beginning|beginn|von|ab|d[ée]but|desde|inicio|van)(?![a-z])"
)
_END = re.compile(
    r"(?<![a-z])(to|until|till|end|ending|stop|finish|ende|bis|fin|hasta|tot)(?![a-z])"
)


def are_ends(start: str, end: str) -> bool:
    """Whether these name the two ends of an interval."""
    return bool(_START.search(_words(start)) and _END.search(_words(end)))


def names_arrivals(name: str) -> bool:
    return bool(
        re.fullmatch(r"(arriv(al|ed)|event)([ _]?(at|times?)|_[nmu]?s)|arrival|times", name)
    )


def names_amounts(name: str) -> bool:
    return bool(_OF_AMOUNTS.search(_words(name)))


def names_a_level(name: str) -> bool:
    return bool(_OF_LEVELS.search(_words(name)))


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def bare(name: str) -> str:
    """Without what programs put around a name, as in <DATE>, _time, @timestamp and No."""
    return re.sub(r"^unnamed: \d+$", "", fold(name)).strip("<>@_.")


def is_time_name(name: str) -> bool:
    name = bare(name)
    return name in TIME_NAMES or bool(
        re.search(
            r"timestamp|epoch|^(open|close|start|end|event|trade|transact|local)[ _]?time$", name
        )
        or (
            re.search(r"(^|[^a-z])(time|date)($| ?[(\[]|_[nmu]?s$|_rel|_utc)", name)
            and not re.search(r"[a-z][ _]time", name)
        )
    )


def is_calendar_word(name: str) -> bool:
    return name in _CALENDAR_WORDS or any(name in names[:2] for names in CALENDAR_PARTS)


def may_be_key(name: str) -> bool:
    """Such as sensor, device_id or tags.host."""
    stem = re.sub(r"^tags\.|[ _-]?(id|name|no|number)$", "", name)
    return any(each in KEY_NAMES or each in _MAY_BE_KEYS for each in (name, stem))
