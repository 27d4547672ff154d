import ast
import graphlib
import re
import subprocess
import sys

import pytest

import fou_stream
from tests.helpers import ROOT

LAYERS = ["core", "inference", "fitted", "hedging", "detection", "top", "feeds", "survey"]
LAYERS += ["analysis", "live", "kafka", "cli"]
# Within a layer too, a folder imports only from those before it.
ROOMS = {
    "core": ["state", "sums", "intake"],
    "inference": ["numerics", "model", "diagram", "fit", "selection"],
    "feeds": ["sources", "cells", "messages", "times", "formats", "roles", "files", "prometheus"],
}
MODULES = [
    path for path in sorted((ROOT / "fou_stream").rglob("*.py")) if path.name != "__main__.py"
]
RECORDS = {
    name for path in MODULES for name in re.findall(r"class (\w+)\(Record\)", path.read_text())
}


def layer(parts):
    return LAYERS.index(parts[1] if len(parts) > 1 and parts[1] in LAYERS else "top")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    wrong = [
        (path.name, name)
        for path in MODULES
        for name in imports(path)
        if name.startswith("fou_stream")
        and path != ROOT / "fou_stream/__init__.py"
        and layer(name.split(".")) > layer(path.relative_to(ROOT).parts)
    ]
    assert len(MODULES) > 50
    assert wrong == []


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        (
            "fou_stream.estimator",
            "kafka prometheus_client matplotlib typer rich pyarrow river scipy pandas",
        ),
        (
            "fou_stream.cli.main",
            "kafka prometheus_client matplotlib rich pyarrow river scipy numpy",
        ),
        ("fou_stream.live.pipeline", "kafka prometheus_client"),
    ],
)
def test_an_import_loads_only_what_it_needs(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert set(unwanted.split()).isdisjoint(loaded)


def test_within_a_layer_the_folders_follow_the_data():
    wrong = []
    for path in MODULES:
        _, own_layer, room, *_ = (*path.relative_to(ROOT).parts, "")
        rooms = ROOMS.get(own_layer, [])
        later = rooms[rooms.index(room) + 1 :] if room in rooms else []
        prefixes = tuple(f"fou_stream.{own_layer}.{each}." for each in later)
        wrong += [(path.name, name) for name in imports(path) if name.startswith(prefixes)]
    assert wrong == []


def test_no_modules_import_each_other():
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in MODULES}
    graph = {
        module: {each for name in imports(path) for each in (name, name.rpartition(".")[0])}
        for module, path in paths.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(paths)


def test_nothing_depends_on_whether_the_code_is_compiled():
    assert [path.name for path in MODULES if "cython.compiled" in path.read_text()] == []


def test_no_pointer_keeps_a_record_that_was_made_on_the_stack():
    kept = [
        (path.with_suffix(".pxd").read_text(), f"{kind}_t {name}[1]")
        for path in MODULES
        if path.with_suffix(".pxd").exists()
        for name, kind in re.findall(r"self\.(\w+) = ([A-Z]\w+)\(\)", path.read_text())
        if kind in RECORDS
    ]
    assert len(kept) > 5
    assert [declaration for header, declaration in kept if declaration not in header] == []


def test_the_public_names_are_these():
    """Each is kept for ever, so add one only on purpose."""
    assert dir(fou_stream) == [
        "Estimate",
        "FOU",
        "FOUFeatures",
        "FOUForecaster",
        "Hurst",
        "HurstDrift",
        "Interval",
        "Pair",
        "analyze",
        "rolling",
        "screen",
        "simulate",
        "suggest",
    ]
    assert [name for name in dir(fou_stream.FOU) if name[0] != "_"] == [
        "counts", "estimate", "forecast", "from_bytes", "last_estimate", "refit", "scenarios",
        "to_bytes", "trade_levels", "two_scale", "update", "update_many", "zscore",
    ]  # fmt: skip
    assert [name for name in dir(fou_stream.Pair) if name[0] != "_"] == [
        "counts", "estimate", "forecast", "from_bytes", "last_estimate", "ratio", "refit",
        "scenarios", "to_bytes", "trade_levels", "update", "update_many", "zscore",
    ]  # fmt: skip
