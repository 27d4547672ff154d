"""A stream's one intake against an estimator and a detector that each have their own."""

import numpy as np
import pytest

from benchmarks.scenarios import changing
from fou_stream import HurstDrift
from fou_stream.live.refits import Refits
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile
from tests.helpers import fed

PATH = changing((5000, 0.8), (3000, 0.3), rng=np.random.default_rng(0)) + 3000
TIMES = np.cumsum(
    np.random.default_rng(1).choice([0, 1, 2, 5000], 8000, p=[0.01, 0.979, 0.01, 0.001])
)


def restored(stream, profile):
    copy = Stream("a", profile)
    copy.load(stream.to_bytes())
    return copy


@pytest.mark.parametrize("settings", [{}, {"kind": "price", "spikes": 8}])
@pytest.mark.parametrize("times", [None, TIMES.astype(float)])
def test_a_stream_gives_what_the_two_classes_give(settings, times):
    profile = Profile(window=3000, filter="classical2", **settings)
    stream, alerts = Stream("a", profile), []
    for part in np.array_split(np.arange(len(PATH)), 7):
        alerts += stream.take(PATH[part], None if times is None else times[part]) or []
        stream = restored(stream, profile)
    refits = Refits({"a": stream}, 1, 0.5, 5)
    refits.want("a")
    refits.finish()
    detector = HurstDrift(**settings)
    detector.update_many(PATH, times)
    assert (
        stream.status.estimate
        == fed(PATH, times, window=3000, filter="classical2", **settings).estimate()
    )
    drifts = [alert.slopes for alert in alerts if alert.kind == "drift" and not alert.ended]
    assert [(a.sample, a.hurst_after) for a in drifts] == [(a.at, a.after) for a in detector.alarms]
    assert drifts


def test_another_false_alarm_rate_restarts_only_the_test():
    stream = Stream("a", Profile(kind="price"))
    stream.take(PATH, np.arange(8000.0))
    stream = restored(stream, Profile(kind="price", false_alarm_every=5000))
    stream.take(PATH[-1], 7999.0)  # which revises a sample that the new test never had
    assert (stream.monitor.ticks, stream.monitor.test.length) == (8001, 0)
