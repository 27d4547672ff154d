"""Run the stack of docker-compose.yml, less Grafana, as plain processes on loopback.

It uses the same config files. Only the addresses differ, since there is no container network.
"""

import argparse
import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
FOU_STREAM = [sys.executable, "-m", "fou_stream"]


def tool(*names):
    path = os.pathsep.join([str(ROOT / ".cache/debian/usr/bin"), os.environ["PATH"]])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    raise FileNotFoundError(f"{names[0]} is missing; run `make tools`")


def prometheus(folder, port, workers, alertmanager, interval=None):
    """The command, after writing its config into `folder`. The others are ports on loopback."""
    source = ROOT / "deploy/prometheus"
    config = yaml.safe_load((source / "prometheus.yml").read_text())
    config["rule_files"] = [str(source / name) for name in config["rule_files"]]
    config["alerting"]["alertmanagers"][0]["static_configs"] = [
        {"targets": [f"127.0.0.1:{alertmanager}"]}
    ]
    [job] = config["scrape_configs"]
    del job["dns_sd_configs"]
    job["static_configs"] = [{"targets": [f"127.0.0.1:{worker}" for worker in workers]}]
    if interval:
        config["global"] = {"scrape_interval": interval, "evaluation_interval": interval}
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    return [
        tool("prometheus"),
        f"--config.file={folder / 'prometheus.yml'}",
        f"--storage.tsdb.path={folder / 'prometheus'}",
        f"--web.listen-address=127.0.0.1:{port}",
    ]


def alertmanager(folder, port, webhook=None):
    config = yaml.safe_load((ROOT / "deploy/alertmanager/alertmanager.yml").read_text())
    if webhook:
        config["receivers"][0]["webhook_configs"] = [{"url": webhook}]
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    return [
        tool("prometheus-alertmanager", "alertmanager"),
        f"--config.file={folder / 'alertmanager.yml'}",
        f"--storage.path={folder / 'alertmanager'}",
        f"--web.listen-address=127.0.0.1:{port}",
        "--cluster.listen-address=",
    ]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def end(process):
    process.terminate()
    try:
        process.wait(30)
    except subprocess.TimeoutExpired:
        process.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dir", type=Path, default=ROOT / ".cache/stack", help="for data and logs")
    parser.add_argument("--kafka", type=int, default=9092)
    parser.add_argument("--prometheus", type=int, default=9090)
    parser.add_argument("--alertmanager", type=int, default=9093)
    parser.add_argument(
        "--workers", type=int, nargs="+", default=[9464, 9465], help="a port for each"
    )
    parser.add_argument("--webhook", help="a URL to which alerts are posted")
    args = parser.parse_args()
    folder = args.dir
    folder.mkdir(parents=True, exist_ok=True)
    brokers = ["--brokers", f"127.0.0.1:{args.kafka}"]
    serve = [*FOU_STREAM, "serve", "--config", ROOT / "services/config.toml", *brokers]
    commands = {
        "kafka": [
            ROOT / "services/kafka/broker",
            "--port",
            str(args.kafka),
            "--dir",
            folder / "kafka",
            # The feed writes 10 GB a day.
            f"--set=log.retention.bytes={256 << 20}",
            f"--set=log.segment.bytes={64 << 20}",
        ],
        "feed": [
            *FOU_STREAM,
            "replay",
            "--demo",
            "--batch",
            "100",
            "--config",
            ROOT / "services/config.toml",
            *brokers,
        ],
        **{f"worker-{port}": [*serve, "--listen", f"127.0.0.1:{port}"] for port in args.workers},
        "alertmanager": alertmanager(folder, args.alertmanager, args.webhook),
        "prometheus": prometheus(folder, args.prometheus, args.workers, args.alertmanager),
    }
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as running:
        processes = {}
        for name, command in commands.items():
            log = running.enter_context((folder / f"{name}.log").open("a"))
            processes[name] = subprocess.Popen(
                command, stdout=log, stderr=log, start_new_session=True
            )
            running.callback(end, processes[name])
            while name == "kafka" and processes[name].poll() is None and not listening(args.kafka):
                time.sleep(0.2)
        print(f"Prometheus    http://127.0.0.1:{args.prometheus}")
        print(f"Alertmanager  http://127.0.0.1:{args.alertmanager}/api/v2/alerts")
        print(f"Estimates     http://127.0.0.1:{args.workers[0]}/estimates")
        print(f"Logs are in {folder}. Ctrl-C stops it all.", flush=True)
        while not (
            ended := [name for name, process in processes.items() if process.poll() is not None]
        ):
            time.sleep(0.5)
        sys.exit(f"stack: {ended[0]} has ended; see {folder / ended[0]}.log")


if __name__ == "__main__":
    main()
