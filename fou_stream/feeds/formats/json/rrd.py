"""What rrdtool writes: an export in JSON or in XML, and the dump of a whole database."""

import html
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.json.series import Series, SeriesTable
from fou_stream.feeds.options import FeedError

_CONSOLIDATED = ("AVERAGE", "LAST", "MIN", "MAX")  # other archives hold forecasts


def with_legend_escaped(text: bytes) -> bytes:
    """rrdtool writes each entry on a line of its own, with any quotes as they are."""
    legend = re.search(rb'(?s)"legend": \[\n(.*?)\n *\]', text[: 1 << 16])
    if not legend or b"RRDtool" not in text[:100]:
        return text

    def escaped(line: re.Match[bytes]) -> bytes:
        try:
            json.loads(line[0])
        except ValueError:
            return json.dumps(line[1].decode()).encode()
        return line[0]

    return text[: legend.start(1)] + re.sub(rb'"(.*)"', escaped, legend[1]) + text[legend.end(1) :]


def of_json(name: str, document: Any) -> SeriesTable:
    """As `rrdtool xport` gives it in JSON."""

    def series() -> Iterator[Series]:
        meta, rows = document["meta"], np.array(document["data"], np.float64)
        rows = rows.reshape(len(rows), -1)
        times = meta["start"] + meta["step"] * np.arange(len(rows), dtype=np.float64)
        if rows.shape[1] > len(meta["legend"]):  # with --showtime
            times, rows = rows[:, 0].copy(), rows[:, 1:]
        for i, (legend, values) in enumerate(zip(meta["legend"], rows.T, strict=True), 1):
            alone = legend and meta["legend"].count(legend) == 1
            yield Series(
                legend.strip() if alone else f"{legend or 'column'} {i}", {}, times, values
            )

    return SeriesTable(name, "an export of rrdtool", series())


def _root(name: str, text: bytes) -> Any:
    """expat neither fetches entities nor lets them multiply without limit."""
    from xml.etree import ElementTree

    def escaped(entry: re.Match[str]) -> str:  # which rrdtool leaves undone
        legend = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), entry[1])
        return f"<entry>{html.escape(legend)}</entry>"

    xml = re.sub(r'^\s*<\?xml.*?\?>|(?<=<rrd) xmlns="[^"]*"', "", text.decode(errors="replace"))
    try:
        return ElementTree.fromstring(re.sub(r"<entry>(.{0,1000}?)</entry>", escaped, xml))
    except ElementTree.ParseError as error:
        raise FeedError(f"{name} starts like an export of rrdtool, but: {error}") from None


def of_export(name: str, text: bytes) -> SeriesTable:
    root = _root(name, text)
    try:
        meta: dict[str, Any] = {n: float(root.findtext(f"meta/{n}", "")) for n in ("start", "step")}
    except ValueError as error:
        raise FeedError(f"{name} starts like an export of rrdtool, but: {error}") from None
    meta["legend"] = [entry.text or "" for entry in root.iterfind("meta/legend/entry")]
    rows = [[cell.text for cell in row] for row in root.iterfind("data/row")]
    return of_json(name, {"meta": meta, "data": rows})


def of_dump(name: str, text: bytes, notes: Notes) -> SeriesTable:
    """Its finest archive, and of those the one of means. The others repeat it more coarsely."""
    root = _root(name, text)

    def rank(archive: Any) -> tuple[float, bool, int]:
        function, rows = archive.findtext("cf").strip(), archive.findall("database/row")
        return float(archive.findtext("pdp_per_row")), function != "AVERAGE", -len(rows)

    def series() -> Iterator[Series]:
        archives = [a for a in root.findall("rra") if a.findtext("cf").strip() in _CONSOLIDATED]
        finest = min(archives, key=rank)
        step = float(root.findtext("step")) * rank(finest)[0]
        rows = np.array([[v.text for v in row] for row in finest.iterfind("database/row")], float)
        times = (float(root.findtext("lastupdate")) // step - np.arange(len(rows))[::-1]) * step
        first = int(np.argmax(~np.isnan(rows).all(axis=1)))  # before which it was not yet written
        function = finest.findtext("cf").strip()
        notes.inferred.append(f"the finest of {len(archives)} archives ({function}, {step:g} s)")
        for source, values in zip(root.findall("ds"), rows.T, strict=True):
            yield Series(source.findtext("name").strip(), {}, times[first:], values[first:])

    return SeriesTable(name, "a dump of rrdtool", series())
