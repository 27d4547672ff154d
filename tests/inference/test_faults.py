"""What goes wrong for users of other Hurst estimators and rolling statistics."""

import numpy as np
import pandas as pd
import pytest

from fou_stream import simulate
from tests.helpers import command, fed, walk, write_series

WALK = walk()
METHODS = pytest.mark.parametrize("method", ["multiscale", "two_scale"])


@METHODS
def test_an_outlier_that_has_left_the_window_leaves_no_trace(method):
    path = np.concatenate([WALK, [1e12], walk(2000, 1)])
    est, fresh = fed(path, window=1000), fed(path[-1000:])
    assert est.estimate(method) == fresh.estimate(method)
    assert est.two_scale() == pytest.approx(fresh.two_scale(), rel=1e-12)


@METHODS
def test_a_large_level_changes_nothing(method):
    plain, high = fed(WALK).estimate(method), fed(WALK + 1e9).estimate(method)
    for name in ("hurst", "sigma", "lam"):
        assert vars(getattr(high, name)) == pytest.approx(vars(getattr(plain, name)), rel=1e-5)


@METHODS
def test_a_flat_stretch_is_constant_until_the_feed_moves(method):
    est = fed(np.append(WALK, np.full(2000, WALK[-1])), window=1000)
    assert est.estimate(method).flags == {"constant"}
    est.update_many(WALK[-1] + walk(1000, 1))
    assert est.estimate(method).hurst.value == pytest.approx(0.5, abs=0.1)


@METHODS
@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (np.zeros(1000), "level"),
        (np.full(1000, 0.1), "price"),
        (np.full(1000, 1e9 / 3), "increment"),
        (1500 * np.arange(1000), "counter"),
        (0.1 * np.arange(1000), "level"),
    ],
)
def test_a_constant_gives_no_number(method, values, kind):
    est = fed(values, kind=kind)
    e = est.estimate(method)
    assert (e.hurst, e.sigma, e.lam, e.half_life, e.flags) == (None, None, None, None, {"constant"})
    assert est.two_scale() == (None, None, None)


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_one_missing_sample_barely_moves_h(missing):
    est = fed([*WALK[:2500], missing, *WALK[2501:]])
    assert est.estimate().hurst.value == pytest.approx(fed(WALK).estimate().hurst.value, abs=0.003)
    assert (est.estimate().n, est.counts["missing"]) == (4999, 1)


@METHODS
@pytest.mark.parametrize("seed", range(20))
def test_the_wrong_kind_is_flagged(method, seed):
    path = walk(seed=seed)
    for e in (fed(np.diff(path)).estimate(method), fed(path, kind="increment").estimate(method)):
        assert "hurst_out_of_range" in e.flags
        assert e.hurst is None


@pytest.mark.parametrize(
    ("values", "given", "meant"),
    [(np.diff(WALK), "level", "increment"), (WALK, "increment", "level")],
)
def test_the_command_suggests_the_right_kind(tmp_path, values, given, meant):
    done = command("estimate", write_series(tmp_path / "x.csv", values), "--kind", given)
    assert f"--kind {meant}" in done.stderr


def test_short_noise_does_not_read_as_trending():
    draws = np.random.default_rng(0).standard_normal((600, 200))
    bands = [fed(row, kind="increment").estimate().hurst for row in draws]
    assert np.mean([band.value for band in bands]) == pytest.approx(0.5, abs=0.02)
    assert 0.925 <= np.mean([band.low <= 0.5 <= band.high for band in bands]) <= 0.975


@METHODS
def test_a_random_walk_has_only_a_lower_bound_for_its_half_life(method):
    e = fed(WALK).estimate(method)
    assert "no_mean_reversion" in e.flags
    assert (e.lam.low, e.half_life.value, e.half_life.high) == (0, None, None)
    assert e.half_life.low == pytest.approx(np.log(2) / e.lam.high)


def test_the_half_life_does_not_depend_on_the_bar_size():
    path = simulate(50_000, hurst=0.6, lam=0.2, dt=0.1, seed=1)
    fine, coarse = (
        fed(path, dt=0.1).estimate().half_life,
        fed(path[::10], dt=1).estimate().half_life,
    )
    assert max(fine.low, coarse.low) < np.log(2) / 0.2 < min(fine.high, coarse.high)


def test_the_same_data_gives_the_same_answer():
    est = fed(WALK)
    assert est.estimate() == est.estimate() == fed(WALK).estimate()


def test_any_container_is_the_same_as_a_list():
    whole = np.round(10 * WALK)
    frozen = whole.copy()
    frozen.flags.writeable = False
    for values in (
        pd.Series(whole, index=pd.date_range("2020", periods=len(whole))),
        pd.Series(whole, dtype="Float64"),
        pd.Series(whole).astype("Int64"),
        whole.astype(int),
        whole.astype(np.float32),
        whole.astype(">f8"),
        np.repeat(whole, 2)[::2],
        frozen,
        iter(whole),
        tuple(whole),
    ):
        assert fed(values).estimate() == fed(whole.tolist()).estimate()
    holed = [None, *whole[1:]]
    for values in (
        pd.Series(holed, dtype="Float64"),
        np.ma.masked_array(whole, np.arange(len(whole)) == 0),
    ):
        assert fed(values).to_bytes() == fed(holed).to_bytes()


@pytest.mark.parametrize("kind", ["level", "increment"])
def test_one_bad_tick_is_left_out_and_counted(kind):
    clean = simulate(4096, hurst=0.7, kind=kind, seed=1)
    spiked = clean + 50 * (np.arange(4096) == 2000)
    est = fed(spiked, kind=kind, spikes=10)
    assert est.estimate().hurst.value == pytest.approx(
        fed(clean, kind=kind).estimate().hurst.value, abs=0.02
    )
    assert est.counts["spikes"] == 1


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("jump", [0, 50])
def test_clean_data_and_lasting_jumps_pass_the_spike_guard_untouched(hurst, jump):
    path = simulate(50_000, hurst=hurst, seed=1) + jump * (np.arange(50_000) >= 2000)
    assert fed(path, spikes=10).estimate() == fed(path).estimate()
