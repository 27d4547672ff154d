"""The flags that several commands share. Nothing here imports more than `--help` needs."""

import inspect
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Annotated, Any, Literal, TypeVar, get_origin

from typer import Argument, Option

from fou_stream.core.declaration import Setting, declared
from fou_stream.core.settings import KINDS, Settings
from fou_stream.detection.settings import DriftSettings
from fou_stream.feeds.options import ReadOptions
from fou_stream.feeds.prometheus.options import PrometheusOptions
from fou_stream.inference.options import Options

_Command = TypeVar("_Command", bound=Callable[..., None])

ESTIMATING = declared(Settings, Options)
DETECTING = declared(DriftSettings)
READING = declared(ReadOptions)
QUERYING = declared(PrometheusOptions)
DECLARED = {**ESTIMATING, **DETECTING, **READING, **QUERYING}


def settings(*groups: Iterable[str]) -> Callable[[_Command], _Command]:
    """Give a command a flag for each of these settings, in place of its `**` parameter."""

    def decorate(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        added = [_flag(DECLARED[name]) for name in dict.fromkeys(chain(*groups))]
        command.__signature__ = inspect.Signature(own + added)
        return command

    return decorate


def _flag(setting: Setting) -> inspect.Parameter:
    """It is None unless given, so that a default does not override the config."""
    kind, spellings, help = setting.type, [], setting.help
    if setting.parse:
        kind = str
    elif get_origin(kind) is tuple:
        kind = list[str]
    elif setting.name == "kind":
        kind = Literal[("auto", *KINDS)]
    elif kind is bool:  # off by default, so it needs no negative form
        spellings = [f"--{setting.name.replace('_', '-')}"]
    if setting.name in ("dt", "kind", "period"):
        help += " [default: auto]"
    elif setting.default:
        help += f" [default: {setting.default:{'.10g' if kind is float else ''}}]"
    option = Option(*spellings, help=help, metavar=setting.metavar)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


_FORMATS = (
    "CSV and its kin, JSON, Parquet, Feather, .npy, a workbook, a packet capture or line protocol; "
    "compressed or not; - for standard input."
)
Files = Annotated[list[str] | None, Argument(metavar="[FILE]...", help=_FORMATS)]

Json = Annotated[bool, Option("--json", help="Write one JSON object a line.")]
Listen = Annotated[
    str | None,
    Option(metavar="HOST:PORT", help="For the live page and /metrics. [default: 127.0.0.1:9464]"),
]
Forecast = Annotated[
    int | None, Option(min=1, max=10**9, metavar="STEPS", help="Forecast so many samples ahead.")
]
Legs = Annotated[str | None, Option(metavar="Y,X", help="Hedge one column or stream with another.")]
Seconds = Annotated[float | None, Option(min=0, help="Stop after so long.")]
ResetState = Annotated[
    bool, Option("--reset-state", help="Start streams anew whose saved state no longer fits.")
]
Brokers = Annotated[
    str | None, Option(help="HOST:PORT, several between commas. [default: 127.0.0.1:9092]")
]
Topic = Annotated[str | None, Option(help="The topic of ticks. [default: ticks]")]
Config = Annotated[str | None, Option(metavar="FILE.toml", help="Settings; flags override them.")]
AlertOn = Annotated[
    str | None,
    Option(
        metavar="KINDS",
        help="all, or some of drift, reversion_broken, surge, drop and stale, between commas. "
        "[default: all, but only drift in the JSON of watch and in the alerts topic]",
    ),
]
Webhook = Annotated[
    str | None,
    Option(
        metavar="URL",
        envvar="FOU_STREAM_SERVICE__WEBHOOK",
        help="Post live alerts there, as Alertmanager does. Slack and Mattermost take them.",
    ),
]
ExternalUrl = Annotated[
    str | None, Option(metavar="URL", help="The live page's address, for the links in those posts.")
]
