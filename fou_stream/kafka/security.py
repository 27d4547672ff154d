"""TLS and SASL: the config's settings, checked and with their secrets read."""

import base64
import json
import logging
import ssl
import time
from pathlib import Path
from typing import NamedTuple

from kafka import errors
from kafka.net.sasl.oauth import AbstractTokenProvider

from fou_stream.feeds.cells.stamps import parse_stamp
from fou_stream.feeds.messages.decoding import load_function
from fou_stream.feeds.sources.tls import trusting
from fou_stream.kafka.config import Kafka

_TOKEN_SECONDS = 60.0  # that a token is taken to last, if neither it nor its function says


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, spec: str) -> None:
        self._function = load_function(spec, "token_function")

    def token(self) -> str:
        return self.with_expiry()[0]

    def with_expiry(self) -> tuple[str, float]:
        """The function may add the token's expiry, as an epoch time in any unit or a datetime."""
        try:
            given = self._function()
            parts = list(given) if isinstance(given, tuple | list) else [given]
            token, expiry = [*parts, None][:2]
            expiry = expiry or _claimed_expiry(str(token)) or time.time() + _TOKEN_SECONDS
            return str(token), float(parse_stamp(expiry, None))
        except Exception as error:  # on the client's thread, where no one would hear of it
            logging.getLogger("fou_stream").error("token_function raised %r", error)
            raise errors.KafkaConnectionError("token_function gave no token") from None


def _claimed_expiry(token: str) -> float | None:
    """Of a JSON Web Token."""
    try:
        return float(json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))["exp"])
    except (ValueError, LookupError, TypeError):
        return None


class Security(NamedTuple):
    protocol: str
    context: ssl.SSLContext | None
    password: str | None
    tokens: Tokens | None


def load(config: Kafka) -> Security:
    """Raises ValueError if the settings cannot be used."""
    if (config.sasl_mechanism == "OAUTHBEARER") != bool(config.token_function):
        raise ValueError('[kafka]: token_function and sasl_mechanism = "OAUTHBEARER" go together')
    if config.username and not config.sasl_mechanism:
        raise ValueError("[kafka]: a username is given, but no sasl_mechanism")
    protocol = "SASL_" * bool(config.sasl_mechanism) + ("SSL" if config.tls else "PLAINTEXT")
    tokens = Tokens(config.token_function) if config.token_function else None
    password = _password(config) if config.sasl_mechanism and not tokens else None
    return Security(protocol, _context(config), password, tokens)


def _context(config: Kafka) -> ssl.SSLContext | None:
    if not config.tls:
        if config.ca_file or config.cert_file or config.key_file:
            raise ValueError("[kafka]: certificate files are given, but tls is not true")
        return None
    try:
        context = trusting(config.ca_file)
        if config.cert_file:
            context.load_cert_chain(config.cert_file, config.key_file, password="")
    except OSError as error:
        raise ValueError(f"[kafka]: cannot load ca_file, cert_file or key_file: {error}") from None
    return context


def _password(config: Kafka) -> str:
    password = config.password
    if config.password_file:
        try:
            password = Path(config.password_file).read_text("utf-8", "replace").rstrip("\r\n")
        except OSError as error:
            raise ValueError(f"[kafka]: password_file: {error.strerror}") from None
    if not (config.username and password):
        raise ValueError(
            "[kafka]: SASL needs a username, and password_file or FOU_STREAM_KAFKA__PASSWORD"
        )
    return password
