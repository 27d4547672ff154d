"""The flags that several commands share. Nothing here imports more than `--help` needs."""

from typing import Annotated, Literal

from typer import Argument, Option

from fou_stream.core import choices

File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="CSV, TSV, JSON Lines, Prometheus JSON or Parquet, or gzipped; - for standard input.",
    ),
]

Kind = Annotated[choices.Kind | None, Option(help="What the values are. [default: level]")]
Dt = Annotated[float | None, Option(help="Time between samples. For a file it is inferred.")]
Window = Annotated[int | None, Option(help="Use just the last so many samples.")]
Halflife = Annotated[
    float | None, Option(help="Forget, with this half-life in samples; inf keeps all.")
]
Filter = Annotated[
    str | None, Option(help="daubechies2, classical2, ..., or coefficients between commas.")
]
Mean = Annotated[float | None, Option(help="The known level, for the two-scale λ.")]
MaxGap = Annotated[float | None, Option(help="Seconds of silence that no filter may span.")]
Spikes = Annotated[float | None, Option(help="Leave out isolated ticks beyond so many robust sds.")]

Method = Annotated[choices.Method | None, Option(help="[default: multiscale]")]
Confidence = Annotated[float | None, Option(help="Of the bands. [default: 0.95]")]
Noise = Annotated[bool, Option("--noise", help="Also fit white measurement noise.")]
Scales = Annotated[
    str | None,
    Option(metavar="FINEST:COARSEST", help="Fit these scales, in samples: 8:256, or 8: and up."),
]
FalseAlarmEvery = Annotated[
    float | None, Option(help="Ticks between false drift alarms. [default: 1000000]")
]

Value = Annotated[
    list[str] | None,
    Option(help="The values: a column's name, its number from 1, or a dotted JSON path."),
]
Time = Annotated[
    str | None, Option(help="The times, likewise; none takes rows as consecutive samples.")
]
Key = Annotated[
    str | None, Option(help="What tells streams apart, likewise; several between commas.")
]
Missing = Annotated[
    list[str] | None, Option(help="A further marker of a missing value; may be repeated.")
]
Delimiter = Annotated[str | None, Option(help="Between columns: a character, tab or space.")]
Decimal = Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")]
Dates = Annotated[
    Literal["day-first", "month-first", "year-first"] | None, Option(help="How to read 01/02/03.")
]
TimeFormat = Annotated[str | None, Option(help="s, ms, us, ns, or a pattern like %d/%m/%Y.")]
Encoding = Annotated[str | None, Option(help="Of the text, such as cp1250.")]
Decoder = Annotated[
    str | None,
    Option(metavar="MODULE:FUNCTION", help="Turns a message's bytes into what JSON would give."),
]

Json = Annotated[bool, Option("--json", help="Write one JSON object a line.")]
Listen = Annotated[
    str | None,
    Option(metavar="HOST:PORT", help="Where to answer /metrics. [default: 127.0.0.1:9464]"),
]
Seconds = Annotated[float | None, Option(min=0, help="Stop after so long.")]
ResetState = Annotated[
    bool, Option("--reset-state", help="Start streams anew whose saved state no longer fits.")
]
Brokers = Annotated[
    str | None, Option(help="HOST:PORT, several between commas. [default: 127.0.0.1:9092]")
]
Topic = Annotated[str | None, Option(help="The topic of ticks. [default: ticks]")]
Config = Annotated[str | None, Option(metavar="FILE.toml", help="Settings; flags override them.")]
