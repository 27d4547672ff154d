"""Streaming against batch."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fou_stream import FOU, simulate
from fou_stream.core.filters import resolve
from tests import reference
from tests.helpers import fed, near, walk

FILTERS = st.sampled_from(
    [
        "daubechies2",
        "daubechies4",
        "classical1",
        "classical2",
        "classical5",
        (1, -3, 3, -1),
        (2, -1, -1),
    ]
)
MEMORIES = st.one_of(
    st.just({}),
    st.fixed_dictionaries({"window": st.integers(40, 900)}),
    st.fixed_dictionaries({"halflife": st.floats(20, 3000)}),
)


def observed(est):
    return [octave.observed for octave in est.estimate().spectrum]


@settings(max_examples=300)
@given(
    st.integers(0, 10**6),
    st.integers(80, 3000),
    st.sampled_from(["level", "price", "increment"]),
    FILTERS,
    MEMORIES,
    st.lists(st.integers(0, 3000), max_size=6),
    st.sampled_from([1.0, 0.01, 60.0]),
)
def test_any_chunking_equals_the_batch_formulas(seed, n, kind, chosen, memory, cuts, dt):
    values = simulate(n, hurst=0.6, sigma=0.02, kind=kind, seed=seed)
    est = FOU(dt, kind=kind, filter=chosen, **memory)
    for i, piece in enumerate(np.split(values, sorted(cuts))):
        if i % 2:
            for x in piece.tolist():
                est.update(x)
                est.two_scale()
        else:
            est.update_many(piece)
    assert est.to_bytes() == fed(values, dt=dt, kind=kind, filter=chosen, **memory).to_bytes()

    kept = values[-memory.get("window", n) :]
    path = {"level": np.asarray, "price": np.log, "increment": lambda x: np.append(0, x.cumsum())}[
        kind
    ](kept)
    a, halflife = np.array(resolve(chosen).coefficients), memory.get("halflife")
    h, sigma, lam = reference.two_scale(path, a, dt, halflife)
    assert est.two_scale() == near((h, sigma, None if kind == "increment" else lam))
    if kind != "increment":
        spectrum = observed(est)
        assert spectrum == pytest.approx(
            reference.octaves(path, len(spectrum), a, halflife), rel=1e-9
        )


@given(st.integers(0, 10**6), MEMORIES, st.lists(st.integers(0, 1999), max_size=30))
def test_outputs_that_span_a_missing_sample_are_left_out(seed, memory, holes):
    path = walk(2000, seed)
    path[[hole for hole in holes if hole < 1900]] = np.nan
    expected = reference.two_scale(
        path[-memory.get("window", 2000) :], halflife=memory.get("halflife")
    )
    assert fed(path, **memory).two_scale() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("window", [32, 64, 100, 129, 1000])
@pytest.mark.parametrize("kind", ["level", "increment"])
def test_a_window_is_exact_on_every_tick(window, kind):
    values = simulate(2500, hurst=0.5, kind=kind, seed=1)
    est = FOU(kind=kind, window=window)
    for i, x in enumerate(values.tolist()):
        est.update(x)
        fresh = fed(values[max(i + 1 - window, 0) : i + 1], kind=kind)
        assert est.two_scale() == near(fresh.two_scale())
    assert est.estimate() == fresh.estimate()


@pytest.mark.parametrize("memory", [{}, {"window": 5000}, {"halflife": 300}])
def test_a_level_of_1e9_costs_no_digits(memory):
    path = walk(20_000) + 1e9
    expected = reference.two_scale(
        path[-memory.get("window", 0) :], halflife=memory.get("halflife")
    )
    assert fed(path, **memory).two_scale() == pytest.approx(expected, rel=1e-9)


def test_a_hundred_million_ticks_leave_no_drift():
    period = simulate(10**6, hurst=0.7, lam=0.01, mean=1e9, seed=1)
    estimators = FOU(), FOU(window=10_000), FOU(halflife=10_000)
    for _ in range(100):
        for est in estimators:
            est.update_many(period)
    assert estimators[1].two_scale() == pytest.approx(
        reference.two_scale(period[-10_000:]), rel=1e-9
    )
    assert estimators[2].two_scale() == pytest.approx(
        reference.two_scale(period, halflife=10_000), rel=1e-9
    )
    # All history holds 100 times the outputs within a period, and 99 times those across its seam.
    squares = []
    for a in (reference.DAUBECHIES2, reference.dilated(reference.DAUBECHIES2)):
        outputs = np.correlate(np.append(period, period[: len(a) - 1]) - 1e9, a, "valid") ** 2
        squares.append((100 * outputs.sum() - outputs[1 - len(a) :].sum()) / (10**8 - len(a) + 1))
    assert observed(estimators[0])[:2] == pytest.approx(squares, rel=1e-9)
    assert estimators[0].two_scale()[0] == pytest.approx(
        np.log2(squares[1] / squares[0]) / 2, rel=1e-9
    )
    assert estimators[0].estimate().n == 10**8
    assert max(len(estimators[i].to_bytes()) for i in (0, 2)) <= 24_000  # blocks of both kinds


def test_amounts_of_1e9_a_step_stay_accurate():
    noise = np.round(1000 * simulate(10**6, hurst=0.8, kind="increment", seed=1))
    plain, large = FOU(kind="increment", halflife=5000), FOU(kind="increment", halflife=5000)
    for _ in range(30):  # the path passes 3e16, where a double no longer holds whole bytes
        plain.update_many(noise)
        large.update_many(noise + 1e9)
    assert large.estimate().hurst.value == pytest.approx(plain.estimate().hurst.value, abs=1e-8)


def test_a_known_mean_gives_the_papers_second_moment():
    path = simulate(3000, hurst=0.6, lam=0.1, mean=2.0, seed=1)
    for mean in (0, 2.5):
        assert fed(path, mean=mean).two_scale() == pytest.approx(
            reference.two_scale(path, mean=mean), rel=1e-9
        )
    prices = fed(np.exp(path), kind="price", mean=7.0)
    assert prices.two_scale() == pytest.approx(reference.two_scale(path, mean=np.log(7)), rel=1e-9)


def test_threads_that_share_an_estimator_lose_no_tick():
    est = FOU(kind="increment", window=50_000)
    block = simulate(200_000, hurst=0.5, kind="increment", seed=1)
    seen = []

    def bulk():
        for _ in range(20):
            est.update_many(block)

    def single():
        for i, x in enumerate(block.tolist()):
            est.update(x)
            if i % 5000 == 4999:
                seen.append(FOU.from_bytes(est.to_bytes()).two_scale()[0])

    threads = [threading.Thread(target=job) for job in (bulk, bulk, single)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert est.counts["ticks"] == 41 * len(block)
    assert len(seen) == 40
    assert np.allclose(seen, 0.5, atol=0.06)
