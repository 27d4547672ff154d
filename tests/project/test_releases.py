"""A program written against a release keeps working.

tests/fixtures has a `release-*.json` for each release, written once by `python -m
tests.project.test_releases` and never again. Whatever it lists must still be there, in the same
place and with the same default. What is new may only come after it.
"""

import dataclasses
import inspect
import json
import tempfile
import typing
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest
import typer
from prometheus_client.parser import text_string_to_metric_families

import fou_stream
from benchmarks.scenarios import changing
from fou_stream import FOU, HurstDrift, analyze, rolling, screen, simulate
from fou_stream.cli.main import app
from fou_stream.kafka import config
from fou_stream.live import web
from fou_stream.live.export import metrics
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline
from tests.helpers import ROOT, command, fed, objects, walk, write_series
from tests.servers import get

FIXTURES = ROOT / "tests/fixtures"
PATH = changing((4000, 0.8), (2000, 0.3), rng=np.random.default_rng(0))
PATH[100] = np.nan
QUESTIONS = ["--reach", 1, "--buffer", 1, "--capacity", 1, "--cost", 1, "--paths", 20]
# Defaults that have changed, because the old ones gave wrong results.
CORRECTED = {
    ("python", "FOU", "estimate", "by name", "noise"): "None",
    ("config_keys", "estimator", "noise"): "None",
}


def signature(function):
    """Each parameter as text. Those that a caller can give by position come in their order."""
    found = {"by position": [], "by name": {}}
    for name, parameter in inspect.signature(function).parameters.items():
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        if name != "self" and parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            found["by position"].append(name)
        if name != "self":
            found["by name"][name] = default
    return found


def members(base):
    ours = base.__module__.startswith("fou_stream")
    return [*vars(base), *vars(base).get("__dataclass_fields__", ())] if ours else []


def python():
    found = {}
    for name in fou_stream.__all__:
        item = getattr(fou_stream, name)
        found[name] = {"call": signature(item)}
        for base in getattr(item, "__mro__", ()):
            for member in members(base):
                if member[0] != "_":
                    value = getattr(item, member, None)
                    found[name][member] = signature(value) if callable(value) else {}
    return found


def results():
    detector = HurstDrift()
    detector.update_many(PATH)
    estimate = fed(PATH).estimate()
    items = (estimate, estimate.hurst, estimate.spectrum[0], detector.alarms[0])
    return {
        **{type(item).__name__: list(dataclasses.asdict(item)) for item in items},
        "counts": list(FOU().counts),
        "rolling": list(rolling(PATH).dtype.names),
        "rolling, multiscale": list(rolling(PATH, method="multiscale", every=3000).dtype.names),
        "rolling, hedged": list(rolling(PATH, hedge=walk(len(PATH)), every=3000).dtype.names),
    }


def offered(item):
    """The public members of a result, whose class is not exported."""
    values = {name: getattr(item, name) for name in dir(item) if name[0] != "_"}
    return {name: signature(each) if callable(each) else {} for name, each in values.items()}


def answers():
    spread = simulate(3000, hurst=0.5, lam=0.05, seed=1)
    frame = pd.DataFrame({"y": spread + walk(3000), "x": walk(3000)})
    found, estimator = analyze(PATH), fed(spread)
    several = analyze(frame)
    return {
        "analyze": offered(found),
        "analyze, several": dict.fromkeys({"notes", "plot", "to_frame"} & set(dir(several)), True),
        "to_frame": list(several.to_frame()),
        "note": [
            name for name in ("code", "about", "text", "facts") if name in dir(found.notes[0])
        ],
        "change": list(dataclasses.asdict(found.changes[0])),
        "scenarios": offered(estimator.scenarios(10, 10)),
        "trade_levels": list(vars(estimator.trade_levels(0.1))),
        "screen": list(screen(frame)),
    }


def choices(parameter):
    options = typing.get_args(parameter.type_descriptor.annotation)
    return [option for option in options if isinstance(option, str)]


