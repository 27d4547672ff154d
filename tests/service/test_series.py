"""What is exported and remembered of each stream."""

import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families

from fou_stream import simulate
from fou_stream.live.export import series
from tests.helpers import fed
from tests.service.test_page import pipeline_of

SPREAD = simulate(3000, hurst=0.4, lam=0.05, seed=0)


def scraped(dropped=()):
    streams = list(pipeline_of({'a"\\\n': SPREAD, "young": SPREAD[:3]}).streams.values())
    text = b"".join(series.exposition(streams, series.without(dropped))).decode()
    samples = [each for family in text_string_to_metric_families(text) for each in family.samples]
    return {(each.name, each.labels["stream"]): each.value for each in samples}


def test_prometheus_own_parser_reads_the_librarys_figures():
    found, estimator = scraped(), fed(SPREAD, halflife=4096)
    assert found["fou_hurst_upper", 'a"\\\n'] == estimator.estimate().hurst.high
    assert found["fou_zscore", 'a"\\\n'] == pytest.approx(estimator.zscore())
    assert found["fou_samples_total", "young"] == 3
    assert ("fou_hurst", "young") not in found


def test_unwanted_series_are_dropped_and_a_misspelt_one_is_refused():
    gone = {name for name, _ in scraped().keys() - scraped(["fou_sigma*", "fou_zscore"]).keys()}
    assert gone == {"fou_sigma", "fou_sigma_lower", "fou_sigma_upper", "fou_zscore"}
    with pytest.raises(ValueError, match="'fou_hirst' fits no metric"):
        series.without(["fou_hirst"])


def test_a_worker_gives_the_age_of_its_fits_and_a_spacing_that_does_not_suit(broker, serve):
    topic = broker.topic()
    ticks = {"values": SPREAD.tolist(), "t": [1.7e9 + 300 * i for i in range(len(SPREAD))]}
    broker.send(topic, [{"stream": "slow", **ticks}])
    worker = serve(topic, "--dt", 1, service__drop_series='["fou_alpha*"]')
    worker.reaches({"slow": len(SPREAD)})
    assert worker.metric("fou_unsuitable_spacing_seconds", stream="slow") == 300
    assert worker.log().count("apart") == 1
    worker.until(lambda: worker.totals().get("fou_oldest_fit_age_seconds") == 0)
    assert "consuming with confluent-kafka" in worker.log()


def test_without_the_extra_the_default_client_is_used_and_asking_for_it_is_refused(broker, serve):
    hidden = "import runpy, sys; sys.modules['confluent_kafka'] = None"
    program = [sys.executable, "-c", f"{hidden}; runpy.run_module('fou_stream', {{}}, '__main__')"]
    topic = broker.topic()
    assert "consuming with kafka-python" in serve(topic, program=program).ready().log()
    asking = serve(topic, program=program, kafka__client="confluent-kafka")
    assert asking.wait() != 0
    assert "fou-stream[fast]" in asking.log()
