"""TLS and SASL, against a real broker that demands them."""

import base64
import json
import subprocess
import sys
import time

import pytest
from kafka import errors
from kafka.admin import UserScramCredentialUpsertion

from fou_stream.kafka.brokers import Brokers
from fou_stream.kafka.clients import confluent
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.security import Tokens
from tests.helpers import FOU_STREAM
from tests.servers import Broker, Worker, free_port, get, until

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


def in_seconds():
    return token()[0], time.time() + 600


def alone():
    return token()[:1]


def short_lived():
    return token(4)[0]


def expired_token():
    return token(-600)[0]


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    # An authority as plain `openssl req -x509` makes it, which RFC 5280 would refuse.
    for step in (
        "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=ca -keyout ca.key -out ca.pem",
        "req -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 "
        "-keyout key.pem -out request.pem",
        "x509 -req -in request.pem -CA ca.pem -CAkey ca.key -days 2 -copy_extensions copy "
        "-out certificate.pem",
    ):
        subprocess.run(["openssl", *step.split()], cwd=folder, check=True, capture_output=True)
    (folder / "store.pem").write_text(key.read_text() + certificate.read_text())
    (folder / "password").write_text(PASSWORD + "\n")
    ports = {protocol: free_port() for protocol in ("SSL", "SASL_SSL", "SASL_PLAINTEXT")}
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "store.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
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
        folder,
        "--light",
        *listeners,
        *(f"--set={name}={value}" for name, value in settings.items()),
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
    def connect(protocol, program=FOU_STREAM, **settings):
        topic = secured.topic()
        secured.send(topic, [b"1", b"2"])
        files = {k: secured.folder / v for k, v in settings.items() if k.endswith("_file")}
        settings = {f"kafka__{k}": v for k, v in (settings | files).items()}
        return owned(
            Worker(
                tmp_path, f"127.0.0.1:{secured.ports[protocol]}", topic, program=program, **settings
            )
        )

    return connect


TLS = {"tls": "true", "ca_file": "ca.pem"}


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


PLAIN_LOGIN = {"sasl_mechanism": "PLAIN", "username": "feed", "password": PASSWORD}
AS_ON_PYTHON_3_13 = """
import ssl

def strict(*arguments, usual=ssl.create_default_context, **named):
    context = usual(*arguments, **named)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    return context

ssl.create_default_context = strict
import fou_stream.__main__
"""


@pytest.mark.usefixtures("client")
def test_a_plain_private_authority_is_trusted_on_any_python(connect):
    program = [sys.executable, "-c", AS_ON_PYTHON_3_13]
    connect("SASL_SSL", program, **TLS, **PLAIN_LOGIN).reaches({"default": 2})


@pytest.mark.usefixtures("client")
def test_both_clients_trust_what_the_environment_names(connect, secured, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(secured.folder / "ca.pem"))
    connect("SASL_SSL", tls="true", **PLAIN_LOGIN).reaches({"default": 2})


def test_the_name_is_still_verified(secured):
    address, trust = f"localhost:{secured.ports['SASL_SSL']}", str(secured.folder / "ca.pem")
    with pytest.raises(errors.KafkaError):
        Brokers(Kafka(brokers=address, tls=True, ca_file=trust, **PLAIN_LOGIN), 2).admin()


def test_librdkafka_says_why_tls_failed(secured, caplog):
    config = Kafka(brokers=f"127.0.0.1:{secured.ports['SASL_SSL']}", tls=True, **PLAIN_LOGIN)
    consumer = confluent.Client(Brokers(config), config).consumer()
    until(lambda: consumer.poll(0.1, 1) and "certificate verify failed" in caplog.text, 20)
    consumer.close()


@pytest.mark.parametrize(
    ("function", "lasts"), [("token", 600), ("in_seconds", 600), ("alone", 600), ("short_lived", 4)]
)
def test_when_a_token_expires(function, lasts):
    _, expiry = Tokens(f"{__name__}:{function}").with_expiry()
    assert expiry - time.time() == pytest.approx(lasts, abs=1)


@pytest.mark.parametrize("function", ["in_seconds", "alone", "short_lived"])
@pytest.mark.usefixtures("client")
def test_a_token_may_come_in_any_of_its_forms(connect, function):
    worker = connect(
        "SASL_PLAINTEXT", sasl_mechanism="OAUTHBEARER", token_function=f"{__name__}:{function}"
    )
    worker.reaches({"default": 2})
    assert worker.stop() == 0
