"""What can be checked of the deployment without a container engine."""

import re
import subprocess

import kubernetes_validate
import pytest
import yaml

from fou_stream.kafka import config
from scripts.stack import tool
from tests.helpers import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
MANIFESTS = list(yaml.safe_load_all((ROOT / "deploy/kubernetes/fou-stream.yml").read_text()))


@pytest.mark.parametrize(
    "check",
    [
        "promtool check config deploy/prometheus/prometheus.yml",
        "promtool test rules deploy/prometheus/rules.test.yml",
        "amtool check-config deploy/alertmanager/alertmanager.yml",
    ],
)
def test_the_real_tools_accept_the_config(check):
    name, *arguments = check.split()
    done = subprocess.run(
        [tool(name), *arguments], cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_has_a_test_and_a_runbook_entry():
    alerts = set(re.findall(r"- alert: (\w+)", (ROOT / "deploy/prometheus/rules.yml").read_text()))
    assert alerts == set(
        re.findall(r"alertname: (\w+)", (ROOT / "deploy/prometheus/rules.test.yml").read_text())
    )
    assert alerts == set(re.findall(r"(?m)^## (\w+)$", (ROOT / "docs/runbook.md").read_text()))


@pytest.mark.parametrize("service", COMPOSE["services"].values(), ids=COMPOSE["services"])
def test_compose_keeps_to_loopback_and_to_files_that_exist(service):
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    sources = [volume.split(":")[0] for volume in service.get("volumes", [])]
    assert all(source in COMPOSE["volumes"] or (ROOT / source).exists() for source in sources)
    assert set(service.get("depends_on", [])) <= set(COMPOSE["services"])
    if "build" in service:
        dockerfile = ROOT / service["build"]["dockerfile"]
        assert re.search(r"(?m)^USER [1-9]", dockerfile.read_text())
        copied = [
            name
            for line in re.findall(r"(?m)^COPY (?!--from)(.*)", dockerfile.read_text())
            for name in line.split()[:-1]
        ]
        assert all((ROOT / name).exists() for name in copied)
        brokers = config.load(str(dockerfile.with_name("config.toml")), {}, {}).kafka.brokers
        assert brokers in COMPOSE["services"]["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda manifest: manifest["kind"])
def test_kubernetes_manifests_fit_the_schema(manifest):
    assert kubernetes_validate.validate(
        manifest, kubernetes_validate.utils.latest_version(), strict=True
    )


def test_the_cluster_config_listens_where_the_probes_ask(tmp_path):
    (tmp_path / "c.toml").write_text(MANIFESTS[0]["data"]["config.toml"])
    [container] = MANIFESTS[1]["spec"]["template"]["spec"]["containers"]
    assert (
        config.load(str(tmp_path / "c.toml"), {}, {}).service.listen
        == f"0.0.0.0:{container['ports'][0]['containerPort']}"
    )


def test_the_demos_broker_is_bounded_in_size():
    settings = COMPOSE["services"]["kafka"]["environment"]
    # Only whole segments are deleted, so they must be the smaller.
    assert settings["KAFKA_LOG_SEGMENT_BYTES"] < settings["KAFKA_LOG_RETENTION_BYTES"] < 1 << 30
