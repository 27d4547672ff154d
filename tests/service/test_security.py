"""TLS and SASL, against a real broker that demands them."""

import base64
import json
import subprocess
import time

import pytest
from kafka.admin import UserScramCredentialUpsertion

from tests.servers import Broker, Worker, free_port, get

PASSWORD = "correct-horse-7f3a"
PLAIN = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_feed="{PASSWORD}";'
SCRAM = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
# The broker's own check of unsigned tokens.
OAUTH = (
    "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
    'unsecuredLoginStringClaim_sub="broker";'
)


def token(lifetime=600):
    claims = {"sub": "feed", "iat": time.time() - 1200, "exp": time.time() + lifetime}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    text = "".join(base64.urlsafe_b64encode(part).decode().rstrip("=") + "." for part in parts)
    return text, 1000 * claims["exp"]


def expired_token():
    return token(-600)[0]


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    (folder / "store.pem").write_text(key.read_text() + certificate.read_text())
    (folder / "password").write_text(PASSWORD + "\n")
    ports = {protocol: free_port() for protocol in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "store.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
    }
    for listener in ("sasl_ssl", "sasl_plaintext"):
        for mechanism, module in (
            ("plain", PLAIN),
            ("scram-sha-256", SCRAM),
            ("scram-sha-512", SCRAM),
            ("oauthbearer", OAUTH),
        ):
            settings[f"listener.name.{listener}.{mechanism}.sasl.jaas.config"] = module
    listeners = [f"--listener={protocol}:{port}" for protocol, port in ports.items()]
    broker = Broker(
        folder, *listeners, *(f"--set={name}={value}" for name, value in settings.items())
    )
    broker.ports = ports
    try:
        with broker.start().admin() as admin:
            for mechanism in ("SCRAM-SHA-256", "SCRAM-SHA-512"):
                admin.alter_user_scram_credentials(
                    [UserScramCredentialUpsertion("feed", mechanism, PASSWORD)]
                )
        yield broker
    finally:
        broker.kill()


@pytest.fixture
def connect(secured, owned, tmp_path):
    def connect(protocol, **settings):
        topic = secured.topic()
        secured.send(topic, [b"1", b"2"])
        files = {k: secured.folder / v for k, v in settings.items() if k.endswith("_file")}
        settings = {f"kafka__{k}": v for k, v in (settings | files).items()}
        return owned(Worker(tmp_path, f"127.0.0.1:{secured.ports[protocol]}", topic, **settings))

    return connect


TLS = {"tls": "true", "ca_file": "certificate.pem"}


@pytest.mark.parametrize(
    ("protocol", "settings"),
    [
        ("SSL", TLS | {"cert_file": "certificate.pem", "key_file": "key.pem"}),
        ("SASL_SSL", TLS | {"sasl_mechanism": "PLAIN", "username": "feed", "password": PASSWORD}),
        (
            "SASL_SSL",
            TLS
            | {"sasl_mechanism": "SCRAM-SHA-512", "username": "feed", "password_file": "password"},
        ),
        (
            "SASL_PLAINTEXT",
            {"sasl_mechanism": "SCRAM-SHA-256", "username": "feed", "password": PASSWORD},
        ),
        (
            "SASL_SSL",
            TLS | {"sasl_mechanism": "OAUTHBEARER", "token_function": f"{__name__}:token"},
        ),
    ],
)
@pytest.mark.usefixtures("client")
def test_a_secured_worker_consumes_and_checkpoints(connect, protocol, settings):
    worker = connect(protocol, **settings)
    worker.reaches({"default": 2})
    worker.until(lambda: worker.metric("fou_checkpoints_total") > 0)
    assert PASSWORD not in get(worker.port, "/metrics")[1]
    assert worker.stop() == 0
    assert PASSWORD not in worker.log()


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256"])
def test_a_wrong_password_is_said_but_not_shown(connect, mechanism):
    worker = connect(
        "SASL_PLAINTEXT", sasl_mechanism=mechanism, username="feed", password="wrong-9c1e"
    )
    assert worker.wait() == 1
    assert "Authentication" in worker.log()
    assert "wrong-9c1e" not in worker.log()


def test_an_untrusted_certificate_is_said(connect):
    worker = connect(
        "SASL_SSL", tls="true", sasl_mechanism="PLAIN", username="feed", password=PASSWORD
    )
    worker.until(lambda: "certificate verify failed" in worker.log())
    assert not worker.estimates()


def test_an_expired_token_is_said(connect):
    worker = connect(
        "SASL_PLAINTEXT", sasl_mechanism="OAUTHBEARER", token_function=f"{__name__}:expired_token"
    )
    assert worker.wait() == 1
    assert "Authentication" in worker.log()
