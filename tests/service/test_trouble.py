"""Ordinary trouble, against the real broker."""

import json
import re
import time
import tomllib
from unittest.mock import ANY

import numpy as np
import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource

from fou_stream import analyze
from fou_stream.core.state import snapshot
from tests.helpers import ROOT, fed, walk
from tests.servers import get

PATH = walk(400).tolist()


def run(name, values=PATH, **more):
    return {"stream": name, "values": values, **more}


def saved_once(broker, serve, *messages, partitions=1, flags=()):
    topic = broker.topic(partitions)
    broker.send(topic, messages)
    worker = serve(topic, *flags)
    worker.reaches({message["stream"]: len(message["values"]) for message in messages})
    assert worker.stop() == 0
    return topic


def letters(broker, topic):
    return [
        (dict(record.headers)["reason"].decode(), record.value) for record in broker.read(topic)
    ]


def test_bad_records_are_counted_and_passed_on_but_seldom_logged(broker, serve):
    topic = broker.topic()
    bad = {
        b"\xff\x00": "malformed",
        b"": "malformed",
        b'{"x": 1}': "no_value",
        b'{"value": "abc"}': "bad_value",
        b'{"value": 1e200}': "bad_value",
        b'{"value": 1, "t": "noon"}': "bad_time",
        b'{"value": 1, "stream": []}': "bad_key",
        b"[" * 100_000: "too_large",
        None: "tombstone",
    }
    broker.send(topic, [*bad, *[b"{"] * 500, run("a")], key=b"k")
    worker = serve(topic, kafka__dead_letter_topic=f"{topic}.dead")
    worker.reaches({"a": 400})
    assert worker.metric("fou_rejected_records_total", reason="malformed") == 502
    assert worker.metric("fou_rejected_records_total") == 509
    assert worker.stop() == 0
    assert worker.log().count("rejected partition") == len(set(bad.values()))
    assert (
        letters(broker, f"{topic}.dead")
        == [(why, value) for value, why in bad.items()] + [("malformed", b"{")] * 500
    )


@pytest.mark.usefixtures("client")
def test_every_compression_and_only_committed_records_are_read(broker, serve):
    topic, codecs = broker.topic(), ("gzip", "snappy", "lz4", "zstd")
    for codec in codecs:
        broker.send(topic, [{"stream": codec, "value": x} for x in PATH], compression_type=codec)
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        for name, end in (
            ("aborted", producer.abort_transaction),
            ("committed", producer.commit_transaction),
        ):
            producer.begin_transaction()
            producer.send(topic, json.dumps(run(name)).encode()).get(30)
            end()
    worker = serve(topic, kafka__output_topic=f"{topic}.out")
    rows = worker.reaches(dict.fromkeys([*codecs, "committed"], 400))
    assert {row["hurst"]["value"] for row in rows.values()} == {
        fed(PATH, halflife=4096).estimate().hurst.value
    }
    worker.until(
        lambda: 'fou_consumer_lag_records{partition="0"} 0.0' in get(worker.port, "/metrics")[1]
    )
    assert worker.stop() == 0
    assert {
        record.key.decode(): json.loads(record.value) for record in broker.read(f"{topic}.out")
    } == rows


def test_only_changed_streams_are_written_and_a_large_window_is_split(broker, serve):
    path = walk(200_000)
    topic = broker.topic()
    broker.send(topic, [run("quiet"), *(run("big", part.tolist()) for part in np.split(path, 20))])
    worker = serve(topic, "--window", 150_000)
    worker.reaches({"quiet": 400, "big": 200_000})
    assert worker.stop() == 0
    state = f"g{topic}.{topic}.state"
    before = len(broker.read(state))
    broker.send(topic, [{"stream": "big", "value": 1.0}])
    worker = serve(topic, "--window", 150_000)
    rows = worker.reaches({"quiet": 400, "big": 200_001})
    assert (
        rows["big"]["hurst"]["value"] == fed([*path, 1.0][6 * 9375 :]).estimate().hurst.value
    )  # from a sixteenth of it
    assert worker.stop() == 0
    keys = [json.loads(record.key) for record in broker.read(state)[before:]]
    assert keys == [["journal", "", ANY], ["position"]]
    assert b'["stream","big",2]' in {record.key for record in broker.read(state)}
    assert serve(topic, "--window", 150_000).reaches({"quiet": 400, "big": 200_001}) == rows
    with broker.admin() as admin:
        assert "compact" in str(admin.describe_configs([ConfigResource("TOPIC", state)]))


