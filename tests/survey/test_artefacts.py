"""What a source has done to its values: fills, dips, polls and tiers; and skewed levels."""

import numpy as np
import pytest

from benchmarks.traffic import holds
from benchmarks.traffic_feeds import fgn
from fou_stream import FOU, analyze, simulate, suggest
from tests.helpers import command, fed, objects

START = 1.7e9


def traffic(n=3000, hurst=0.6, seed=0):
    return (100 + 10 * fgn(n, hurst, np.random.default_rng(seed))).round(2)


@pytest.mark.parametrize("straight", [False, True])
def test_filled_gaps_count_as_missing(straight):
    values, gaps = traffic(), np.arange(3000) % 300 // 20 == 7
    places, known = np.arange(3000), np.flatnonzero(~gaps)
    line = np.interp(places, known, values[known]).round(2)
    found = analyze(
        line if straight else values[known[np.searchsorted(known, places, "right") - 1]]
    )
    control = analyze(np.where(gaps, np.nan, values))
    assert found.settings["kind"] == "increment"
    assert found.estimate.hurst.value == pytest.approx(control.estimate.hurst.value, abs=0.01)
    assert found.estimator.counts["missing"] == pytest.approx(200, abs=8)
    assert "filled" in [note.code for note in found.notes]


@pytest.mark.parametrize(
    "values",
    [
        traffic(),
        np.where(np.arange(3000) % 300 < 60, 0, traffic()),
        np.minimum(traffic(hurst=0.95), 100),
        np.random.default_rng(1).poisson(0.5, 3000) + 1.0,
        np.round(simulate(3000, hurst=0.5, seed=1) / 3),
        np.append(np.arange(2000.0), 2000 + traffic(1000)),
    ],
    ids=["plain", "idle", "a ceiling", "counts", "coarse ticks", "a ramp"],
)
def test_values_that_stand_still_by_themselves_are_kept(values):
    assert "filled" not in suggest(values)


def test_filled_is_refused_for_a_counter():
    with pytest.raises(ValueError, match="filled is for levels, prices and amounts"):
        FOU(kind="counter", filled=0)


@pytest.mark.parametrize("share", [0.0, 0.5, 0.9])
def test_a_counter_that_dips_for_a_poll_loses_just_those(share):
    totals = traffic(6000, 0.8).cumsum()
    totals[500::450] *= share
    found = analyze(totals)
    assert found.settings["kind"] == "counter"
    assert holds(found.estimate, 0.8)
    assert found.estimator.counts["missing"] == 2 * 13
    assert found.estimator.counts["resets"] == (13 if share == 0 else 0)


def test_a_fall_that_is_not_made_up_is_a_reset():
    totals = traffic(400).cumsum()
    totals[200:] -= 9000
    assert [fed(totals, kind="counter").counts[name] for name in ("resets", "missing")] == [1, 1]


def test_polled_readings_are_not_summed_but_arrivals_are():
    rng = np.random.default_rng(2)
    readings = rng.normal(5000, 200, 3600).round(1)
    found = analyze(readings, START + rng.uniform(60, 3000, 3600).cumsum())
    assert (found.settings["kind"], found.settings["consecutive"]) == ("increment", True)
    assert holds(found.estimate, 0.5)
    arrivals = START + rng.exponential(1, 3600).cumsum()
    for sizes in (rng.lognormal(6, 1, 3600), rng.choice([1400.0, 1500.0], 3600)):
        assert suggest(sizes, arrivals)["kind"] == "event"


def test_just_the_finest_tier_of_an_archive_is_read(tmp_path):
    times = START + np.repeat([7200, 1800, 300], 600).cumsum()
    values = traffic(1800, 0.8)
    np.savetxt(path := tmp_path / "x.csv", np.c_[times, values], "%.2f", ",", header="time,in")
    done = command("estimate", path, "--json")
    [row] = objects(done)
    finest = analyze(values[-601:], times[-601:]).estimate
    assert (
        row["hurst"]["value"] == finest.hurst.value == analyze(values, times).estimate.hurst.value
    )
    assert "skipped 1,199 rows: means over longer steps" in done.stderr


def test_a_skewed_positive_level_is_read_in_logarithms():
    variance = np.exp(0.7 * simulate(4000, hurst=0.14, lam=0.003, seed=2))
    found = analyze(variance)
    assert found.settings["kind"] == "price"
    assert holds(found.estimate, 0.14)
    assert "use --kind price" in " ".join(n.text for n in analyze(variance, log=True).notes)
    assert suggest(np.exp(fgn(4000, 0.8, np.random.default_rng(3))))["kind"] == "increment"
