"""The service's settings: one TOML file, then the environment, then flags."""

import difflib
import fnmatch
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec
from msgspec import Meta, Struct

from fou_stream.feeds.prometheus.options import ENVIRONMENT
from fou_stream.feeds.sources import encoding
from fou_stream.live.pipeline import Service
from fou_stream.survey.profile import Profile, with_auto

_ENVIRONMENT = re.compile(r"FOU_STREAM_([A-Z_]+?)__([A-Z_]+)")
_Seconds = Annotated[float, Meta(gt=0, le=1e9)]
_Topic = Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]{1,249}$")]


class Kafka(Struct, frozen=True, kw_only=True):
    brokers: str | tuple[str, ...] = "127.0.0.1:9092"
    topic: _Topic = "ticks"
    group: _Topic = "fou-stream"
    state_topic: _Topic | None = None
    alerts_topic: _Topic | None = None
    output_topic: _Topic | None = None
    dead_letter_topic: _Topic | None = None
    checkpoint_seconds: _Seconds = 5.0
    session_timeout_seconds: _Seconds = 20.0
    transaction_timeout_seconds: _Seconds = 60.0
    tls: bool = False
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    username: str | None = None
    password: str | None = None
    password_file: str | None = None
    token_function: str | None = None
    client: Literal["auto", "confluent-kafka", "kafka-python"] = "auto"
    replication_factor: Annotated[int, Meta(ge=1, le=1000)] | None = None

    @property
    def state(self) -> str:
        return self.state_topic or f"{self.group}.{self.topic}.state"

    @property
    def alerts(self) -> str:
        return self.alerts_topic or f"{self.group}.alerts"

    def __repr__(self) -> str:
        return f"Kafka(brokers={self.brokers!r}, topic={self.topic!r}, group={self.group!r})"


class Messages(Struct, frozen=True, kw_only=True):
    """The arguments of `Decoder`."""

    value: str | None = None
    time: str | None = None
    key: str | None = None
    time_format: str | None = None
    missing: tuple[str | float, ...] = ()
    decoder: str | None = None


class Config(Struct, frozen=True, kw_only=True):
    kafka: Kafka
    messages: Messages
    service: Service
    estimator: Profile
    streams: tuple[tuple[str, Profile], ...]

    def profile(self, stream: str) -> Profile:
        """That of the first pattern that fits."""
        fitting = (profile for match, profile in self.streams if fnmatch.fnmatchcase(stream, match))
        return next(fitting, self.estimator)


_SECTIONS: dict[str, type[Struct]] = {
    "kafka": Kafka, "messages": Messages, "service": Service, "estimator": Profile,
}  # fmt: skip


def load(
    path: str | None, environment: Mapping[str, str], flags: Mapping[str, Mapping[str, Any]]
) -> Config:
    """Raises ValueError, which names the key but never shows a password."""
    file = _read(path) if path else {}
    _check_keys(file, [*_SECTIONS, "streams"], f"{path}: section")
    patterns = file.pop("streams", [])
    if not all(isinstance(section, dict) for section in file.values()) or not isinstance(
        patterns, list
    ):
        raise ValueError(
            f"{path}: write sections as [kafka], and each stream pattern as [[streams]]"
        )
    if "password" in file.get("kafka", {}):
        raise ValueError(
            f"{path}: keep the password out of the config; "
            "use kafka.password_file or FOU_STREAM_KAFKA__PASSWORD"
        )
    tables: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
    if listen := environment.get("FOU_STREAM_DEFAULT_LISTEN"):  # which an image sets
        tables["service"]["listen"] = listen
    for layer in (file, _from_environment(environment), flags):
        for name, values in layer.items():
            tables[name] = _overlay(tables[name], values)
    sections = {name: _convert(tables[name], kind, f"[{name}]") for name, kind in _SECTIONS.items()}
    streams = []
    for entry in patterns:
        match = entry.pop("match", None) if isinstance(entry, dict) else None
        if not isinstance(match, str):
            raise ValueError(f'{path}: every [[streams]] needs a pattern, such as match = "eth*"')
        table = _overlay(tables["estimator"], entry)
        streams.append((match, _convert(table, Profile, f"[[streams]] {match!r}")))
    kafka = sections["kafka"]
    topics = [kafka.topic, kafka.state, kafka.alerts, kafka.output_topic, kafka.dead_letter_topic]
    for topic in filter(None, topics):
        if topics.count(topic) > 1:
            raise ValueError(f"[kafka]: the topic {topic!r} is given two jobs")
    return Config(**sections, streams=tuple(streams))


def _read(path: str) -> dict[str, Any]:
    try:
        return tomllib.loads((data := Path(path).read_bytes()).decode(*encoding.guess(data)))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not TOML: {error}") from None


def _overlay(base: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A window or a half-life replaces either, since a stream has one memory."""
    memory = {"window", "halflife"}
    kept = {
        key: value for key, value in base.items() if not (key in memory and memory & set(values))
    }
    return kept | dict(values)


def _from_environment(environment: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    layer: dict[str, dict[str, Any]] = {}
    for variable, text in environment.items():
        if (match := _ENVIRONMENT.fullmatch(variable)) and not variable.startswith(ENVIRONMENT):
            section, key = match[1].lower(), match[2].lower()
            _check_keys([section], list(_SECTIONS), f"{variable}: section")
            _check_keys([key], _SECTIONS[section].__struct_fields__, f"{variable}: key")
            value: Any = text
            if _takes_list(_SECTIONS[section], key) and re.fullmatch(r"\[.*\]", text):
                try:
                    value = tomllib.loads(f"list = {text}")["list"]
                except ValueError:
                    raise ValueError(f"{variable} is not a TOML list") from None
            layer.setdefault(section, {})[key] = value
    return layer


def _takes_list(section: type[Struct], key: str) -> bool:
    [kind] = [field.type for field in msgspec.structs.fields(section) if field.name == key]
    return any(get_origin(choice) is tuple for choice in (kind, *get_args(kind)))


def _check_keys(given: Any, known: Any, what: str) -> None:
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(key, known, 1)
            advice = f"did you mean {close[0]!r}?" if close else f"there are {', '.join(known)}"
            raise ValueError(f"{what} {key!r} is unknown; {advice}")


def _convert(table: dict[str, Any], kind: type[Struct], where: str) -> Any:
    _check_keys(table, [key for key in kind.__struct_fields__ if key != "auto"], f"{where}: key")
    try:
        section = msgspec.convert(
            with_auto(table) if kind is Profile else table, kind, strict=False
        )
        if isinstance(section, Profile):
            section.check()
    except ValueError as error:
        raise ValueError(f"{where}: {str(error).replace('`$.', '`')}") from None
    return section
