"""Captures of a test's own traffic on loopback, against tshark's reading of them."""

import io
import os
import signal
import socket
import subprocess
import time

import numpy as np
import pytest

from fou_stream.feeds.options import FeedError
from tests.helpers import FOU_STREAM, command, objects
from tests.servers import until

pytestmark = pytest.mark.slow
PACKETS = 1500


def run(*arguments):
    return subprocess.run(arguments, capture_output=True, check=True).stdout


class Capture:
    """tcpdump on a port of our own, cutting each packet short as people often have it do."""

    def __init__(self, output):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        port = str(self._socket.getsockname()[1])
        flags = ["-i", "lo", "-s", "60", "-U", "--immediate-mode", "-c", str(PACKETS), "-w", "-"]
        self.process = subprocess.Popen(
            ["tcpdump", *flags, "udp", "port", port],
            stdout=output,
            stderr=subprocess.PIPE,
            text=True,
        )
        said = self.process.stderr.readline()
        assert "listening" in said, f"capturing on loopback needs root or CAP_NET_RAW: {said}"

    def send(self):
        rng = np.random.default_rng(0)
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            self._socket.sendto(bytes(int(rng.integers(1400))), self._socket.getsockname())
            time.sleep(rng.exponential(0.0005))

    def kill(self):
        self.process.kill()
        self.process.communicate()
        self._socket.close()


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("capture") / "lo.pcap"
    with path.open("wb") as file:
        running = Capture(file)
        try:
            running.send()
        finally:
            running.kill()
    fields = run(
        "tshark", "-n", "-r", path, "-Tfields", "-e", "frame.len", "-e", "frame.time_epoch"
    )
    return path, *np.loadtxt(io.BytesIO(fields)).T


@pytest.mark.parametrize("form", ["pcap", "nsecpcap", "pcapng", "nsecpcap pcapng"])
def test_lengths_and_times_are_tsharks(read, capture, tmp_path, form):
    path, lengths, times = capture
    for each in form.split():
        run("editcap", "-F", each, path, path := tmp_path / each)
    found = read(path.read_bytes())["bytes"]
    assert (len(lengths), read.feed.kind) == (PACKETS, "event")
    np.testing.assert_allclose(found, [lengths, times], rtol=0, atol=5e-7)
    assert read(path.read_bytes()[:-9])["bytes"][0] == lengths[:-1].tolist()
    assert "the last packet is cut short" in read.said
    with pytest.raises(FeedError, match="damaged at packet"):
        read(path.read_bytes() + b"\xff" * 99)


def test_wiresharks_export(read, capture):
    path, lengths, times = capture
    fields = {"No.": "frame.number", "Time": "frame.time_relative", "Source": "ip.src"}
    fields |= {"Protocol": "_ws.col.Protocol", "Length": "frame.len", "Info": "_ws.col.Info"}
    flags = [f"-e{field}" for field in fields.values()]
    rows = run("tshark", "-n", "-r", path, "-Tfields", "-Eseparator=,", "-Equote=d", *flags)
    found = read(",".join(f'"{name}"' for name in fields).encode() + b"\n" + rows)["Length"]
    assert read.feed.kind == "event"
    np.testing.assert_allclose(found, [lengths, times - times[0]], rtol=0, atol=5e-7)


def test_the_mean_traffic_is_that_of_the_packets(capture):
    path, lengths, times = capture
    [row] = objects(command("estimate", path, "--json", "--dt", 0.005))
    steps = int((times[-1] - times[0]) / 0.005)
    assert row["n"] == steps
    assert row["mean"] == pytest.approx(lengths.sum() / steps, rel=0.02)


def test_watch_reads_a_capture_while_it_is_being_made(owned, tmp_path):
    source, sink = os.pipe()  # which stays open, and so does not end when tcpdump does
    running = owned(Capture(sink))
    with (tmp_path / "out").open("w") as output:
        watch = subprocess.Popen(
            [*FOU_STREAM, "watch", "-", "--json", "--listen", ":0"],
            stdin=source,
            stdout=output,
        )
    owned(watch)
    running.send()
    until(lambda: f'"ticks":{PACKETS}' in (tmp_path / "out").read_text())
    watch.send_signal(signal.SIGTERM)
    assert watch.wait(30) == 0
    os.close(source)
    os.close(sink)
