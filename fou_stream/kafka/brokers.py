"""Connections through kafka-python, which looks after the topics whichever client consumes."""

import logging
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors

from fou_stream.kafka import security
from fou_stream.kafka.config import Kafka

BATCH_BYTES = 1 << 18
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


class Brokers:
    """Makes clients, which try to connect for `patience` seconds.

    It raises ValueError at once if the security settings cannot be used.
    """

    def __init__(self, config: Kafka, patience: int = 5) -> None:
        servers = config.brokers.split(",") if isinstance(config.brokers, str) else config.brokers
        self.address = ",".join(server.strip() for server in servers)
        self.security = security.load(config)
        optional = {
            "ssl_context": self.security.context,
            "sasl_mechanism": config.sasl_mechanism,
            "sasl_plain_username": config.username,
            "sasl_plain_password": self.security.password,
            "sasl_oauth_token_provider": self.security.tokens,
        }
        self._common: dict[str, Any] = {
            "bootstrap_servers": self.address.split(","),
            "client_id": "fou-stream",
            "bootstrap_timeout_ms": 1000 * patience,
            "request_timeout_ms": 15_000,
            "reconnect_backoff_max_ms": 1000,
            "security_protocol": self.security.protocol,
            **{name: value for name, value in optional.items() if value},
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

    def producer(self, batch_size: int = BATCH_BYTES, **settings: Any) -> Any:
        return KafkaProducer(
            allow_auto_create_topics=False,
            metrics_enabled=False,
            linger_ms=5,
            batch_size=batch_size,
            max_block_ms=20_000,
            **self._common,
            **settings,
        )
