"""The live page, in Chromium."""

import json
import re

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

from benchmarks.scenarios import changing
from fou_stream.live import web
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.views.detail import detail
from fou_stream.survey.profile import Profile
from tests.helpers import fed, walk
from tests.servers import direct, get, until

pytestmark = pytest.mark.slow

DRIFTING = changing((8000, 0.7), (3000, 0.4), rng=np.random.default_rng(0))
MARKUP = '<img src=x onerror="document.title=1"><script>document.title=1</script>&amp; #?%41'


def names(browser):
    return browser.texts("#rows a")


def shows(browser, selector, text):
    until(lambda: text in " ".join(browser.texts(selector)), 30, lambda: browser.texts(selector))


def pipeline_of(feeds, **settings):
    pipeline = Pipeline(lambda _: Profile(**settings), Service(max_streams=len(feeds)))
    for name, values in feeds.items():
        pipeline.take(name, values, None)
    pipeline.refits.want(feeds)
    pipeline.refits.finish()
    return pipeline


@pytest.fixture
def page(browser):
    """Of three streams, whose H rises with their names."""
    rng = np.random.default_rng(0)
    wanted = {"a-rough": 0.2, "b-walk": 0.5, "c-smooth": 0.8}
    feeds = {name: changing((3000, hurst), rng=rng) for name, hurst in wanted.items()}
    with web.serving(":0", pipeline_of(feeds), Health()) as url:
        browser.get(url)
        until(lambda: names(browser) == list(wanted))
        yield url


def test_a_drift_appears_without_a_reload_and_so_does_the_loss_of_the_worker(
    broker, serve, browser
):
    topic = broker.topic()
    broker.send(topic, [{"stream": "link", "values": DRIFTING[:7000].tolist()}, b"not a tick"])
    worker = serve(topic)
    browser.get(worker.until(lambda: re.search(r"live page at (\S+)", worker.log()))[1])
    hurst = fed(DRIFTING[:7000], halflife=4096).estimate().hurst
    shows(browser, "#detail", f"H is {hurst.value:.2f} ({hurst.low:.2f} to {hurst.high:.2f})")
    shows(browser, "#health", "1 malformed")
    shows(browser, "#health", "Lag0 records")
    shows(browser, "#health", " ago")
    shows(browser, "#scope", "only this worker's streams, from partition 0")
    assert "drifted" not in browser.texts("#detail")[0]
    browser.execute_script("window.unreloaded = true")

    broker.send(topic, [{"stream": "link", "values": DRIFTING[7000:].tolist()}])
    shows(browser, "#detail", "drifted from 0.7")
    shows(browser, "#rows", "drift alert ended")
    assert browser.texts("#lost") == []
    assert browser.get_log("browser") == []
    worker.kill()
    shows(browser, "#lost", "lost the worker")
    assert browser.execute_script("return window.unreloaded")


def test_a_name_with_markup_stays_text(browser):
    with web.serving(":0", pipeline_of({"!first": walk(500), MARKUP: walk(500)}), Health()) as url:
        browser.get(url)
        until(lambda: names(browser) == ["!first", MARKUP])
        browser.find_elements("css selector", "#rows a")[1].click()
        shows(browser, "#name", MARKUP)
        assert browser.find_elements("css selector", "main img, main script") == []
        assert browser.title != "1"
        assert browser.get_log("browser") == []


def test_control_characters_in_a_name_are_shown_and_not_obeyed(browser):
    with web.serving(":0", pipeline_of({"a\u202eb\x1b[0m": walk(500)}), Health()) as url:
        browser.get(url)
        shows(browser, "#name", "[0m")
        [listed], [title] = names(browser), browser.texts("#name")
        assert (listed + title).isprintable()


def test_only_the_pages_own_files_load_or_run(browser, page):
    with direct.open(page) as response:
        policy = response.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|http|data:", policy)
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert {each["name"].startswith(f"{page}/page/") for each in loaded} == {True}
    attempt = "try { document.body.innerHTML = '<b>' } catch (error) { return error.name }"
    assert browser.execute_script(attempt) == "TypeError"


@pytest.mark.usefixtures("page")
def test_search_sort_and_choose_by_keyboard(browser):
    def press(*keys):
        ActionChains(browser).send_keys(*keys).perform()

    press("/")
    press(Keys.TAB, Keys.TAB, Keys.ENTER)
    until(lambda: names(browser) == ["c-smooth", "b-walk", "a-rough"], 10)
    press("/")
    press("WALK")
    until(lambda: names(browser) == ["b-walk"], 10)
    press(Keys.ARROW_DOWN)
    press(Keys.ENTER)
    shows(browser, "#name", "b-walk")
    shows(browser, "#detail", "cannot be told from 0.5")


@pytest.mark.usefixtures("page")
def test_a_phone_in_the_dark(browser):
    def brightness():
        colour = browser.execute_script("return getComputedStyle(document.body).backgroundColor")
        return sum(map(int, re.findall(r"\d+", colour)[:3])) / 3

    def fits():
        return browser.execute_script("return document.documentElement.scrollWidth") <= 360

    assert brightness() > 200
    browser.emulate(360, 740, dark=True)
    assert brightness() < 50
    until(fits)
    assert browser.texts("#detail") == []
    browser.find_elements("css selector", "#rows a")[2].click()
    shows(browser, "#name", "c-smooth")
    assert names(browser) == []
    until(fits)


def test_the_list_comes_a_page_at_a_time(browser):
    pipeline = pipeline_of({f"s{i:04}": np.zeros(1) for i in range(5000)})
    with web.serving(":0", pipeline, Health()) as url:
        assert len(get(url.rpartition(":")[2], "/page/view")[1]) < 10_000
        browser.get(url)
        shows(browser, "#range", "50 of 5,000")
        browser.find_element("id", "later").click()
        until(lambda: names(browser) == [f"s{i:04}" for i in range(50, 100)])


def test_the_forecast_starts_at_the_samples_shown_and_looking_changes_nothing():
    values = walk(3000)
    stream = pipeline_of({"a": values}).streams["a"]
    before = stream.to_bytes()
    shown = json.loads(json.dumps(detail(stream)["forecast"]))
    band = fed(values, halflife=4096).forecast(1)
    assert shown["latest"] == pytest.approx(values[-len(shown["latest"]) :])
    assert shown["points"][0] == pytest.approx([1, band.value, band.low, band.high])
    assert stream.to_bytes() == before
