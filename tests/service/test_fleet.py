"""The page as someone on call uses it, in a real browser: live, in a report, and in the demo."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains, Keys

from benchmarks.alerts import alerts_of
from benchmarks.traffic_feeds import MONDAY, Link
from fou_stream import analyze, simulate
from fou_stream.analysis.prose import tables
from fou_stream.analysis.prose.names import printable, told_apart
from fou_stream.feeds.sources import demo
from fou_stream.live import web
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.views import detail, listing
from fou_stream.survey.profile import Profile, with_auto
from tests.helpers import FOU_STREAM, command, objects, walk
from tests.servers import until
from tests.service.test_page import MARKUP, names, pipeline_of, shows

pytestmark = pytest.mark.slow
LINK = Link(dt=300, days=10, start=0)
PERSIAN, FAMILY = "می\u200cخواهم", "👩\u200d👧"  # noqa: RUF001


def series(i):
    return f'ifHCInOctets{{ifIndex="{i}",ifName="xe-0/0/{i}",instance="core1:161",job="snmp"}}'


def links():
    """Of 22, one is dead, one had a flood some hours ago, and one had a flood days ago."""
    found = {series(i): LINK(np.random.default_rng(i)) for i in range(22)}
    found[series(17)][0][-20:] = 0
    found[series(9)][0][-100:-90] *= 5
    found[series(5)][0][1500:1510] *= 5
    return found


def fed_with(feeds):
    pipeline = Pipeline(lambda _: Profile(**with_auto({})), Service())
    for name, (values, times) in feeds.items():
        pipeline.take(name, values, times)
    pipeline.settle()
    pipeline.refits.finish()
    return pipeline


@pytest.fixture(scope="module")
def fleet():
    with web.serving(":0", fed_with(links()), Health()) as url:
        yield url


def press(browser, *keys):
    for key in keys:
        ActionChains(browser).send_keys(key).perform()


def colour(browser, selector):
    script = "return getComputedStyle(document.querySelector(arguments[0])).color"
    return browser.execute_script(script, selector)


def labels(browser, chart):
    return browser.texts(f'svg[aria-label^="{chart}"] > text')


def test_the_list_opens_with_what_needs_a_look_and_says_why(browser, fleet):
    browser.get(fleet)
    until(lambda: names(browser)[:2] == ["xe-0/0/17", "xe-0/0/9"])
    dead, recent, *others = browser.texts("#rows .reason")
    assert dead == "far below what is usual, starting 1.6 h before the last tick"
    assert re.fullmatch(r"surge alert ended 7\.\d h before the last tick", recent)
    assert "surge alert ended 4.7 d before the last tick" in others
    assert len({colour(browser, f".reason.{age}") for age in ("open", "recent", "old")}) == 3
    assert browser.title == "(1) fou-stream"
    shows(browser, "#health", "Open alerts1")
    shows(browser, "#name", series(17))
    assert browser.get_log("browser") == []


def test_a_stream_has_its_values_above_h_in_its_own_time_and_units(browser, fleet):
    browser.get(f"{fleet}#stream={series(9)}")
    shows(browser, "#detail", "Values over time, in bit/s")
    shows(browser, "#detail", "4 Mar 2024 to 13 Mar 2024, in UTC")
    places = """return [...document.querySelectorAll(`svg[aria-label^="${arguments[0]}"] > text`)]
        .filter((each) => each.textContent.includes("Mar")).map((each) => each.getAttribute("x"))"""
    above, below = (browser.execute_script(places, each) for each in ("The values", "H over"))
    assert above == below != []
    assert "50k" in labels(browser, "The values")  # a megabyte in 5 minutes is 27 kbit/s
    assert len(browser.texts("#detail .shade.warning")) == len(browser.texts(".alerts .old")) == 1
    assert {"00:00", "12:00"} <= set(labels(browser, "The cycle"))
    shows(browser, "#detail", "The next 24 h, up to 2024-03-14 23:55 UTC")
    browser.find_elements("css selector", ".zoom button")[2].click()
    until(lambda: "18:00" in labels(browser, "The values"))


@pytest.mark.parametrize("start", [0, 2.3])
def test_the_cycle_peaks_at_its_time_of_day_and_the_band_holds_the_values(start):
    values, times = LINK.but(start=start)(np.random.default_rng(0))
    shown = detail.detail(fed_with({"a": (values, times)}).streams["a"])
    place, height = np.array(shown["cycle"]["points"]).T
    hours = np.linspace(0, 24, 289)
    assert np.interp(place % 86_400 / 3600, hours, 1e6 * LINK.shape(hours)) == pytest.approx(
        height, rel=0.12
    )
    starts, lowest, highest, low, high = np.array(shown["values"]).T
    ends = np.searchsorted(times, starts)
    assert (lowest, highest) == (
        pytest.approx(np.minimum.reduceat(values, ends)),
        pytest.approx(np.maximum.reduceat(values, ends)),
    )
    assert np.mean(((low <= lowest) & (highest <= high))[~np.isnan(low)]) > 0.9


def test_the_plan_is_that_of_the_command(tmp_path):
    values, times = LINK(np.random.default_rng(0))
    pd.DataFrame({"time": times, "load": values}).to_csv(tmp_path / "x.csv", index=False)
    [planned] = objects(command("plan", tmp_path / "x.csv", "--ahead", "1d", "--json"))
    text = detail.detail(fed_with({"load": (values, times)}).streams["load"])["plan"]
    total = float(re.search(r"total is about ([\d.]+)M", text)[1])
    assert 1e6 * total == pytest.approx(planned["total"]["value"], rel=0.02)


def test_search_opens_the_exact_match_and_a_reload_keeps_the_sort(browser):
    feeds = {name: walk(500, i) for i, name in enumerate(["CO(GT)", "NO2(GT)", "PT08", "T", "t"])}
    with web.serving(":0", pipeline_of(feeds), Health()) as url:
        browser.get(url)
        browser.find_element("css selector", '[data-sort="name"] button').click()
        browser.find_element("css selector", '[data-sort="name"] button').click()
        until(lambda: names(browser) == sorted(feeds, reverse=True))
        press(browser, "/", "T", Keys.ENTER)
        until(lambda: browser.current_url.endswith("#stream=T"))
        browser.refresh()
        until(lambda: names(browser) == ["T", "t", "PT08", "NO2(GT)", "CO(GT)"])
        assert browser.texts("#name bdi") == ["T"]


def test_a_stream_that_cannot_be_fetched_is_not_passed_off_as_another(browser):
    with web.serving(":0", pipeline_of({"a": walk(500), "b": walk(500)}), Health()) as url:
        browser.get(url)
        shows(browser, "#name", "a")
    shows(browser, "#lost", "lost the worker")
    browser.find_elements("css selector", "#rows a")[1].click()
    shows(browser, "#body", "cannot be shown until the worker answers")
    assert browser.texts("#name bdi") == []


def test_an_old_daily_feed_has_its_own_dates_and_the_age_of_its_last_tick(browser):
    days = np.busday_offset("2001-01-02", np.arange(1100)).astype("datetime64[s]").astype(float)
    pipeline = fed_with({"close": (simulate(1100, hurst=0.5, lam=0.05, seed=1), days)})
    pipeline.streams["close"].arrived_at -= 540
    with web.serving(":0", pipeline, Health()) as url:
        browser.get(url)
        shows(browser, "#name", "the last at 2005-03-21, read 9 min ago")
        shows(browser, "#health", "waiting for ticksLast tickread 9 min ago")
        shows(browser, "#detail", "σ, the noise over a trading day")
        assert any("2003" in text for text in labels(browser, "H over"))
        assert "now" not in browser.texts("#detail text")


OVERFLOWING = """
    const boxes = (selector) => [...document.querySelectorAll(selector)]
        .filter((each) => each.checkVisibility())
        .map((each) => [each, each.getBoundingClientRect()]);
    const cut = boxes("svg > text").filter(([text, box]) => {
        const frame = text.ownerSVGElement.getBoundingClientRect();
        return box.left < frame.left - 0.5 || box.right > frame.right + 0.5;
    });
    const wide = boxes("td, th, .card, .tile dd, li")
        .filter(([each]) => each.scrollWidth > each.clientWidth + 1);
    return [...cut, ...wide].map(([each]) => each.textContent)"""


def test_on_a_phone_nothing_is_cut_and_going_back_keeps_the_place(browser):
    feeds = {
        f"a rather long name, number {i:02}": 1_234_580_000 + 1000 * walk(600, i) for i in range(40)
    }
    with web.serving(":0", pipeline_of(feeds | {"x" * 70: walk(600)}), Health()) as url:
        browser.emulate(360, 740)
        browser.get(url)
        until(lambda: len(names(browser)) == 41)
        assert browser.execute_script(OVERFLOWING) == []
        link = browser.find_elements("css selector", "#rows a")[30]
        browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", link)
        place = browser.execute_script("return scrollY")
        link.click()
        until(lambda: any(re.fullmatch(r"1\.2345\d+G", x) for x in labels(browser, "The values")))
        assert browser.execute_script(OVERFLOWING) == []
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        browser.find_element("id", "back").click()
        until(lambda: names(browser) and browser.execute_script("return scrollY") == place > 1000)


def test_names_with_joiners_are_as_written(browser):
    with web.serving(":0", pipeline_of({PERSIAN: walk(500), FAMILY: walk(500)}), Health()) as url:
        browser.get(url)
        until(lambda: set(names(browser)) == {PERSIAN, FAMILY})
    assert printable("admin\u200d") == "admin\\u200d"


def test_every_alert_in_view_is_marked(browser):
    values, times = walk(60_000), MONDAY + 60.0 * np.arange(60_000)
    values.reshape(30, -1)[:, 500:1500] = np.nan
    values.reshape(30, -1)[:, 1000] = 0  # so that no gap is long enough to become usual
    pipeline = pipeline_of({"a": np.empty(0)}, dt=60)
    alerts = {alert.key for alert in pipeline.take("a", values, times)}
    pipeline.refits.want("a")
    pipeline.refits.finish()
    with web.serving(":0", pipeline, Health()) as url:
        browser.get(url)
        shows(browser, "#detail", "only marked in the chart")
        assert len(browser.texts("#detail .shade")) == len(alerts) > 12


def test_real_files_have_their_history_and_plain_words(browser, start, data):
    watch = [*FOU_STREAM, "watch", "--follow", "--listen", ":0"]
    air = start([*watch, data / "AirQualityUCI.csv"])
    url = air.until(lambda: re.search(r"live page at (\S+)", air.log()))[1]
    browser.get(f"{url}#stream=NO2(GT)")
    shows(browser, "#detail", "10 Mar 2004 to 4 Apr 2005")
    line = browser.find_element("css selector", 'svg[aria-label^="H over"] .line')
    assert line.get_attribute("d").count("L") > 40
    assert browser.texts("#detail .shade")
    browser.get(f"{url}#stream=PT08.S1(CO)")
    shows(browser, "#detail", "α is the diagram's slope")
    assert not re.search(r"[a-z]_[a-z]", " ".join(browser.texts("main")))


def test_a_file_that_is_not_followed_says_how_to_keep_the_page(tmp_path):
    pd.Series(walk(100), name="x").to_csv(tmp_path / "x.csv", index=False)
    assert "--follow keeps it open" in command("watch", tmp_path / "x.csv", "--listen=:0").stderr


def test_a_report_is_the_same_page_in_one_file(browser, tmp_path):
    feeds = dict(itertools.islice(links().items(), 15, 19)) | {
        f"</script>{MARKUP}": LINK(np.random.default_rng(0))
    }
    frame = pd.DataFrame({name: values for name, (values, _) in feeds.items()})
    frame.set_index(pd.to_datetime(feeds[series(17)][1], unit="s").rename("time")).to_csv(
        tmp_path / "x.csv"
    )
    rows = objects(
        command("estimate", tmp_path / "x.csv", "--json", "--report", tmp_path / "x.html")
    )
    browser.get((tmp_path / "x.html").as_uri())
    until(lambda: len(names(browser)) == 5)
    assert (names(browser)[0], browser.title) == ("ifHCInOctets xe-0/0/17", "(1) fou-stream")
    shows(browser, "#detail", "dropped at 2024-03-13 22:20 UTC, to 0 bit/s")
    press(browser, "/", "onerror", Keys.ENTER)
    shows(browser, "#name", MARKUP)
    shows(browser, ".tiles", f"{rows[-1]['hurst']['value']:.3f}")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
    assert str(tmp_path) not in (tmp_path / "x.html").read_text()
    failed = command("estimate", tmp_path / "x.csv", "--report", tmp_path / "no" / "x.html")
    assert (failed.returncode, "cannot write" in failed.stderr) == (1, True)


def test_a_pair_has_a_report(browser, tmp_path):
    x = 100 + walk(2000)
    pair = pd.DataFrame({"y": 2 * x + simulate(2000, hurst=0.5, lam=0.1, seed=1), "x": x})
    pair.to_csv(tmp_path / "x.csv", index=False)
    command("estimate", tmp_path / "x.csv", "--pair", "y,x", "--report", tmp_path / "x.html")
    browser.get((tmp_path / "x.html").as_uri())
    for words in ("The spread is y - ", "Values over time", "The spread ends at about"):
        shows(browser, "#detail", words)


def test_the_demo_tells_its_story(start, browser):
    running = start([*FOU_STREAM, "demo", "--listen", ":0"])
    url = running.until(lambda: re.search(r"live page at (\S+)", running.log()))[1]
    browser.get(f"{url}#stream=drifting")
    shows(browser, "#about", "simulated and sped up")

    def has_one_change():
        [text] = browser.texts("#body")
        after = re.search(r"drifted from 0\.\d+ to (0\.\d+)", text)
        return after and f"what came after. H is {after[1]} " in text and "near tick" not in text

    until(has_one_change)
    shows(browser, "#rows .open", "stopped returning to its mean")
    until(lambda: re.search("far above|surge alert", browser.texts("#rows")[0]))
    until(lambda: len(browser.texts("#rows .reason")) == 3)


def test_the_demo_has_just_the_alerts_of_its_story():
    turns, found = list(itertools.islice(demo.demo_turns(), 7)), {}
    for name in turns[0]:
        values = np.concatenate([turn[name] for turn in turns])
        settings = demo.SETTINGS.get(name, {}) | {"dt": 60, "false_alarm_every": 1e8}
        found[name] = alerts_of(values, MONDAY + 60.0 * np.arange(len(values)), **settings)
    assert {name: [alert.kind for alert in own] for name, own in found.items() if own} == {
        "drifting": ["drift"] * 4, "breaking": ["reversion_broken"] * 2, "traffic": ["surge"] * 4,
    }  # fmt: skip
    assert all(alert.ended.tick - alert.raised.tick > 6000 for alert in found["breaking"])


@pytest.mark.parametrize(
    ("whole", "short"),
    [
        ([series(1), series(2)], ["xe-0/0/1", "xe-0/0/2"]),
        (['rx{port="1",site="amsterdam"}', 'tx{port="1",site="amsterdam"}'], ["rx", "tx"]),
        (['hits{code="200",job="web"}', 'hits{code="500",job="web"}'], ["code=200", "code=500"]),
        (["servers.ams.web01.cpu.load", "servers.ams.web02.cpu.load"], ["…web01…", "…web02…"]),
        (["CO(GT)", "NO2(GT)"], ["CO(GT)", "NO2(GT)"]),
    ],
)  # fmt: skip
def test_names_are_cut_to_what_tells_them_apart(whole, short):
    assert list(told_apart(whole).values()) == short
    rows = [{"stream": name, "H": "0.5"} for name in whole]
    assert [line.split()[0] for line in tables.lines(rows, 80)[1:]] == short
    assert [line.split()[0] for line in tables.lines(rows, None)[1:]] == whole


def test_a_plot_has_short_names_whole_titles_and_dates():
    values, times = LINK(np.random.default_rng(0))
    index, long = (
        pd.to_datetime(times, unit="s"),
        "Traffic of the link between " + "far " * 15 + "ends",
    )
    figure = analyze(pd.DataFrame({series(1): values, series(2): values}, index)).plot()
    assert figure.axes[0].get_title("left") == "xe-0/0/1"
    figure = analyze(pd.Series(values, index, name=long)).plot()
    assert figure.axes[0].get_title("left").split() == long.split()
    assert {axes.get_xlabel() for axes in figure.axes} == {"UTC", "", "scale, in samples"}


def test_an_answer_does_not_grow_with_the_fleet():
    pipeline = pipeline_of({series(i): walk(300, i) for i in range(500)})
    shown = listing.listing(pipeline, "", "attention", True, 0)
    assert (shown["held"], len(shown["rows"])) == (500, 50)
    assert len(json.dumps(shown, default=vars)) < 30_000
