"""The examples in the docs and docstrings run, and the docs name everything that users can set."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import fou_stream
from fou_stream.cli.main import app
from fou_stream.kafka import config
from fou_stream.live.export.series import FAMILIES
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "".join(page.read_text() for page in PAGES)


def blocks(language):
    found = [
        (page, re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())) for page in PAGES
    ]
    return [pytest.param(codes, id=page.name) for page, codes in found if codes]


def shown_output(codes):
    """The lines of the `text` blocks that follow these."""
    texts = (re.search(rf"(?s){re.escape(code)}```\n\n```text\n(.*?)```", MANUAL) for code in codes)
    return [line for text in texts if text for line in text[1].splitlines()]


@pytest.mark.parametrize(
    "name",
    [
        "FOU",
        "FOUFeatures",
        "FOUForecaster",
        "Hurst",
        "HurstDrift",
        "Pair",
        "analyze",
        "rolling",
        "screen",
        "simulate",
        "suggest",
    ],
)
def test_docstring_examples(name):
    example = doctest.DocTestParser().get_doctest(
        getattr(fou_stream, name).__doc__, {}, name, None, 0
    )
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("codes", blocks("python"))
def test_python_examples_print_what_their_comments_say(codes, tmp_path):
    code = "\n".join(codes)
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == re.findall(r"(?m)^ *print\(.*\)  # (.*)$", code)


@pytest.mark.parametrize("codes", blocks("sh"))
def test_shell_examples_print_what_is_shown(codes, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    (tmp_path / ".venv").symlink_to(sys.prefix)
    script = ["bash", "-euo", "pipefail", "-c", "\n".join(codes)]
    done = subprocess.run(
        script,
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    printed = " ".join(done.stdout.split())
    assert [line for line in shown_output(codes) if " ".join(line.split()) not in printed] == []


@pytest.mark.parametrize("codes", blocks("toml"))
def test_config_examples_load(codes, tmp_path):
    for code in codes:
        (tmp_path / "c.toml").write_text(code)
        assert config.load(str(tmp_path / "c.toml"), {}, {}) != config.load(None, {}, {})


def test_every_flag_key_and_metric_is_documented():
    commands = typer.main.get_command(app).commands.values()
    flags = {
        name
        for command in commands
        for option in command.params
        for name in option.opts
        if name[:2] == "--"
    }
    keys = {
        key
        for section in (config.Kafka, config.Messages, config.Service, config.Profile)
        for key in section.__struct_fields__
        if key != "auto"
    }
    metrics = set(
        re.findall(r'"(fou_\w+)"', (ROOT / "fou_stream/live/export/metrics.py").read_text())
    )
    metrics |= {family.name for family in FAMILIES if not family.name.endswith(("lower", "upper"))}
    assert min(len(flags), len(keys), len(metrics)) > 20
    assert [
        name for name in sorted(flags | keys | metrics) if not re.search(rf"`{name}\b", MANUAL)
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", file.read_text())
            assert heading in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
            ]


def test_the_paper_is_reproduced(tmp_path):
    arguments = [sys.executable, "-m", "benchmarks.paper", "12", tmp_path / "figure.png"]
    output = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    rows = re.findall(
        r"(?m)^\| [12] \| (0\.\d) \| \S+ \S+ \| (\S+)",
        output.split("Table 2")[1].split("Table 3")[0],
    )
    assert [float(mean) for _, mean in rows] == pytest.approx([0.5, 0.7, 0.9] * 2, abs=0.004)
    assert (tmp_path / "figure.png").stat().st_size > 10_000