def flags():
    return {
        name: {
            spelling: {
                "takes a value": not getattr(parameter, "is_flag", False),
                "choices": dict.fromkeys(choices(parameter), True),
            }
            for parameter in each.params
            for spelling in parameter.opts
        }
        for name, each in typer.main.get_command(app).commands.items()
    }


def config_keys():
    sections = msgspec.structs.asdict(config.load(None, {}, {}))
    return {
        name: {
            key: repr(value)
            for key, value in msgspec.structs.asdict(section).items()
            if key != "auto"
        }
        for name, section in sections.items()
        if name != "streams"
    }


def service():
    settings = config.load(None, {}, {})
    pipeline, health = Pipeline(settings.profile, settings.service), Health(kafka=True, lag={0: 0})
    pipeline.take("a", PATH, None)
    pipeline.take("noisy", walk() + np.random.default_rng(1).standard_normal(5000), None)
    pipeline.take("flat", np.zeros(100), None)
    pipeline.settle()
    pipeline.refits.finish()
    with web.serving(":0", pipeline, health) as url:
        port = int(url.rpartition(":")[2])
        replies = {
            path: get(port, path) for path in ("/", "/metrics", "/estimates", "/healthz", "/readyz")
        }
    families = text_string_to_metric_families(replies["/metrics"][1])
    return {
        "metrics": {
            family.name: {
                "type": family.type,
                "labels": " ".join(sorted({name for s in family.samples for name in s.labels})),
            }
            for family in families
            if family.name[:4] == "fou_"
        },
        "reasons": list(metrics.REASONS),
        "routes": {path: status for path, (status, _) in replies.items()},
        "/estimates": dict.fromkeys(json.loads(replies["/estimates"][1])[0], True),
    }


def outputs():
    with tempfile.TemporaryDirectory() as folder:
        file = write_series(Path(folder, "x.csv"), PATH)
        watched = objects(command("watch", file, "--json", "--listen", ":0"))
        return {
            "estimate": list(objects(command("estimate", file, "--json"))[0]),
            "every": list(objects(command("estimate", file, "--json", "--every", 3000))[0]),
            "CSV": command("estimate", file, "--every", 3000).stdout.split()[0].split(","),
            "watch": list(watched[-1]),
            "alert": list(next(row["alert"] for row in watched if "alert" in row)),
            "alerts": list(objects(command("alerts", file, "--json"))[0]),
            "plan": list(objects(command("plan", file, "--json", *QUESTIONS))[0]),
            "simulate": command("simulate", "-n", 1).stdout.split()[0].split(","),
        }


PARTS = {
    part.__name__: part for part in (python, results, answers, flags, config_keys, service, outputs)
}


def breaks(old, new, where):
    """A dict may gain keys, and a list may grow at its end."""
    if isinstance(old, dict):
        gone = [(*where, key) for key in old if key not in new]
        kept = [key for key in old if key in new]
        return gone + [found for key in kept for found in breaks(old[key], new[key], (*where, key))]
    if isinstance(old, list):
        new = new[: len(old)]
    return [] if new == CORRECTED.get(where, old) else [where]


@pytest.mark.parametrize("release", sorted(FIXTURES.glob("release-*.json")), ids=lambda f: f.stem)
@pytest.mark.parametrize("part", PARTS)
def test_what_a_release_offered_is_still_offered(release, part):
    assert breaks(json.loads(release.read_text()).get(part, {}), PARTS[part](), (part,)) == []


def test_a_break_would_be_noticed():
    old = {"gone": 1, "changed": 1, "moved": ["a", "b"], "grown": ["a"]}
    new = {"changed": 2, "moved": ["a", "new", "b"], "grown": ["a", "new"], "added": 1}
    assert breaks(old, new, ()) == [("gone",), ("changed",), ("moved",)]


if __name__ == "__main__":
    with (FIXTURES / f"release-{version('fou-stream')}.json").open("x") as file:
        json.dump({name: part() for name, part in PARTS.items()}, file, indent=1)
