"""Finds how a text table is laid out: its delimiter, its header, and where its data starts."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from fou_stream.feeds.cells.spelling import Missing, is_number
from fou_stream.feeds.cells.units import unit_of
from fou_stream.feeds.cells.written import is_clock, is_stamp
from fou_stream.feeds.names import is_time_name
from fou_stream.feeds.options import MAX_LINE_BYTES, MAX_STREAMS, FeedError, NoData, ReadOptions

SPACES = " "  # any run of blanks
SINGLE = "\x1f"  # never met, for a file of one column
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES}
_CUT_ROWS = 0.7  # share of rows that a delimiter must cut; less lets stray commas pass for one
_ROWS = 200
_FEWEST_TO_JUDGE = 20  # rows, by which the first can be seen to be out of line
_APART = 3.0  # times the largest later step; less asks more often about an ordinary first value
_MOST_LINES, _BREAK = 20, "\v"  # of one row, and what stands for the line ends within it
_COMMENT = ("#", "//", "%")
# With the word that comes before the columns' names in the logs of Zeek, and in the W3C's.
_COMMENT_MARK = re.compile(r"^\s*(#[Ff]ields:?\s|[#/%]+)")

csv.field_size_limit(MAX_LINE_BYTES)


@dataclass(frozen=True, slots=True)
class Layout:
    """`headers` are the rows that name the columns; the data starts after `skip` lines."""

    delimiter: str
    width: int
    headers: list[list[str]]
    skip: int


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT) and not re.match(r"\s*#(N/A|[A-Z/0]+[!?])", line)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        line = re.sub(r"[ \t]+", " ", line.strip()).replace('\\"', "\\x22")
    return [
        cell.strip().replace(_BREAK, " ")
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _is_data(cell: str) -> bool:
    return unit_of(cell) is not None or is_stamp(cell)


def _is_plain_data(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _data_columns(rows: list[list[str]], blank: Callable[[str], bool]) -> tuple[int, list[int]]:
    """The usual width of these rows, and the columns that mostly hold numbers or dates."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    columns = []
    for i in range(width):
        cells = [row[i] for row in rows if len(row) > i and not blank(row[i])][:24]
        if sum(map(_is_data, cells)) > len(cells) / 2:
            columns.append(i)
    return width, columns


def given_delimiter(options: ReadOptions) -> str | None:
    delimiter = _NAMES.get(options.delimiter or "", options.delimiter)
    if delimiter is not None and (
        len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n'
    ):
        raise FeedError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    return delimiter


def whole_rows(lines: list[str]) -> list[str]:
    """A quoted cell may hold line ends. Its row takes in the next lines, which become empty."""
    rows = list(lines)
    for i, row in enumerate(rows):
        if row.count('"') % 2 and re.search(r'(^|[,;\t|])"([^"]|"")*$', row):
            later = (j for j in range(i + 1, min(i + _MOST_LINES, len(rows))) if '"' in rows[j])
            if end := next((j for j in later if rows[j].count('"') % 2), 0):
                rows[i : end + 1] = [_BREAK.join(rows[i : end + 1]), *[""] * (end - i)]
    return rows


