import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.servers import CLIENTS, Broker, Process, Worker

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# The tests start about a thousand Pythons, which should neither compile the package each time nor
# keep threads of linear algebra spinning.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SLOW_FIXTURES = {"broker", "owned", "project", "secured"}
SLOW_FILES = {"test_deploy", "test_docs", "test_watch", "test_survey"}  # these start many processes


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames) or item.path.stem in SLOW_FILES:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("FOU_STREAM_DATA"):
        pytest.skip("FOU_STREAM_DATA does not name the folder of real data files")
    return Path(os.environ["FOU_STREAM_DATA"])


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    broker = Broker(tmp_path_factory.mktemp("broker"), "--light")
    try:
        yield broker.start()
    finally:
        broker.kill()


@pytest.fixture
def owned():
    """Takes servers, and ends them after the test."""
    servers = []
    yield lambda server: servers.append(server) or server
    for server in servers:
        server.kill()


@pytest.fixture(params=CLIENTS)
def client(request, monkeypatch):
    """Run the test with each. Without this, workers choose confluent-kafka, as it is installed."""
    monkeypatch.setenv("FOU_STREAM_KAFKA__CLIENT", request.param)
    return request.param


@pytest.fixture
def start(owned, tmp_path):
    return lambda command: owned(Process(command, tmp_path / f"{Path(command[0]).name}.log"))


@pytest.fixture
def serve(broker, owned, tmp_path):
    return lambda *arguments, **settings: owned(
        Worker(tmp_path, broker.address, *arguments, **settings)
    )


@pytest.fixture(scope="module")
def chromium():
    from tests.browser import Browser

    browser = Browser()
    yield browser
    browser.quit()


@pytest.fixture
def browser(chromium):
    chromium.emulate(1440, 1000)
    chromium.get_log("browser")
    yield chromium
    chromium.get("about:blank")
