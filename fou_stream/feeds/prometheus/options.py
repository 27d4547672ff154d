"""What a user says about a Prometheus server. Nothing here imports more than `--help` needs."""

from dataclasses import dataclass

from fou_stream.core.declaration import setting

ENVIRONMENT = "FOU_STREAM_PROMETHEUS__"


@dataclass(frozen=True, slots=True, kw_only=True)
class PrometheusOptions:
    """Secrets are not among these, so that they are in no list of processes."""

    prometheus: str | None = setting(None, "Read this Prometheus server instead.", metavar="URL")
    query: tuple[str, ...] = setting((), "A selector or an expression; may be repeated.")
    since: str | None = setting(None, "How much history, such as 6h, or a date. [default: 14d]")
    until: str | None = setting(None, "Where the history ends: so long ago, or a date.")
    step: str | None = setting(None, "At which an expression is read. [default: 1m]")
    username: str | None = setting(None, "For basic authentication.")
    password_file: str | None = setting(None, f"Or set {ENVIRONMENT}PASSWORD.", metavar="FILE")
    token_file: str | None = setting(
        None, f"A bearer token; or set {ENVIRONMENT}TOKEN.", metavar="FILE"
    )
    ca_file: str | None = setting(None, "The server's private authority.", metavar="FILE")
    tenant: str | None = setting(None, "Sent as X-Scope-OrgID, as Mimir needs.")
