"""`analyze`, as someone at a prompt or in a notebook uses it."""

import datetime
import itertools
import pickle
import threading

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import dates

from benchmarks.scenarios import changing
from fou_stream import FOU, Pair, analyze, simulate
from fou_stream.analysis.prose import notes
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.inference.model.effects import EFFECTS
from fou_stream.inference.results import FLAGS
from tests.helpers import fed, walk

DAYS = pd.bdate_range("2010-01-01", periods=3000)
X = 100 + walk(3000, 1)
Y = 1.5 * X + simulate(3000, hurst=0.5, lam=0.05, seed=2)
FRAME = pd.DataFrame({"y": Y, "x": X}, DAYS)
AMOUNTS = simulate(4000, hurst=0.8, kind="increment", seed=1)


def codes(analysis):
    return {note.code: note for note in analysis.notes}


def test_a_list_prints_a_short_table_and_its_sentence():
    found = analyze(X.tolist())
    hurst, text = fed(X).estimate().hurst, str(found)
    assert f"{hurst.value:.3f} [{hurst.low:.3f}, {hurst.high:.3f}]" in text
    assert "the moves of a random walk" in " ".join(text.split())
    assert len(text.splitlines()) < 15
    assert max(map(len, text.splitlines())) <= 100


def test_an_estimate_prints_in_a_few_lines():
    estimate = fed(Y - 1.5 * X).estimate()
    assert len(repr(estimate).splitlines()) == 6
    assert f"hurst={estimate.hurst.value:.4g} [" in str(estimate)
    assert "half_life=over " in repr(fed(X).estimate())


def test_warnings_reach_the_library_with_their_numbers():
    values = np.exp(AMOUNTS)
    values[::100] = np.nan
    found = analyze(values)
    assert "non_gaussian" in codes(found)
    assert "may pull H towards 0.5" in codes(found)["non_gaussian"].text
    assert codes(found)["irregular"].facts["missing"] == 40
    assert "non_gaussian" not in codes(analyze(values, log=True))


def test_every_flag_and_effect_has_words():
    worded = {key.partition(".")[0] for key in notes._WORDS}  # noqa: SLF001
    assert {*FLAGS, *EFFECTS} <= worded


@pytest.mark.parametrize(
    ("values", "times", "settings", "why"),
    [
        ([], None, {}, "few"),
        (X[:10], None, {}, "few"),
        (X[:300], None, {"period": 290}, "learning"),
        (np.where(np.arange(3000) % 3, X, np.nan), None, {}, "broken"),
        (X, np.arange(3000) / 1000, {"dt": 1}, "dropped"),
        (X[:100], None, {"scales": (64, None)}, "request"),
    ],
)
def test_without_an_estimate_a_note_says_why(values, times, settings, why):
    found = analyze(values, times, **settings)
    assert (found.estimate, codes(found)["no_estimate"].facts["why"]) == (None, why)
    assert codes(found)["no_estimate"].text in " ".join(str(found).split())


@pytest.mark.parametrize("alpha", [0.85, 0.95, 1.0, 1.05, 1.15])
def test_a_kind_that_was_found_is_never_doubted_or_advised_against(alpha):
    for seed in range(8):
        white = np.fft.rfft(np.random.default_rng(seed).standard_normal(8192))
        values = np.fft.irfft(white * np.arange(1, len(white) + 1) ** (0.5 - alpha))[:1000]
        found = analyze(values)
        assert "doubtful_kind" not in found.estimate.flags
        assert not any(
            "use --kind" in note.text or "try --kind" in note.text for note in found.notes
        )


def test_a_counter_whose_rate_wanders_is_not_advised_to_be_a_level():
    found = analyze((1e4 + 10 * walk(4000)).cumsum())
    assert (found.settings["kind"], found.estimate.flags) == ("counter", {"hurst_out_of_range"})
    assert found.estimate.alpha.low < 1.5 < found.estimate.alpha.high


def test_every_change_is_named_with_its_date():
    spells = [(8000, 0.8), (6000, 0.4), (7000, 0.7), (5000, 0.3)]
    index = pd.date_range("2024", periods=26_000, freq="min", tz="Europe/Berlin")
    found = analyze(pd.Series(changing(*spells, rng=np.random.default_rng(0)), index))
    assert [change.tick for change in found.changes] == pytest.approx(
        [8000, 14_000, 21_000], abs=400
    )
    assert [change.time for change in found.changes] == [index[c.tick - 1] for c in found.changes]
    sides = [found.changes[0].before, *(change.after for change in found.changes)]
    assert [side.value for side in sides] == pytest.approx([h for _, h in spells], abs=0.04)
    assert [change.before for change in found.changes[1:]] == sides[1:-1]
    assert str(found).count("H changed near") == 3


