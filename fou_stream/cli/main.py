"""The commands and their flags. Each imports its work only when it runs, so `--help` is quick."""

import gc
import os
import signal
import sys
from typing import Annotated, Literal

import typer
from typer import Context, Option

from fou_stream.cli import flags

_MESSAGE_FLAGS = ("value", "time", "key", "missing", "time_format", "decoder")
_PLANNING = [name for name in flags.ESTIMATING if name not in ("method", "recent", "refit_every")]
_BUT_ITS_RATE = [name for name in flags.DETECTING if name != "false_alarm_every"]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fou-stream {version('fou-stream')}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Track the Hurst exponent H, the diffusion σ and the mean reversion λ of a feed."""


@app.command()
@flags.settings(flags.ESTIMATING, flags.READING, flags.QUERYING)
def estimate(
    context: Context,
    file: flags.Files = None,
    json: flags.Json = False,
    plot: Annotated[
        str | None, Option(metavar="OUT.png", help="Draw the series, the fit and rolling H.")
    ] = None,
    report: Annotated[
        str | None, Option(metavar="OUT.html", help="Write the live page as one file, to send.")
    ] = None,
    every: Annotated[
        int | None, Option(min=1, help="Give an estimate after every so many ticks.")
    ] = None,
    forecast: flags.Forecast = None,
    pair: flags.Legs = None,
    **_: object,
) -> None:
    """Estimate H, σ and λ of each stream in some files, or on a Prometheus server."""
    _require_a_record(context)
    from fou_stream.cli import estimating

    estimating.run(file or (), context.params)


def _require_a_record(context: Context) -> None:
    if not (context.params["file"] or context.params["prometheus"]):
        raise typer.BadParameter("give a FILE, - for standard input, or --prometheus URL")


@app.command()
@flags.settings(_PLANNING, flags.READING, flags.QUERYING)
def plan(
    context: Context,
    file: flags.Files = None,
    ahead: Annotated[
        str | None,
        Option(metavar="7d", help="A time, or samples. [default: a seventh of the record]"),
    ] = None,
    reach: Annotated[
        str | None, Option(metavar="X", help="Say when it reaches this, such as 900M or 1Gbit/s.")
    ] = None,
    buffer: Annotated[
        str | None, Option(metavar="B", help="Give the capacity for this buffer, such as 10MB.")
    ] = None,
    capacity: Annotated[
        str | None, Option(metavar="C", help="Give the buffer for this capacity.")
    ] = None,
    overflow: Annotated[
        float, Option(help="The share of steps in which that buffer may overflow.")
    ] = 0.01,
    cost: Annotated[
        str | None, Option(metavar="C", help="Give the levels to trade at, for this round trip.")
    ] = None,
    pair: flags.Legs = None,
    paths: Annotated[int, Option(min=20, max=100_000, help="Futures to draw.")] = 1000,
    seed: Annotated[int, Option(min=0, help="Another gives other futures.")] = 0,
    json: flags.Json = False,
    plot: Annotated[
        str | None, Option(metavar="OUT.png", help="Draw the recent past and a fan of futures.")
    ] = None,
    **_: object,
) -> None:
    """Say what lies ahead: totals and peaks, when a link fills, its capacity, or where to trade."""
    _require_a_record(context)
    from fou_stream.cli import planning

    planning.run(file or (), context.params)


@app.command()
@flags.settings(flags.ESTIMATING, flags.DETECTING, flags.READING, flags.QUERYING)
def watch(
    context: Context,
    file: flags.Files = None,
    interface: Annotated[
        str | None, Option(metavar="NIC", help="Sample this network interface instead.")
    ] = None,
    follow: Annotated[
        bool, Option("--follow", help="At the end of the file wait for more, through rotations.")
    ] = False,
    state: Annotated[
        str | None, Option(metavar="FILE", help="Resume from this file, and save to it.")
    ] = None,
    reset_state: flags.ResetState = False,
    listen: flags.Listen = None,
    seconds: flags.Seconds = None,
    json: flags.Json = False,
    forecast: flags.Forecast = None,
    alert_on: flags.AlertOn = None,
    webhook: flags.Webhook = None,
    external_url: flags.ExternalUrl = None,
    **_: object,
) -> None:
    """Show live estimates and alerts, here and on a page. Needs no broker."""
    from fou_stream.cli import watching

    watching.watch(file, interface, context.params)


@app.command()
@flags.settings(flags.ESTIMATING, _BUT_ITS_RATE, flags.READING, flags.QUERYING)
def alerts(
    context: Context,
    file: flags.Files = None,
    false_alarm_every: Annotated[
        list[str] | None,
        Option(
            metavar="TICKS",
            help="Ticks between false alarms. Several, between commas or repeated, are compared. "
            "[default: 1000000]",
        ),
    ] = None,
    alert_on: flags.AlertOn = None,
    json: flags.Json = False,
    **_: object,
) -> None:
    """List the alerts that watch would have raised, on files or on a Prometheus server."""
    _require_a_record(context)
    from fou_stream.cli import alerting

    alerting.run(file or (), context.params)


@app.command()
@flags.settings(["window", "halflife", "method"])
def demo(
    context: Context,
    seconds: flags.Seconds = None,
    listen: flags.Listen = None,
    json: flags.Json = False,
    **_: object,
) -> None:
    """Watch six simulated feeds, sped up. One drifts, one stops reverting, and one is flooded."""
    from fou_stream.cli import watching

    watching.demo(context.params)


@app.command()
@flags.settings(flags.ESTIMATING, flags.DETECTING, _MESSAGE_FLAGS)
def serve(
    context: Context,
    config: flags.Config = None,
    brokers: flags.Brokers = None,
    topic: flags.Topic = None,
    group: Annotated[
        str | None, Option(help="Workers in one group share the topic. [default: fou-stream]")
    ] = None,
    listen: flags.Listen = None,
    reset_state: flags.ResetState = False,
    forecast: flags.Forecast = None,
    alert_on: flags.AlertOn = None,
    webhook: flags.Webhook = None,
    external_url: flags.ExternalUrl = None,
    **_: object,
) -> None:
    """Consume ticks from Kafka, and export estimates to Prometheus."""
    from fou_stream.cli import serving

    serving.serve(context.params)


@app.command()
@flags.settings(["kind", "dt"], flags.READING, flags.QUERYING)
def replay(
    context: Context,
    file: flags.Files = None,
    demo: Annotated[
        bool, Option("--demo", help="Send the demo's feeds instead, without end.")
    ] = False,
    config: flags.Config = None,
    brokers: flags.Brokers = None,
    topic: flags.Topic = None,
    partitions: Annotated[int, Option(min=1, help="If the topic has to be created.")] = 6,
    stream: Annotated[str | None, Option(help="A name for the file's one stream.")] = None,
    speed: Annotated[
        float | None, Option(min=1e-9, help="A multiple of the file's own pace.")
    ] = None,
    rate: Annotated[
        float | None, Option(min=1e-9, help="Ticks a second. [default: all it can]")
    ] = None,
    batch: Annotated[
        int | None,
        Option(min=1, max=10_000, help="Ticks a message. [default: 1, or 500 from Prometheus]"),
    ] = None,
    **_: object,
) -> None:
    """Send a file to a Kafka topic, or a Prometheus server's history and then its new samples."""
    from fou_stream.cli import serving

    serving.replay(file, context.params)