def find_layout(lines: list[str], options: ReadOptions) -> Layout:
    markers = Missing(options.missing).markers

    def blank(cell: str) -> bool:
        return cell.lower() in markers

    numeric = (line for line in lines if re.search(r"\d", line) and not is_comment(line))
    filled = list(itertools.islice(numeric, _ROWS))
    if not filled:
        raise NoData("found no numbers")
    if max(map(filled[0].count, ",;\t|")) >= MAX_STREAMS:
        raise FeedError(f"it has over {MAX_STREAMS:,} columns, which is the limit")
    body = filled[len(filled) // 3 :]
    delimiter = given_delimiter(options) or _find_delimiter(body, lines[:_ROWS], options, blank)
    rows = [split(line, delimiter) for line in body]
    width, data = _data_columns(rows, blank)
    if not data and body[0].startswith('{"'):
        raise NoData(f"this looks like JSON, but begins with {lines[0][:80]!r}; take that out")
    if not data:
        raise NoData(f"found no column of numbers in lines like {body[0][:80]!r}; see --delimiter")
    in_use = sum(any(row[i : i + 1] not in ([], [""]) for row in rows) for i in range(width))
    always_first = all(row[0] for row in rows)

    # 10Y is a quantity too, but may well head a column of plain numbers.
    with_units = {i for i in data if any(unit_of(row[i]) for row in rows if len(row) > i)}

    def fits_the_data(row: list[str]) -> bool:
        return all(
            blank(row[i]) or (_is_data(row[i]) and (i in with_units or not unit_of(row[i])))
            for i in data
            if i < len(row)
        )

    headers: list[list[str]] = []
    above: list[str] = []  # the last line that is no header
    skip, apart = 0, False
    for number, line in enumerate(lines):
        row = split(_COMMENT_MARK.sub("", line) if is_comment(line) else line, delimiter)
        if not any(row):
            apart = apart or number >= skip
            continue
        if not is_comment(line):
            cells = [row[i] for i in data if i < len(row) and not blank(row[i])]
            if all(map(blank, row)):  # a missing sample, if data follows
                continue
            # Before any header, a short row is a title, and ",0" is how pandas heads a series.
            whole = headers or (len(row) > data[-1] and (row[0] or not always_first))
            if cells and whole and (fits_the_data(row) or (headers and is_stamp(cells[0]))):
                break
            if spread := _with_time_of_day(row, rows[0], width):
                row = spread
            elif _is_one_name_short(line, row, rows, width):
                row = ["", *row]
        # A header names most columns, though perhaps not the first; a title fills one cell.
        named = sum(map(bool, row)) + (not row[0])
        if (
            len(row) > data[-1]
            and not any(row[width:])
            and named >= max(len(data) - 1, min(in_use, 2))
        ):
            headers = [*([] if apart else headers), (row + [""] * width)[:width]]
            apart = False
        else:
            above = row
        skip = number + 1 + line.count(_BREAK)
    if not headers and options.header is not False:
        first, *after = (split(line, delimiter) for line in lines[skip : skip + _ROWS] or [""])
        if options.header or _heads_with_numbers(first, after, data):
            return Layout(delimiter, width, [(first + [""] * width)[:width]], skip + 1)
    return Layout(delimiter, width, _with_groups(headers, above, width), skip)


def _with_groups(headers: list[list[str]], above: list[str], width: int) -> list[list[str]]:
    """Where names repeat, the row above them may name their groups, each in its first column."""
    given = list(filter(None, headers[-1])) if headers else []
    if len(set(given)) == len(given):
        return headers
    if len(headers) == 1 and sum(map(bool, above)) > 1 and not any(above[width:]):
        headers = [(above + [""] * width)[:width], *headers]
    return [*map(filled_forward, headers[:-1]), headers[-1]]


def filled_forward(cells: list[str]) -> list[str]:
    last = ""
    return [last := cell or last for cell in cells]


def _with_time_of_day(row: list[str], data: list[str], width: int) -> list[str] | None:
    """A header that has one name for a date and its time, where the delimiter parts the two."""
    clock = next((i for i, cell in enumerate(data) if i and is_clock(cell)), 0)
    if (
        len(row) != width - 1
        or not 0 < clock <= len(row)
        or not all(row)
        or any(map(_is_data, row))
    ):
        return None
    is_named = clock < len(row) and is_time_name(row[clock])  # so that it is the date that is not
    if is_named or not (is_stamp(data[clock - 1]) and width > 2):
        return None
    return [*row[:clock], "time of day", *row[clock:]]


def _is_one_name_short(line: str, row: list[str], rows: list[list[str]], width: int) -> bool:
    """Whether this is a header that leaves the first column unnamed, as R's and rrdtool's do."""
    if len(row) != width - 1 or any(map(_is_data, row)) or not all(row):
        return False
    firsts = [each[0] for each in rows]
    if len(set(firsts)) < len(firsts) or not any(each[width - 1 :] != [""] for each in rows):
        return False
    if width == 2:  # where it is more often a title
        return line.startswith(('"', "  "))
    return not is_time_name(row[0]) or (is_stamp(rows[0][1]) and not is_stamp(firsts[0]))


def _heads_with_numbers(first: list[str], rows: list[list[str]], data: list[int]) -> bool:
    """Whether a first row of numbers is a header. Raises FeedError if it may well be either."""
    columns = [[_plain(row[i]) for row in [first, *rows] if len(row) > i] for i in data]
    if len(rows) < _FEWEST_TO_JUDGE or not all(
        column and column[0] is not None for column in columns
    ):
        return False
    numbered = first == [str(i) for i in range(len(first))]  # as by pandas
    if numbered and len(first) > 1 and any("." in cell for cell in rows[0]):
        return True
    for head, *rest in ([x for x in column if x is not None] for column in columns):
        steps = [abs(b - a) for a, b in itertools.pairwise(rest)]
        if (
            not steps
            or abs(head - rest[0]) <= _APART * max(steps)
            or min(rest) <= head <= max(rest)
        ):
            return False
    raise FeedError(
        f"the first row, {', '.join(first)[:80]}, is far from the others and may be a header; "
        "say which with --header or --no-header"
    )


def _plain(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _find_delimiter(
    body: list[str], lines: list[str], options: ReadOptions, blank: Callable[[str], bool]
) -> str:
    titles = (
        [line for line in lines[: lines.index(body[0])] if line.strip()] if body[0] in lines else []
    )

    def score(delimiter: str) -> tuple[bool, int, float]:
        """Whether it cuts a header as it cuts the data, and how many columns then hold data."""
        rows = [split(line, delimiter) for line in body[:60]]
        cut = delimiter == SINGLE or sum(len(row) > 1 for row in rows) > _CUT_ROWS * len(rows)
        width, data = _data_columns(rows, blank) if cut else (1, [])
        if not data:
            return False, 0, 0
        heads = (split(line, delimiter) for line in titles)
        headed = any(len(row) == width > 1 and not any(map(_is_plain_data, row)) for row in heads)
        return headed, len(data), len(data) / width

    for delimiter in "\t;|":
        if score(delimiter)[1]:
            return delimiter
    best = max((",", SPACES, SINGLE), key=score)
    if best == SINGLE or not all(is_number(line.strip()) for line in body):
        return best
    # Every line is one number too: 1,5 or 1 234. A header or a running index tells which it is.
    titles = [line for line in titles if not is_number(line.strip())]
    if titles:
        return best if len(split(titles[-1], best)) == len(split(body[0], best)) else SINGLE
    rows = [split(line, best) for line in body]
    if options.decimal == "," or any(
        len(row) != len(rows[0]) or re.match(r"0\d", row[-1]) for row in rows
    ):
        return SINGLE
    first = [float(row[0]) for row in rows if row[0].lstrip("-").isdigit()]
    if best == SPACES or (len(first) == len(rows) and first == sorted(set(first))):
        return best
    raise FeedError(
        f"{body[0].strip()!r} may be two columns or one number; "
        "say which with --delimiter , or --decimal ,"
    )