def test_the_estimator_goes_on_and_leaves_the_analysis_alone():
    found = analyze(FRAME.x[:2000], hurst=0.5)
    estimator, text = found.estimator, str(found)
    estimator.update_many(X[2000:], DAYS[2000:])
    assert type(estimator) is FOU
    assert pickle.loads(pickle.dumps(estimator)).estimate() == fed(X).estimate()
    assert (str(found), found.estimate) == (text, fed(X[:2000]).estimate(hurst=0.5))


@pytest.mark.parametrize(
    "call",
    [
        lambda: analyze(FRAME)["x"],
        lambda: analyze(FRAME[::-1])["x"],
        lambda: analyze(FRAME.x[::-1]),
        lambda: analyze(FRAME.set_axis(DAYS.strftime("%d.%m.%Y")))["x"],
        lambda: analyze(FRAME.to_period("D"))["x"],
        lambda: analyze(FRAME.reset_index(drop=True), DAYS)["x"],
        lambda: analyze(FRAME.assign(a=DAYS, b=DAYS[::-1]).reset_index(drop=True), "a", value="x")[
            "x"
        ],
        lambda: analyze(pl.DataFrame({"date": DAYS.date.tolist(), "x": X}))["x"],
        lambda: analyze(pl.Series(X), pl.Series(DAYS)),
        lambda: analyze(FRAME.melt(var_name="symbol", ignore_index=False))["x"],
        lambda: analyze(iter(X), [datetime.date(*day.timetuple()[:3]) for day in DAYS]),
    ],
)
def test_each_form_of_the_data(call):
    found = call()
    assert (found.settings["consecutive"], found.estimate) == (True, fed(X).estimate())


def test_a_frame_gives_a_mapping_that_prints_and_has_a_frame():
    found = analyze(FRAME)
    table = found.to_frame()
    assert list(found) == list(table.index) == ["y", "x"]
    assert table.loc["x", "hurst_high"] == fed(X).estimate().hurst.high
    assert found["x"].to_frame().equals(table.loc[["x"]])
    assert "x: H is" in str(found)


def test_names_stay_text_in_a_notebook_and_a_terminal():
    found = analyze(FRAME.rename(columns={"x": "<script>$a^{$\x1b[2J"}))
    shown = found._repr_html_()
    assert ("<script>" in shown, "&lt;script&gt;" in shown) == (False, True)
    assert "\x1b" not in shown + str(found)
    assert found.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("hedge", [None, FRAME.x])
def test_the_plot_is_against_dates(hedge):
    axes = analyze(FRAME.y, hedge=hedge).plot().axes[0]
    first, last = (moment.replace(tzinfo=None) for moment in dates.num2date(axes.get_xlim()))
    assert max(abs(first - DAYS[0]), abs(last - DAYS[-1])) < datetime.timedelta(7)


@pytest.mark.parametrize(
    "call",
    [
        lambda: analyze(Y, hedge=X),
        lambda: analyze(FRAME.y, hedge=FRAME.x[::-1]),
        lambda: analyze(pd.Series(Y), hedge=pd.Series(X)[::-1]),
        lambda: analyze(FRAME, hedge="X")["y"],
        lambda: analyze(FRAME[["y"]], hedge=FRAME.x)["y"],
    ],
)
def test_a_hedge_gives_a_pair(call):
    found, pair = call(), Pair()
    pair.update_many(Y, X)
    assert (found.estimate, found.estimator.ratio()) == (pair.estimate(), pair.ratio())
    assert "The spread is" in str(found)
    assert isinstance(Pair(**found.settings), Pair)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: analyze(X, windw=9), TypeError, "no setting 'windw'"),
        (lambda: analyze(X, window=3), ValueError, "window must be"),
        (lambda: analyze(X, X[:5]), ValueError, "3000 values but 5 times"),
        (lambda: analyze([1.0, -1.0], kind="price"), ValueError, "position 1: price -1.0"),
        (lambda: analyze(X, kind="event"), ValueError, "an event needs a time"),
        (lambda: analyze(np.c_[X, Y]), ValueError, "one-dimensional"),
        (lambda: analyze("absent.csv"), ValueError, "No such file"),
        (lambda: analyze(FRAME[:0]), ValueError, "the frame has no rows"),
        (lambda: analyze(FRAME, hedge="z"), ValueError, "'z' is no column"),
        (lambda: analyze(Y, hedge=X[1:]), ValueError, "3,000 and 2,999 ticks"),
        (lambda: analyze(Y, hedge=X, period=5), ValueError, "period does not go with hedge"),
        (lambda: analyze(X[:5]).plot(), ValueError, "no estimate to draw"),
        (lambda: analyze(pd.Series(X, DAYS.astype(str))), ValueError, "pandas.to_datetime"),
    ],
)
def test_mistakes_are_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_a_pass_that_is_left_unfinished_leaves_no_thread_behind():
    before = set(threading.enumerate())
    assert next(ahead(itertools.count(), most=1)) == 0
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()
