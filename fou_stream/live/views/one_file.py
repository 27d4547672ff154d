"""The page as one file, which needs no server and no network."""

import base64
import hashlib
import html
import re
from collections.abc import Sequence
from importlib import resources

import msgspec

from fou_stream.analysis.prose.names import printable, told_apart
from fou_stream.analysis.result import Result
from fou_stream.detection.alert import KINDS
from fou_stream.live.stream import Stream
from fou_stream.live.views.attention import open_alerts
from fou_stream.live.views.detail import described
from fou_stream.live.views.listing import row_of

MOST_STREAMS = 200
# In the order of their imports. `stored` takes the place of `source`.
_SCRIPTS = ("dom", "axes", "chart", "list", "charts", "detail", "stored", "main")


def _file(name: str) -> str:
    return (resources.files("fou_stream.live") / "page" / name).read_text("utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def report_of(source: str, found: Sequence[tuple[Stream, Result]]) -> str:
    """Of too many streams, it has those that most need a look."""
    short = told_apart([stream.name for stream, _ in found])
    ranked = sorted(found, key=lambda pair: row_of(pair[0], "", pair[1].estimate, KINDS)["rank"])
    streams = [
        described(stream, short[stream.name], KINDS, result, result.notes())
        | {"zscore": result.zscore() if result.estimate else None}
        for stream, result in ranked[:MOST_STREAMS]
    ]
    about = f"A report on {printable(source)}. Alerts count as open if they were at its end."
    if len(found) > MOST_STREAMS:
        about += f" It has the {MOST_STREAMS} of {len(found):,} streams that most need a look."
    unended = sum(len(open_alerts(stream, KINDS)) for stream, _ in found)
    data = {"streams": streams, "health": {"about": about, "open": unended, "is_stored": True}}
    stored = msgspec.json.encode(data).decode().replace("<", "\\u003c")
    script = "".join(_file(f"{name}.js") for name in _SCRIPTS)
    script, style = (
        re.sub(r"^import .*\n|^export ", "", script, flags=re.MULTILINE),
        _file("style.css"),
    )
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    icon = f"data:image/svg+xml;base64,{base64.b64encode(_file('icon.svg').encode()).decode()}"
    head, _, body = _file("index.html").replace("page/icon.svg", icon).partition("</head>")
    head = re.sub(r" *<(link rel=.stylesheet|script).*\n", "", head)
    return (
        f'{head}<meta http-equiv="Content-Security-Policy" content="{html.escape(policy)}">\n'
        f'<style>{style}</style>\n<script type="application/json" id="stored">{stored}</script>\n'
        f'<script type="module">{script}</script>\n</head>{body}'
    )
