"""Connections to Kafka."""

import logging
import ssl
from pathlib import Path
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors
from kafka.net.sasl.oauth import AbstractTokenProvider

from fou_stream.feeds.messages import load_function
from fou_stream.kafka.config import Kafka

# Trying again does not help with these.
REFUSALS = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.InvalidTransactionTimeoutError,
    errors.InvalidSessionTimeoutError,
    errors.InconsistentGroupProtocolError,
    errors.MessageSizeTooLargeError,
    errors.PolicyViolationError,
    errors.KafkaConfigurationError,
    errors.UnsupportedCodecError,
)


class _LastFailure(logging.Handler):
    """The client reports any failure to connect as a timeout, and only logs the cause.

    A refusal is kept, since the last try is often just cut short.
    """

    error: Exception | None = None

    def emit(self, record: logging.LogRecord) -> None:
        for argument in record.args or ():
            vague = isinstance(argument, errors.KafkaTimeoutError | errors.RequestTimedOutError)
            if isinstance(argument, Exception) and not (vague or isinstance(self.error, REFUSALS)):
                self.error = argument


class _Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, spec: str) -> None:
        self._function = load_function(spec, "token_function")

    def token(self) -> str:
        """The function may add the token's expiry, as Amazon's signer does."""
        try:
            token = self._function()
        except Exception as error:  # on the client's thread, where no one would hear of it
            logging.getLogger("fou_stream").error("token_function raised %r", error)
            raise errors.KafkaConnectionError("token_function gave no token") from None
        return str(token[0] if isinstance(token, tuple) else token)


class Brokers:
    """Makes clients, which try to connect for `patience` seconds.

    It raises ValueError at once if the security settings cannot be used.
    """

    def __init__(self, config: Kafka, patience: int = 5) -> None:
        servers = config.brokers.split(",") if isinstance(config.brokers, str) else config.brokers
        self.address = ",".join(server.strip() for server in servers)
        self._common: dict[str, Any] = {
            "bootstrap_servers": self.address.split(","),
            "client_id": "fou-stream",
            "bootstrap_timeout_ms": 1000 * patience,
            "request_timeout_ms": 15_000,
            "reconnect_backoff_max_ms": 1000,
            **_security(config),
        }

    def admin(self) -> Any:
        failure, client_log = _LastFailure(), logging.getLogger("kafka.net.manager")
        client_log.addHandler(failure)
        try:
            return KafkaAdminClient(**self._common)
        except errors.KafkaTimeoutError as timeout:
            if isinstance(failure.error, REFUSALS):
                raise failure.error from None
            raise errors.KafkaConnectionError(failure.error or timeout) from None
        finally:
            client_log.removeHandler(failure)

    def consumer(self, **settings: Any) -> Any:
        return KafkaConsumer(
            metrics_enabled=False,
            enable_auto_commit=False,
            isolation_level="read_committed",
            allow_auto_create_topics=False,
            fetch_max_bytes=8 << 20,
            **self._common,
            **settings,
        )

    def producer(self, **settings: Any) -> Any:
        return KafkaProducer(
            allow_auto_create_topics=False,
            metrics_enabled=False,
            linger_ms=5,
            batch_size=1 << 18,
            max_block_ms=20_000,
            **self._common,
            **settings,
        )


def _security(config: Kafka) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if (config.ca_file or config.cert_file or config.key_file) and not config.tls:
        raise ValueError("[kafka]: certificate files are given, but tls is not true")
    if config.tls:
        try:
            settings["ssl_context"] = context = ssl.create_default_context(cafile=config.ca_file)
            if config.cert_file:
                context.load_cert_chain(config.cert_file, config.key_file, password="")
        except OSError as error:
            raise ValueError(
                f"[kafka]: cannot load ca_file, cert_file or key_file: {error}"
            ) from None
    if (config.sasl_mechanism == "OAUTHBEARER") != bool(config.token_function):
        raise ValueError('[kafka]: token_function and sasl_mechanism = "OAUTHBEARER" go together')
    if config.token_function:
        settings |= {
            "sasl_mechanism": config.sasl_mechanism,
            "sasl_oauth_token_provider": _Tokens(config.token_function),
        }
    elif config.sasl_mechanism:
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
        settings |= {
            "sasl_mechanism": config.sasl_mechanism,
            "sasl_plain_username": config.username,
            "sasl_plain_password": password,
        }
    elif config.username:
        raise ValueError("[kafka]: a username is given, but no sasl_mechanism")
    protocol = "SASL_" * bool(config.sasl_mechanism) + ("SSL" if config.tls else "PLAINTEXT")
    return settings | {"security_protocol": protocol}
