"""What the command says of effects, crossovers and kinds."""

import csv
import io
import re

import numpy as np
import pytest

from fou_stream import analyze, simulate
from tests.helpers import command, fed, objects, write_series
from tests.inference.test_effects import BOUNCING


def said(values, kind):
    return "\n".join(map(str, analyze(values, kind=kind, period=None).notes))


def test_every_output_shows_the_effects(tmp_path):
    file = write_series(tmp_path / "x.csv", BOUNCING)
    done = command("estimate", file)
    header, cells = done.stdout.splitlines()
    assert cells[header.index("effects") :].split()[0] == "noise"
    assert "allowed for noise" in done.stderr
    [row] = objects(command("estimate", file, "--json"))
    assert (row["effects"], row["alpha"]["value"]) == (["noise"], row["hurst"]["value"] + 1)
    [row] = csv.DictReader(io.StringIO(command("estimate", file, "--every", 20_000).stdout))
    assert (row["effects"], round(float(row["alpha"]), 1)) == ("noise", 1.5)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--effects none", {"effects": ()}),
        ("--no-noise --hurst 0.5", {"noise": False, "hurst": 0.5}),
    ],
)
def test_flags_choose_the_model(tmp_path, flags, arguments):
    file = write_series(tmp_path / "x.csv", BOUNCING)
    [row] = objects(command("estimate", file, "--json", *flags.split()))
    assert row["sigma"] == vars(fed(BOUNCING).estimate(**arguments).sigma)


def test_a_crossover_is_given_with_both_slopes():
    noise = np.random.default_rng(1).standard_normal(200_000)
    buried = noise + 0.3 * simulate(200_000, hurst=0.9, kind="increment", seed=2)
    pattern = r"crossover near scale (\d+): as H, the slope is (\S+) below it and (\S+) above"
    scale, fine, coarse = map(float, re.search(pattern, said(buried, "increment")).groups())
    assert 8 <= scale <= 128
    assert (fine, coarse) == pytest.approx((0.53, 0.75), abs=0.1)


@pytest.mark.parametrize("kind", ["level", "increment"])
@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_a_pure_power_law_has_no_crossover(kind, hurst):
    assert "crossover" not in said(simulate(100_000, hurst=hurst, kind=kind, seed=1), kind)


@pytest.mark.parametrize("alpha", [0.9, 0.97, 1.0, 1.03, 1.1])
@pytest.mark.parametrize("seed", range(6))
def test_no_advice_leads_in_a_circle(alpha, seed):
    white = np.fft.rfft(np.random.default_rng(seed).standard_normal(16_384))
    values = np.fft.irfft(white * np.arange(1, len(white) + 1) ** (0.5 - alpha))[:4096]
    for kind, other in (("level", "increment"), ("increment", "level")):
        if f"--kind {other}" in said(values, kind):
            assert fed(values, kind=other).estimate().hurst
