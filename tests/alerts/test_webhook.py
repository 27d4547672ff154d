"""The outbox and its messages, against a receiver on loopback."""

import base64
import time

import numpy as np
import pytest

from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.webhook import outbox
from fou_stream.survey.profile import Profile
from tests.receiver import SECRET, Receiver
from tests.servers import free_port, until

QUIET = np.random.default_rng(0).normal(100, 5, 600)
FLOOD = np.r_[QUIET, 5 * QUIET[:10]]
LINK = 'rx_bytes{device="eth0",job="node"}'


@pytest.fixture
def receiver(monkeypatch):
    for name in ("_GATHERING", "_REST", "_LONGEST_PAUSE"):
        monkeypatch.setattr(outbox, name, 0.05)
    receiver = Receiver()
    yield receiver
    receiver.kill()


def pipeline_to(address, **service):
    pipeline = Pipeline(lambda _: Profile(kind="increment"), Service(webhook=address, **service))
    pipeline.outbox.page = "http://page"
    return pipeline


def give(pipeline, name, values, end=None):
    """They are a second apart, and follow the stream's last or else end at `end`."""
    known = pipeline.streams.get(name)
    start = known.monitor.clock + 1 if known else (end or time.time()) - len(values)
    alerts = pipeline.take(name, values, start + np.arange(len(values))) or []
    pipeline.announce(pipeline.streams[name], alerts, time.time())


def deliver(pipeline):
    until(lambda: pipeline.outbox.advance() is None or not pipeline.outbox.waiting)


def test_an_alert_is_posted_as_alertmanager_would_and_then_resolved(receiver):
    pipeline = pipeline_to(receiver.url.replace("//", "//me:p%40ss@"))
    give(pipeline, LINK, FLOOD)
    deliver(pipeline)
    give(pipeline, LINK, QUIET)
    deliver(pipeline)
    first, second = receiver.taken
    [firing], [resolved] = first["alerts"], second["alerts"]
    assert (first["version"], first["status"], second["status"]) == ("4", "firing", "resolved")
    assert firing["labels"] == first["commonLabels"] == {
        "alertname": "Surge", "kind": "surge", "stream": LINK, "metric": "rx_bytes",
        "device": "eth0", "exported_job": "node",
    }  # fmt: skip
    assert firing["endsAt"].startswith("0001")
    assert firing["startsAt"] == resolved["startsAt"] < resolved["endsAt"]
    assert firing["fingerprint"] == resolved["fingerprint"]
    assert firing["generatorURL"].startswith("http://page/#stream=rx_bytes%7Bdevice")
    assert first["text"].startswith(f"Alert: `{LINK}` surged at 20")
    assert "kbit/s where about " in first["text"]
    assert receiver.headers[0]["authorization"] == f"Basic {base64.b64encode(b'me:p@ss').decode()}"
    assert pipeline.streams[LINK].logbook.posted == {}


def test_neither_history_nor_an_unwanted_kind_is_posted(receiver):
    pipeline = pipeline_to(receiver.url, alert_on="surge")
    give(pipeline, "old", np.r_[FLOOD, QUIET], end=time.time() - 3600)
    give(pipeline, "dead", np.r_[QUIET, np.zeros(10)])
    assert all(stream.logbook.alerts for stream in pipeline.streams.values())
    assert not pipeline.outbox.waiting


def test_a_failed_post_is_repeated_and_its_start_goes_before_its_end(receiver, caplog):
    receiver.faults = [500, 0, 429, 302, 404]
    pipeline = pipeline_to(receiver.url)
    give(pipeline, "a", np.r_[FLOOD, QUIET[:100]])
    deliver(pipeline)
    assert [body["status"] for body in receiver.tried] == ["firing"] * 6 + ["resolved"]
    assert len({body["alerts"][0]["fingerprint"] for body in receiver.tried}) == 1
    assert (pipeline.outbox.failures, pipeline.outbox.trouble) == (5, None)
    assert "status 500" in caplog.text
    assert SECRET not in caplog.text + repr(pipeline.service)


def test_a_receiver_that_hangs_or_is_away_holds_up_nothing(receiver, caplog):
    receiver.answering.clear()
    hung = pipeline_to(receiver.url)
    away = pipeline_to(f"http://127.0.0.1:{free_port()}/{SECRET}")
    for pipeline in (hung, away):
        give(pipeline, "a", FLOOD)
    until(lambda: hung.outbox.advance() or receiver.tried)
    until(lambda: away.outbox.advance() or away.outbox.trouble)
    give(hung, "a", QUIET)
    assert (hung.outbox.advance(), receiver.taken) == ([], [])
    assert away.outbox.trouble == "it cannot be reached"
    assert "127.0.0.1" not in caplog.text


@pytest.mark.parametrize("largest", [1e9, 30_000])
def test_a_storm_is_grouped_and_is_split_if_it_is_too_large(receiver, largest):
    receiver.largest, pipeline = largest, pipeline_to(receiver.url)
    for i in range(200):
        give(pipeline, f"link {i}", FLOOD)
    deliver(pipeline)
    assert len({alert["fingerprint"] for alert in receiver.alerts()}) == 200
    assert len(receiver.taken) == (1 if largest == 1e9 else 4)
    lines = receiver.taken[0]["text"].splitlines()
    assert (len(lines), lines[0].endswith(" surge.")) == (10, True)


def test_a_name_is_no_markup_in_a_chat(receiver):
    name = "<!channel> @all `x` [a](http://b) <http://c|d> &amp;\nnext"
    pipeline = pipeline_to(receiver.url)
    give(pipeline, name, FLOOD)
    deliver(pipeline)
    [body] = receiver.taken
    _, shown, _ = body["text"].split("`")
    assert not any(each in shown for each in ("<", ">", "@all", "](", "://", "\n"))
    assert body["alerts"][0]["labels"]["stream"] == name


def test_what_is_owed_moves_with_the_stream_and_an_expired_one_is_resolved(receiver):
    first, second = pipeline_to(receiver.url), pipeline_to(receiver.url)
    give(first, "a", FLOOD)
    stream = second.new_stream("a")
    stream.load(first.streams["a"].to_bytes())
    first.drop("a")
    second.adopt(stream)
    assert (len(first.outbox.waiting), len(second.outbox.waiting)) == (0, 1)
    second.drop("a", has_expired=True)
    deliver(second)
    assert [body["status"] for body in receiver.taken] == ["firing", "resolved"]