def test_changed_settings_are_refused_until_reset(broker, serve, tmp_path):
    topic = saved_once(broker, serve, run("eth0"), run("other"))
    (tmp_path / "c.toml").write_text('[[streams]]\nmatch = "eth*"\nwindow = 100\n')
    refused = serve(topic, "--config", tmp_path / "c.toml")
    assert refused.wait() == 1
    assert "window None is now 100" in refused.log()
    assert "--reset-state" in refused.log()
    broker.send(topic, [run("eth0", PATH[:150])])
    rows = serve(topic, "--config", tmp_path / "c.toml", "--reset-state").reaches(
        {"eth0": 150, "other": 400}
    )
    assert rows["eth0"]["n"] == 100


def test_a_damaged_snapshot_costs_one_stream_and_a_newer_one_stops_the_worker(
    broker, serve, monkeypatch
):
    topic = saved_once(broker, serve, run("a"), run("b"))
    state, key = f"g{topic}.{topic}.state", b'["stream","a",0]'
    good = [record.value for record in broker.read(state) if record.key == key][-1]
    broker.send(state, [good[:-9]], key=key)
    broker.send(topic, [run("a", PATH[:30])])
    worker = serve(topic, kafka__dead_letter_topic=f"{topic}.dead")
    worker.reaches({"a": 30, "b": 400})
    assert "'a' starts anew, because the snapshot is damaged" in worker.log()
    assert worker.metric("fou_discarded_states_total") == 1
    assert worker.stop() == 0
    assert letters(broker, f"{topic}.dead") == [("damaged_state", good[:-9])]

    monkeypatch.setattr(snapshot, "VERSION", 99)
    broker.send(state, [snapshot.seal(snapshot.STREAM, b"", b"")], key=key)
    worker = serve(topic, "--reset-state")
    assert worker.wait() == 1
    assert "version 99" in worker.log()


@pytest.mark.usefixtures("client")
def test_offsets_lost_to_retention_leave_a_gap(broker, serve):
    topic = saved_once(broker, serve, run("a"))
    broker.send(topic, [run("a")] * 4)
    with broker.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): 4})
    worker = serve(topic)
    rows = worker.reaches({"a": 801})
    assert (
        rows["a"]["hurst"]["value"]
        == fed([*PATH, None, *PATH], halflife=4096).estimate().hurst.value
    )
    assert worker.metric("fou_lost_records_total") == 3
    assert "no longer has offset 1" in worker.log()


@pytest.mark.usefixtures("client")
def test_a_changed_partition_count_is_refused_until_reset(broker, serve):
    topic = broker.topic()
    broker.send(topic, [run("a")])
    worker = serve(topic)
    worker.reaches({"a": 400})
    with broker.admin() as admin:
        admin.create_partitions({topic: 2})
    assert worker.wait() == 1
    assert "has 2 partitions but its state has 1" in worker.log()
    broker.send(topic, [run("a", PATH[:50])], partition=1)
    worker = serve(topic, "--reset-state")
    worker.ready().reaches({"a": 50})
    assert worker.stop() == 0
    serve(topic).ready().reaches({"a": 50})


def test_a_stream_on_two_partitions_keeps_to_its_first(broker, serve):
    topic = broker.topic(2)
    broker.send(topic, [run("a")], partition=1)
    worker = serve(topic)
    before = worker.ready().reaches({"a": 400})
    broker.send(topic, [run("a")], partition=0)
    worker.until(lambda: worker.metric("fou_rejected_records_total", reason="wrong_partition") == 1)
    assert worker.estimates() == before
    assert "belongs to partition 1, not 0" in worker.log()


def slowly(data):
    time.sleep(0.002)
    return json.loads(data)


@pytest.mark.usefixtures("client")
def test_lag_is_reported_while_there_is_a_backlog(broker, serve):
    topic = broker.topic()
    broker.send(topic, [run("a")] * 1500)
    worker = serve(topic, "--decoder", f"{__name__}:slowly")
    worker.until(lambda: 100 < worker.metric("fou_consumer_lag_records") < 1500)
    worker.reaches({"a": 600_000})
    worker.until(lambda: worker.metric("fou_consumer_lag_records") == 0)


def test_streams_are_capped_and_idle_ones_expire_for_good(broker, serve):
    topic = broker.topic()
    broker.send(topic, [run(name) for name in "abc"])
    worker = serve(topic, service__max_streams=2, service__idle_seconds=2)
    worker.until(lambda: worker.metric("fou_streams_expired_total") == 2)
    assert worker.metric("fou_rejected_records_total", reason="too_many_streams") == 1
    assert (worker.metric("fou_streams"), worker.metric("fou_streams_limit")) == (0, 2)
    assert worker.stop() == 0
    broker.send(topic, [run("c")])
    serve(topic).ready().reaches({"c": 400})


