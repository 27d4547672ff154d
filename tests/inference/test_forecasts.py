"""A quick, seeded part of benchmarks/forecasts.py, and the rules of `forecast` and `zscore`."""

import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from river import evaluate, metrics, time_series

from benchmarks import forecasts
from fou_stream import FOU, FOUForecaster, rolling, simulate
from tests.helpers import command, fed, objects, walk, write_series

PATH = simulate(6000, hurst=0.6, lam=0.05, mean=100, seed=1)


@pytest.mark.parametrize("model", [(0.2, 0.02), (0.7, 0.05)])
def test_it_is_nearly_as_good_as_the_exact_forecast(model):
    ratios, coverage = forecasts.against_exact(model, paths=12, memory=512)
    assert ratios.max() < 1.03
    assert 0.93 < coverage.min() <= coverage.max() < 0.97


@pytest.mark.parametrize("name", forecasts.OTHER_FEEDS)
def test_its_bands_hold_on_other_feeds_whether_calm_or_wild(name):
    one, ten, _, calm, wild = forecasts.other_feed(name, paths=6)
    assert 0.93 < min(one, ten) <= max(one, ten) < 0.975
    assert 0.92 < min(calm, wild) <= max(calm, wild) < 0.98


@pytest.mark.parametrize("name", forecasts.UNFORESEEN)
def test_its_bands_hold_when_the_feed_leaves_the_model(name):
    one, ten, hundred, _, _ = forecasts.other_feed(name, paths=6)
    assert 0.92 < one < 0.98
    assert min(ten, hundred) > 0.88


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
def test_it_follows_amounts_to_a_new_level(hurst):
    amounts = simulate(10_000, hurst=hurst, kind="increment", seed=1)
    before = fed(amounts, kind="increment").forecast(1)
    amounts[9000:] += 10
    after = fed(amounts, kind="increment").forecast(1)
    assert after.value - 10 == pytest.approx(before.value, abs=0.3)
    assert after.stderr < 1.5 * before.stderr


@pytest.mark.parametrize(("period", "height"), [(94, 60), (246, 400), (593, 35), (1085, 400)])
def test_a_strong_cycle_that_was_not_declared_gives_no_absurd_forecast(period, height):
    amounts = simulate(8100, hurst=0.6, kind="increment", seed=1)
    amounts += height * np.sin(2 * np.pi * np.arange(8100) / period)
    value, _, _, came = forecasts.walk_forward(amounts, 7700, (1, 100), kind="increment")
    assert np.less(np.abs(value - came).max(axis=0), [0.3 * height, 3 * height]).all()


def test_it_is_no_worse_than_har_and_beats_the_week_before(data):
    found = forecasts.volatility(data, peers=False)
    assert (np.array(found["`forecast`"]) <= [v for k, v in found.items() if "HAR" in k]).all()
    found = forecasts.traffic(data, peers=False)
    assert np.less(found["`forecast`, `period` a week"], found["A week before"]).all()
    assert found["`forecast`, a day"][0] < found["A week before"][0]


@pytest.mark.parametrize(
    ("kind", "hurst", "lam"), [("level", 0.3, 0.05), ("level", 0.8, 0.1), ("increment", 0.8, 0)]
)
def test_the_stationary_sd_and_its_band(kind, hurst, lam):
    truth = math.sqrt(math.gamma(2 * hurst + 1) / 2) / lam**hurst if lam else 1
    paths = (simulate(4096, hurst=hurst, lam=lam, kind=kind, seed=seed) for seed in range(200))
    bands = [fed(path, kind=kind).estimate().sd for path in paths]
    assert np.median([band.value for band in bands if band]) == pytest.approx(truth, rel=0.03)
    assert 0.91 < np.mean([bool(band and band.low < truth < band.high) for band in bands]) < 0.99


