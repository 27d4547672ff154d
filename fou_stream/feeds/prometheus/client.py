"""One request to the HTTP API of Prometheus, and what its failure means."""

import base64
import re
import ssl
import urllib.parse
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import urllib3

from fou_stream.feeds.options import FeedError
from fou_stream.feeds.prometheus.options import ENVIRONMENT, PrometheusOptions
from fou_stream.feeds.sources import proxies
from fou_stream.feeds.sources.http import advice_in, pool_for

_MOST_BYTES = 96 << 20  # of a reply, unpacked
_TIMEOUT = urllib3.Timeout(connect=10, read=150)  # the server's own is 120 s by default
_MOST_REDIRECTS = 3
_VARIABLES = ("username", "password", "password_file", "token", "token_file", "ca_file", "tenant")
# How Prometheus, VictoriaMetrics, Thanos and Mimir say that a query needs too many samples.
_OVER_A_LIMIT = re.compile(
    r"too many (samples|points|chunks|series)|\bexceed(s|ed|ing)?\b|not enough memory"
    r"|limit \d+ violated|-search\.max|err-mimir-max",
    re.IGNORECASE,
)
_OUT_OF_TIME = re.compile(r"deadline exceeded|timeout exceeded|-search\.maxQueryDuration")
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"')  # as the query and its labels are, within an error
_OF_A_WHOLE_RESULT = ("PromQL ", "No StoreAPIs matched")  # other warnings tell of a missing store


class Away(FeedError):
    """The same request may well succeed later: after `advice` seconds, if the server has said."""

    advice = 0.0


class TimedOut(Away):
    """Which may also be because it was for too much time."""


class Refused(FeedError):
    """The query is wrong, at least for this stretch of time."""


class TooLarge(Refused):
    """A request for less time may succeed."""


class Reply(msgspec.Struct):
    status: str
    data: msgspec.Raw = msgspec.Raw(b"null")
    kind: str = msgspec.field(name="errorType", default="")
    error: str = ""
    warnings: list[str] | None = None
    partial: bool | None = msgspec.field(name="isPartial", default=None)
    stats: dict[str, Any] | None = None


class Answer(NamedTuple):
    """`missing` says why the data are only a part of the result, if they are."""

    data: msgspec.Raw
    warnings: list[str]
    missing: str


