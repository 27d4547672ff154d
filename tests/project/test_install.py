"""Each way of installing, into an empty environment outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import ROOT, command, objects, walk, write_series
from tests.inference.test_robustness import numbers

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
EXERCISE = """
import copy, hashlib, json, numpy as np
from fou_stream import FOU, HurstDrift, rolling
values = np.loadtxt("x.csv", skiprows=1) + 500
times = np.cumsum(np.where(np.arange(len(values)) % 50, 1, 3))
parts = [FOU(), FOU(window=300, spikes=5), FOU(halflife=99, kind="price")]
parts += [FOU(kind="event", dt=2), HurstDrift(1000)]
for part in parts:
    part.update_many(values[:-9], times[:-9])
    for x, t in zip(values[-9:], times[-9:]):
        part.update(x, t)
print(json.dumps({
    "state": [hashlib.sha256(copy.copy(part).to_bytes()).hexdigest() for part in parts],
    "values": [part.two_scale() for part in parts[:4]] + [rolling(values[:99])[-1].tolist()],
}))
"""


def run(*arguments, cwd, **variables):
    done = subprocess.run(
        arguments, cwd=cwd, env=ENVIRONMENT | variables, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def python(version):
    """That version, if the machine has it or `make tools` has fetched it."""
    pyenv = Path.home().glob(f".pyenv/versions/{version}.*/bin/python")
    fetched = ROOT.glob(f".cache/python/bin/python{version}")
    for candidate in filter(None, [*fetched, *pyenv, shutil.which(f"python{version}")]):
        if (
            subprocess.run(
                [candidate, "-c", "import ensurepip"], capture_output=True, check=False
            ).returncode
            == 0
        ):
            return candidate
    return None


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A repository with just what git would keep of the working tree, and its sdist."""
    folder = tmp_path_factory.mktemp("project")
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    for step in (
        "init",
        "add -A",
        "-c user.name=test -c user.email=test@example.invalid commit -m test",
    ):
        run("git", *step.split(), cwd=folder)
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", cwd=folder)
    return folder


def install_and_run(source, interpreter, folder, **variables):
    run(interpreter, "-m", "venv", "env", cwd=folder)
    programs = folder / "env/bin"
    run(
        programs / "pip",
        "install",
        "--no-compile",
        "-c",
        ROOT / "constraints.txt",
        source,
        cwd=folder,
        **variables,
    )
    series = write_series(folder / "x.csv", walk(3000))
    done = run(programs / "fou-stream", "estimate", series, "--json", cwd=folder)
    assert numbers(objects(done)) == pytest.approx(
        numbers(objects(command("estimate", series, "--json"))), rel=1e-7
    )
    assert (
        "drifting"
        in run(
            programs / "fou-stream", "demo", "--seconds", "1", "--listen", ":0", cwd=folder
        ).stdout
    )
    theirs, ours = (
        json.loads(run(each, "-c", EXERCISE, cwd=folder).stdout)
        for each in (programs / "python", sys.executable)
    )
    assert theirs["state"] == ours["state"]
    np.testing.assert_allclose(
        np.array(theirs["values"], float), np.array(ours["values"], float), rtol=1e-12
    )
    return "without a C compiler" not in done.stderr


@pytest.fixture(scope="module")
def wheel(project):
    """What `make install` has compiled from the same sources is not compiled again."""
    if (ROOT / "build").is_dir():
        shutil.copytree(ROOT / "build", project / "build")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=project)
    return next(project.glob("dist/*.whl"))


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="those versions have no wheels for it")
def test_the_quick_tests_pass_on_the_declared_minimum_versions(project, wheel, tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = (
        declared["project"]["dependencies"] + declared["project"]["optional-dependencies"]["fast"]
    )
    least = [re.sub(r">=([\d.]+).*", r"==\1", each) for each in wanted]
    assert all("==" in each for each in least)
    tools = ["arch", "hypothesis", "pandas", "pytest", "pytest-xdist", "pyyaml", "scikit-learn"]
    tools += ["polars", "selenium"]
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    interpreter = tmp_path / "env/bin/python"
    run(interpreter, "-m", "pip", "install", "--no-compile", wheel, *least, *tools, cwd=tmp_path)
    # Without the source, so that the tests import what was installed.
    for name in ("tests", "benchmarks", "scripts"):
        shutil.copytree(project / name, tmp_path / name)
    shutil.copy(project / "pyproject.toml", tmp_path)
    quick = ["-m", "not slow", "--ignore=tests/project", "--numprocesses=2", "--dist=worksteal"]
    run(interpreter, "-m", "pytest", "-q", "--tb=short", *quick, cwd=tmp_path)


def test_a_wheel_is_compiled_and_typed(wheel, tmp_path):
    assert install_and_run(wheel, sys.executable, tmp_path)
    page = {f"fou_stream/live/page/{path.name}" for path in ROOT.glob("fou_stream/live/page/*")}
    assert page <= set(zipfile.ZipFile(wheel).namelist())
    (tmp_path / "user.py").write_text(
        "from fou_stream import FOU\nreveal_type(FOU().two_scale())\nFOU().update(1.0, 2.0)\n"
    )
    checked = run(
        sys.executable,
        "-m",
        "mypy",
        "--strict",
        "--python-executable",
        "env/bin/python",
        "user.py",
        cwd=tmp_path,
    )
    assert "tuple[float | None, float | None, float | None] | None" in checked.stdout.replace(
        "builtins.", ""
    )


def test_an_sdist_on_the_newest_python_has_the_same_bits_without_vector_instructions(
    project, tmp_path
):
    sdist, newest = next(project.glob("dist/*.tar.gz")), python("3.14")
    assert newest, "Python 3.14 is missing; `make tools` fetches it"
    assert install_and_run(sdist, newest, tmp_path, CFLAGS="-DFOU_PLAIN -O0")


def test_a_git_url_without_a_compiler_warns_and_gives_the_same_results(project, tmp_path):
    assert not install_and_run(
        f"git+{project.as_uri()}", python("3.13") or sys.executable, tmp_path, CC="no-such-compiler"
    )