def test_the_zscore_is_the_distance_from_the_mean_and_needs_reversion():
    e = fed(PATH).estimate()
    assert fed(PATH).zscore() == pytest.approx((PATH[-1] - e.mean) / e.sd.value, rel=0.01)
    assert fed(PATH, mean=99).zscore() == pytest.approx((PATH[-1] - 99) / e.sd.value, rel=0.01)
    assert fed(np.exp(PATH / 100), kind="price").zscore() == pytest.approx(fed(PATH).zscore())
    assert fed(walk()).zscore() is fed(walk()).estimate().sd is fed([*PATH, None]).zscore() is None


def test_forecasts_are_in_the_values_own_units():
    plain, price = fed(PATH / 100).forecast(7), fed(np.exp(PATH / 100), kind="price").forecast(7)
    assert [price.value, price.low] == pytest.approx(np.exp([plain.value, plain.low]))
    amounts = simulate(3000, hurst=0.8, kind="increment", mean=10, seed=1)
    expected = fed(amounts, kind="increment").forecast(3).value
    assert fed(np.append(0, amounts.cumsum()), kind="counter").forecast(3).value == pytest.approx(
        expected
    )
    events = fed(np.append(amounts, 1), np.arange(3001), kind="event")
    assert events.forecast(3).value == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["level", "increment"])
def test_a_cycle_is_put_back(kind):
    day = 50 * np.sin(2 * np.pi * np.arange(6100) / 48)
    base = PATH if kind == "level" else np.diff(PATH, prepend=100)
    est = fed(base + day[:6000], kind=kind, period=48)
    found = [est.forecast(h).value for h in range(1, 101)]
    assert np.std(found - day[6000:]) < 2


def test_missing_samples_at_the_end_lengthen_the_horizon():
    est = fed(PATH)
    expected = est.forecast(8)
    est.update_many([None] * 3)
    assert est.forecast(5) == expected


def test_warm_up_constant_values_and_bad_arguments():
    assert FOU().forecast(1) is FOU().zscore() is fed(PATH[:9]).forecast(1) is None
    band = fed([7.0] * 99).forecast(5)
    assert (band.value, band.low, band.high) == (7, 7, 7)
    assert fed(PATH).forecast(10**9).value == pytest.approx(100, abs=1)
    assert fed(PATH).forecast(np.int64(3), 0.5).high < fed(PATH).forecast(3.0).high
    for steps, confidence in [(0, 0.9), (1.5, 0.9), ("1", 0.9), (True, 0.9), (1, 95)]:
        with pytest.raises(ValueError, match=r"steps|confidence"):
            FOU().forecast(steps, confidence)


def test_a_straight_line_goes_on_and_a_flat_feed_that_starts_to_move_gets_a_band():
    assert fed(0.1 * np.arange(500)).forecast(10).value == pytest.approx(50.9)
    for kind, moving in (("level", walk()[:1000]), ("increment", 5 + np.diff(walk()[:1000]))):
        values = np.append(np.zeros(6000), moving)
        _, low, high, came = forecasts.walk_forward(values, 5990, (1, 10), kind=kind)
        held = (low <= came) & (came <= high)
        assert held[:, 0].mean() == pytest.approx(0.93, abs=0.04)
        assert held[:, 1].mean() > 0.8  # the next fits are still mostly of the flat part


@pytest.mark.parametrize(("start", "end"), [(4000, 4250), (12_000, 15_000)])
def test_a_fit_serves_for_a_sixteenth_of_a_short_record_and_a_quarter_of_a_long_one(start, end):
    x = simulate(end, hurst=0.4, lam=0.05, seed=1)
    est, first = fed(x[:start]), fed(x[:start]).estimate()
    est.zscore()
    est.update_many(x[start : end - 1])
    assert est.zscore() == pytest.approx((x[-2] - first.mean) / first.sd.value, rel=0.01)
    assert est.last_estimate == first
    est.update(x[-1])
    assert (est.zscore(), est.forecast(3)) == (fed(x).zscore(), fed(x).forecast(3))


@pytest.mark.parametrize(
    "settings", [{}, {"window": 40}, {"window": 700}, {"halflife": 99, "period": 7.5}]
)
def test_a_copy_goes_on_with_the_same_forecasts(settings):
    est = fed(PATH[:3000], **settings)
    for x in PATH[3000:3150]:
        est.update(x)
        twin = copy.copy(est)
        assert (twin.forecast(4), twin.zscore()) == (est.forecast(4), est.zscore())


