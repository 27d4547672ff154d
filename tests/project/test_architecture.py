import ast
import importlib
import re
import subprocess
import sys

import pytest

import fou_stream
from tests.helpers import ROOT

LAYERS = ["core", "inference", "detection", "top", "feeds", "live", "kafka", "cli"]
MODULES = [
    path for path in sorted((ROOT / "fou_stream").rglob("*.py")) if path.name != "__main__.py"
]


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


@pytest.mark.parametrize("name", ["core.layout", "inference.layout", "inference.parameters"])
def test_compiled_and_interpreted_code_have_the_same_constants(name):
    module = importlib.import_module(f"fou_stream.{name}")
    header = (ROOT / "fou_stream" / f"{name.replace('.', '/')}.pxd").read_text()
    assert {key: int(value) for key, value in re.findall(r"(\w+) = (\d+)", header)} == {
        key: value for key, value in vars(module).items() if key.isupper()
    }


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
        "rolling",
        "simulate",
    ]
    assert [name for name in dir(fou_stream.FOU) if name[0] != "_"] == [
        "counts", "estimate", "forecast", "from_bytes", "to_bytes", "two_scale", "update",
        "update_many", "zscore",
    ]  # fmt: skip