class Client:
    """`name` is the server's address without anything that may be a secret.

    `may_be_victoria` is true until a reply has shown that the server is not VictoriaMetrics.
    """

    def __init__(self, options: PrometheusOptions, environment: Mapping[str, str]) -> None:
        self._given = _settings(options, environment)
        self._secrets: set[str] = set()
        address = options.prometheus or ""
        try:
            url = urllib.parse.urlsplit(address if "://" in address else f"http://{address}")
            usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise FeedError("--prometheus takes an address such as http://localhost:9090")
        if url.username:
            self._given["username"] = urllib.parse.unquote(url.username)
            self._given.setdefault("password", urllib.parse.unquote(url.password or ""))
        self._origin = f"{url.scheme}://{url.netloc.rpartition('@')[2]}"
        self.name = self._origin + re.sub(r"(/api/v1(/query(_range)?)?)?/*$", "", url.path, count=1)
        self._parameters = urllib.parse.parse_qsl(url.query)
        self._encoding = "identity" if proxies.is_local(url.hostname or "") else "gzip"
        self._pool = pool_for(url, _TIMEOUT, self._given.get("ca_file"))
        self.may_be_victoria = True
        self._headers()  # so that a missing file is named now

    def _secret(self, name: str) -> str | None:
        """A file is read for each request, since tokens are rotated."""
        secret = self._given.get(name)
        if path := self._given.get(f"{name}_file"):
            try:
                secret = Path(path).read_text("utf-8-sig", "replace").rstrip("\r\n")
            except OSError as error:
                raise FeedError(f"cannot read the {name} in {path}: {error.strerror}") from None
        return secret

    def _headers(self) -> dict[str, str]:
        headers = {"Accept-Encoding": self._encoding, "User-Agent": "fou-stream"}
        user = self._given.get("username")
        password, token = self._secret("password"), self._secret("token")
        if token is not None and (user or password):
            raise FeedError("give a token, or a username and a password, but not both")
        if password and not user:
            raise FeedError("a password needs --username")
        if user:
            token = base64.b64encode(f"{user}:{password or ''}".encode()).decode()
        if token is not None:
            headers["Authorization"] = f"{'Basic' if user else 'Bearer'} {token.strip()}"
        if tenant := self._given.get("tenant"):
            headers["X-Scope-OrgID"] = tenant
        if not all(value.isascii() and value.isprintable() for value in headers.values()):
            raise FeedError("the token and the tenant must each be one line of plain ASCII")
        self._secrets.update(secret.strip() for secret in (password, token) if secret)
        return headers

    def _without_secrets(self, text: object) -> str:
        """A server may repeat what it was sent."""
        said = str(text)
        for secret in sorted(filter(None, self._secrets), key=len, reverse=True):
            said = said.replace(secret, "…")
        return " ".join(said.split())[:500]

    def get(self, route: str, about: str, **parameters: Any) -> Answer:
        """Raises Away, Refused or another FeedError. `about` is the query as its user wrote it."""
        query = urllib.parse.urlencode([*self._parameters, *parameters.items()])
        status, headers, body = self._fetch(f"{self.name}/api/v1/{route}?{query}")
        try:
            reply = msgspec.json.decode(body, type=Reply)
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            text = "" if body.lstrip().startswith(b"<") else body[:2000].decode(errors="replace")
            reply = Reply("error", error=text if status != 200 else "")
        if status != 200 or reply.status != "success":
            error = self._failure(status, reply, about)
            if isinstance(error, Away):
                error.advice = advice_in(headers.get("Retry-After", "0"))
            raise error
        if route != "metadata":
            signs = "X-Server-Hostname" in headers, "seriesFetched" in (reply.stats or ())
            self.may_be_victoria = any(signs) or reply.partial is not None
        warnings = list(map(self._without_secrets, reply.warnings or ()))
        remarks = [each for each in warnings if each.startswith(_OF_A_WHOLE_RESULT)]
        lacks = [each for each in warnings if each not in remarks]
        return Answer(reply.data, remarks, "; ".join(lacks) or "isPartial" * bool(reply.partial))

    def _failure(self, status: int, reply: Reply, query: str) -> FeedError:
        why = f": {self._without_secrets(reply.error)}" * bool(reply.error)
        words = _QUOTED.sub("", reply.error[:4000])
        if status == 504 or reply.kind == "timeout" or _OUT_OF_TIME.search(words):
            return TimedOut(f"{self.name} ran out of time, with status {status}{why}")
        if status == 413 or (status in (400, 422, 500) and _OVER_A_LIMIT.search(words)):
            return TooLarge(f"{self.name} refused the query {query}{why}")
        if status in (400, 422):
            return Refused(f"{self.name} refused the query {query}{why}")
        if status in (401, 403):
            advice = "see --username, --password-file, --token-file and --tenant"
            return FeedError(f"{self.name} denied access, with status {status}{why}; {advice}")
        if status >= 500 or status in (408, 429):
            return Away(f"{self.name} answered with status {status}{why}")
        return FeedError(
            f"{self.name} did not answer as Prometheus does (status {status}{why}); "
            "does the address lack a path prefix?"
        )

    def _fetch(self, url: str) -> tuple[int, Mapping[str, str], bytes]:
        for _ in range(_MOST_REDIRECTS):
            try:
                response = self._pool.request(
                    "GET", url, headers=self._headers(), redirect=False, preload_content=False
                )
                body = response.read(_MOST_BYTES)
                if len(body) == _MOST_BYTES:
                    response.close()
                    raise TooLarge(f"{self.name} sent over {_MOST_BYTES >> 20} MiB in one reply")
                response.read(1)  # which finds out if the reply was cut short
                response.release_conn()
            except urllib3.exceptions.HTTPError as error:
                raise self._unreachable(error) from None
            if not (location := response.get_redirect_location()):
                return response.status, response.headers, body
            url = urllib.parse.urljoin(url, location)
            if not url.startswith(f"{self._origin}/"):
                host = urllib.parse.urlsplit(url).netloc.rpartition("@")[2]
                raise FeedError(
                    f"{self.name} redirects to {self._without_secrets(host)!r}, which is not "
                    "followed; if that is the server, give it as --prometheus"
                )
        raise FeedError(f"{self.name} redirects again and again")

    def _unreachable(self, error: Exception) -> FeedError:
        cause = error.__cause__ or error.__context__ or error
        why = self._without_secrets(getattr(cause, "strerror", None) or cause)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return FeedError(f"{self.name} is not trusted: {cause.verify_message}; see --ca-file")
        if isinstance(error, urllib3.exceptions.ReadTimeoutError):
            return TimedOut(f"{self.name} did not answer in time")
        return Away(f"cannot reach {self.name}: {why}")


def _settings(options: PrometheusOptions, environment: Mapping[str, str]) -> dict[str, str]:
    """Flags override the environment."""
    given = {}
    for variable, value in environment.items():
        if variable.startswith(ENVIRONMENT) and value:
            if (name := variable.removeprefix(ENVIRONMENT).lower()) not in _VARIABLES:
                known = ", ".join(_VARIABLES).upper()
                raise FeedError(f"{variable} is unknown; after {ENVIRONMENT} there are {known}")
            given[name] = value
    return given | {name: flag for name in _VARIABLES if (flag := getattr(options, name, None))}