@pytest.mark.parametrize(
    ("paths", "message", "name"),
    [
        (
            'value = "fields.bytes_recv"\ntime = "timestamp"\nkey = "tags.host,tags.interface"',
            lambda t, x: {
                "fields": {"bytes_recv": x},
                "tags": {"host": "h", "interface": "eth0"},
                "timestamp": t,
            },
            "h/eth0",
        ),
        (
            'value = "p"\ntime = "T"\nkey = "s"',
            lambda t, x: {"s": "BTCUSDT", "p": repr(x), "T": 1000 * t},
            "BTCUSDT",
        ),
    ],
)
def test_other_peoples_messages_work_from_config_alone(
    broker, serve, tmp_path, paths, message, name
):
    topic = broker.topic()
    broker.send(topic, [message(1_734_652_800 + 10 * i, x) for i, x in enumerate(PATH)])
    (tmp_path / "c.toml").write_text(f"[messages]\n{paths}\n[estimator]\ndt = 10\n")
    worker = serve(topic, "--config", tmp_path / "c.toml")
    row = worker.reaches({name: 400})[name]
    assert row["sigma"]["value"] == fed(PATH, dt=10, halflife=4096).estimate().sigma.value
    assert worker.metric("fou_last_sample_timestamp_seconds") == 1_734_652_800 + 3990


def test_the_telegraf_recipe_keeps_each_stream_on_one_partition(broker, serve, tmp_path):
    page = (ROOT / "docs/service.md").read_text()
    blocks = re.findall(r"```(?:toml|ini)\n(.*?)```", page, re.DOTALL)
    (tmp_path / "c.toml").write_text(next(block for block in blocks if "bytes_recv" in block))
    [output] = tomllib.loads(next(b for b in blocks if "outputs.kafka" in b))["outputs"]["kafka"]
    assert "data_format" not in output  # so it sends line protocol
    topic, hosts = broker.topic(4), [f"host-{i}" for i in range(6)]
    for host in hosts:
        tags = {"host": host, "interface": "eth0"}
        metrics = [
            f"net,host={host},interface=eth0 bytes_recv={i * i}i 17346528{i}0000000000\n"
            for i in range(7)
        ]
        broker.send(topic, map(str.encode, metrics), key=tags[output["routing_tag"]].encode())
    worker = serve(topic, "--config", tmp_path / "c.toml")
    worker.reaches({f"{host}/eth0": 7 for host in hosts})
    assert worker.metric("fou_rejected_records_total") == 0


def test_line_protocol_needs_no_settings_and_a_wrong_dt_is_said_once(broker, serve):
    topic = broker.topic()
    lines = (
        f'net,host=a\\ b rx={x},tx={i}i,state="up" {1_734_652_800 + 10 * i}000000000\n'
        for i, x in enumerate(PATH)
    )
    broker.send(topic, [line.encode() for line in lines])
    ticks = {"net,host=a b/rx": 400, "net,host=a b/tx": 400}
    worker = serve(topic, "--dt", 1)
    worker.reaches(ticks)
    assert worker.metric("fou_unsuitable_spacing_seconds", stream="net,host=a b/rx") == 10
    assert worker.log().count("the ticks are about 10 apart, and dt is 1") == 1
    worker = serve(topic, kafka__group=f"other{topic}")
    row = worker.reaches(ticks)["net,host=a b/rx"]
    assert row["sigma"]["value"] == fed(PATH, dt=10, halflife=4096).estimate().sigma.value
    assert worker.metric("fou_unsuitable_spacing_seconds") == 0


@pytest.mark.parametrize("flags", [(), ("--consecutive", "--time-unit", 86_400, "--dt", 1)])
def test_trading_days_get_the_answer_of_analyze_across_a_restart(broker, serve, flags):
    values, days = walk(1200), np.busday_offset("2020-01-06", np.arange(1200))
    topic = broker.topic()
    for start, end in ((0, 100), (100, 1200)):
        part = {"values": values[start:end].tolist(), "t": days[start:end].astype(str).tolist()}
        broker.send(topic, [{"stream": "a", **part}])
        worker = serve(topic, *flags)
        row = worker.reaches({"a": end})["a"]
        assert worker.stop() == 0
    expected = analyze(values, days, halflife=4096, recent=True)
    assert (row["consecutive"], row["hurst"]["value"]) == (True, expected.estimate.hurst.value)