@app.command()
def simulate(
    context: Context,
    n: Annotated[int, Option("--n", "-n", help="Samples.")] = 10_000,
    hurst: Annotated[float, Option(help="H.")] = 0.7,
    sigma: Annotated[float, Option(help="σ.")] = 1.0,
    lam: Annotated[float, Option(help="λ; 0 gives fractional Brownian motion.")] = 0.0,
    dt: Annotated[float, Option(help="Time between samples.")] = 1.0,
    kind: Annotated[
        Literal["level", "price", "increment"], Option(help="What to write.")
    ] = "level",
    mean: Annotated[float, Option(help="μ, or the mean increment.")] = 0.0,
    method: Annotated[
        Literal["exact", "euler"], Option(help="euler is the paper's scheme.")
    ] = "exact",
    y0: Annotated[float | None, Option(help="Where the path starts.")] = None,
    seed: Annotated[int | None, Option(min=0, help="For the same path every time.")] = None,
) -> None:
    """Write a simulated path to standard output, as CSV."""
    from fou_stream import simulation

    path = simulation.simulate(**context.params)
    print("t,value")
    for start in range(0, n, 1 << 16):
        rows = enumerate(path[start : start + (1 << 16)].tolist(), start)
        sys.stdout.write("".join([f"{i * dt:.15g},{x!r}\n" for i, x in rows]))


def main() -> None:
    # With the default threshold, a tenth of the start-up is spent finding no garbage.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more would only spin
    for stream in (sys.stdout, sys.stderr):  # a terminal without σ is no reason to fail
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if os.getpid() == 1:  # as in a container, where a signal with no handler is ignored
        signal.signal(signal.SIGTERM, lambda number, _: os._exit(128 + number))
    try:
        app(prog_name="fou-stream")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, MemoryError) as error:
        from fou_stream.cli.display import say

        say(f"fou-stream: {str(error) or 'out of memory'}")
        sys.exit(1)
    finally:
        gc.freeze()  # nor is there any to find on the way out
