"""`suggest` on feeds whose settings are known, and the flag for a kind that was given wrongly."""

import numpy as np
import pytest

from benchmarks.feeds import day
from benchmarks.scenarios import steps
from fou_stream import FOU, simulate, suggest
from fou_stream.analysis.prose.meaning import meaning
from fou_stream.analysis.prose.words import Clock
from tests.helpers import command, fed, walk, write_series

N, START = 4000, 1.7e9


def amounts(hurst=0.8, n=N, seed=0):
    return 100 + 10 * simulate(n, hurst=hurst, kind="increment", seed=seed)


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda rng: simulate(N, hurst=0.5, seed=rng), "level"),
        (lambda rng: simulate(N, hurst=0.1, seed=rng), "level"),
        (lambda rng: simulate(N, hurst=0.5, lam=0.2, seed=rng), "level"),
        (lambda rng: steps(N, 0.5, rng, "clustered"), "increment"),
        (lambda rng: steps(N, 0.85, rng), "increment"),
        (lambda rng: rng.poisson(3, N).cumsum(), "counter"),
    ],
)
def test_the_kind_is_found(make, kind):
    rng = np.random.default_rng(1)
    assert sum(suggest(make(rng))["kind"] == kind for _ in range(20)) >= 19


def test_the_step_is_found_through_jitter():
    times = START + 15 * np.arange(N) + np.random.default_rng(0).normal(0, 0.05, N)
    assert suggest(walk(N), times) == {"kind": "level", "dt": 15}


def test_sizes_at_random_times_are_events():
    rng = np.random.default_rng(0)
    found = suggest(rng.integers(40, 1500, N), START + rng.exponential(0.02, N).cumsum())
    assert found == {"kind": "event", "dt": 0.1}


def test_a_counter_that_wraps_gives_the_estimate_of_its_rises():
    rises = (1e5 * amounts()).round()
    totals = rises.cumsum() % 2**32
    assert suggest(totals) == {"kind": "counter", "counter_bits": 32}
    found, direct = fed(totals, **suggest(totals)), fed(rises[1:], kind="increment")
    assert found.estimate().hurst.value == pytest.approx(direct.estimate().hurst.value)


def test_a_marker_is_missing():
    values = 20 + walk(N) / 10
    holed = np.where(np.arange(N) % 97 == 5, np.nan, values)
    marked = np.nan_to_num(holed, nan=-9999)
    assert suggest(marked) == {"kind": "level", "marker": -9999}
    assert fed(marked, **suggest(marked)).estimate() == fed(holed).estimate()


@pytest.mark.parametrize(("dt", "period"), [(300, 86_400), (3600, 7 * 86_400)])
def test_a_cycle_is_a_day_or_a_week_exactly(dt, period):
    values = amounts() + 30 * day(N, period / dt)
    found = suggest(values, START + dt * np.arange(N))
    assert found == {"kind": "increment", "dt": dt, "period": period}


def test_a_name_settles_a_tie_and_never_overrules_the_values():
    assert [suggest(walk(N), name="bytes"), suggest(amounts(0.6), name="price")] == [
        {"kind": "level"},
        {"kind": "increment"},
    ]
    few = [3.0, 1.0, 4.0, 1.0, 5.0]
    assert [suggest(few, name=name)["kind"] for name in ("rx_bytes", None)] == [
        "increment",
        "level",
    ]


@pytest.mark.parametrize("values", [[], [1.0], [None] * 500, [7.0] * 500])
def test_any_values_give_arguments_that_work(values):
    assert FOU(**suggest(values)).estimate() is None


def test_amounts_read_as_a_level_are_doubted_and_claim_no_half_life():
    estimate = fed(amounts(0.7)).estimate()
    assert "doubtful_kind" in estimate.flags
    assert "half-life" not in meaning(estimate, False, Clock())
    assert "doubtful_kind" in fed(walk(N), kind="increment").estimate().flags
    assert "doubtful_kind" not in fed(simulate(N, hurst=0.15, lam=0.02, seed=1)).estimate().flags


def test_an_unusable_value_keeps_its_line_while_the_kind_is_found(tmp_path):
    path = write_series(tmp_path / "x.csv", [*walk(300), np.inf, 0.0])
    assert "line 302: in 'value', value inf" in command("estimate", path).stderr