def test_the_forecaster_works_in_rivers_evaluation_and_survives_a_pickle():
    model = FOUForecaster(hurst=0.5)
    evaluation = (
        getattr(evaluate, "evaluate", None) or time_series.evaluate
    )  # as older rivers have it
    score = evaluation([({}, y) for y in PATH[:1500]], model.clone(), metrics.MSE(), 3)
    # river asks before it teaches the present value, so each horizon is one longer.
    naive = [np.mean((PATH[h:1500] - PATH[: 1500 - h]) ** 2) for h in (2, 3, 4)]
    assert score.get() == pytest.approx(naive, rel=0.15)
    for y in PATH:
        model.learn_one(y)
    assert model.forecast(2) == pickle.loads(pickle.dumps(model)).forecast(2)
    assert model.forecast(2)[1] != fed(PATH).forecast(2).value


def test_rolling_gives_what_the_stream_said_then():
    values = pd.Series(simulate(900, hurst=0.5, lam=0.2, seed=1))
    asked = {"forecast": (1, 5), "extras": ("zscore", "half_life", "flags"), "every": 100}
    table = rolling(values, method="multiscale", **asked)
    est = FOU()
    for x in values[:650]:
        est.update(x)
        said = est.forecast(5), est.zscore()
    row, e = table.iloc[649], fed(values[:600]).estimate()
    assert (row.forecast_5, row.forecast_5_low, row.zscore) == (said[0].value, said[0].low, said[1])
    assert (row.half_life, row["flags"]) == (e.half_life.value, " ".join(sorted(e.flags)))
    pd.testing.assert_frame_equal(table[:650], rolling(values[:650], method="multiscale", **asked))
    assert "no_mean_reversion" in rolling(walk(900), extras="flags", every=300)["flags"][-1]
    both = rolling(pd.DataFrame({"a": values, "b": -values}), forecast=1)
    pd.testing.assert_frame_equal(both["a"], rolling(values, forecast=1))


@pytest.mark.slow
def test_the_command_prints_and_plots_a_forecast(tmp_path):
    path, band = write_series(tmp_path / "x.csv", PATH), fed(PATH).forecast(20, 0.9)
    flags = ["--forecast", 20, "--confidence", 0.9]
    [row] = objects(command("estimate", path, *flags, "--json", "--plot", tmp_path / "x.png"))
    assert (row["forecast"]["high"], row["zscore"]) == (band.high, fed(PATH).zscore())
    assert (tmp_path / "x.png").stat().st_size > 20_000
    assert f"{band.value:.5g}" in "".join(
        vars(command("estimate", path, *flags))[k] for k in ("stdout", "stderr")
    )


@pytest.mark.parametrize("period", [24, 24.5])
@pytest.mark.parametrize("kind", ["level", "increment"])
def test_under_a_cycle_the_mean_rests_on_the_whole_memory(kind, period):
    """The profile forgets within 256 samples, and the slow waves of these feeds are longer."""
    cycle = 100 + 20 * np.sin(2 * np.pi * np.arange(8760 + 5000) / period)
    errors = []
    for seed in range(30):
        y = simulate(8760, hurst=0.5, lam=0.01, seed=seed)
        if kind == "increment":
            y = simulate(8760, hurst=0.85, kind=kind, seed=seed)
        plain, cyclic = fed(y, kind=kind), fed(y + cycle[:8760], kind=kind, period=period)
        if (sd := plain.estimate().sd) and cyclic.zscore() is not None:
            far = cyclic.forecast(5000).value - cycle[-1] - plain.forecast(5000).value
            mean = cyclic.estimate().mean - 100 - y.mean()
            errors.append([cyclic.zscore() - plain.zscore(), mean / sd.value, far / sd.value])
    assert len(errors) > 25
    assert (np.sqrt(np.mean(np.square(errors), axis=0)) < [0.25, 0.03, 0.3]).all()
