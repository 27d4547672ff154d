"""One request to the HTTP API of Prometheus, and what its failure means."""

import base64
import ipaddress
import re
import ssl
import urllib.parse
import urllib.request
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import urllib3

from fou_stream.feeds.options import FeedError
from fou_stream.feeds.prometheus.options import ENVIRONMENT, PrometheusOptions
from fou_stream.feeds.sources.tls import trusting

_MOST_BYTES = 96 << 20  # of a reply, unpacked
_TIMEOUT = urllib3.Timeout(connect=10, read=150)  # the server's own is 120 s by default
_MOST_REDIRECTS = 3
_VARIABLES = ("username", "password", "password_file", "token", "token_file", "ca_file", "tenant")


class Away(FeedError):
    """The same request may well succeed later."""


class TooLarge(FeedError):
    """A request for less time may succeed."""


class Reply(msgspec.Struct):
    status: str
    data: msgspec.Raw = msgspec.Raw(b"null")
    kind: str = msgspec.field(name="errorType", default="")
    error: str = ""
    warnings: list[str] | None = None
    partial: bool = msgspec.field(name="isPartial", default=False)  # from VictoriaMetrics


class Client:
    """`name` is the server's address without anything that may be a secret."""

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
        self._encoding = "identity" if _is_local(url.hostname or "") else "gzip"
        self._pool = _pool(url, self._given.get("ca_file"))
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

    def get(self, route: str, **parameters: Any) -> tuple[msgspec.Raw, list[str]]:
        """The reply's data and warnings. Raises Away, TooLarge or another FeedError."""
        query = urllib.parse.urlencode([*self._parameters, *parameters.items()])
        status, body = self._fetch(f"{self.name}/api/v1/{route}?{query}")
        try:
            reply = msgspec.json.decode(body, type=Reply)
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            text = "" if body.lstrip().startswith(b"<") else body[:2000].decode(errors="replace")
            reply = Reply("error", error=text if status != 200 else "")
        if status == 200 and reply.status == "success":
            warnings = [*(reply.warnings or ()), *["the result is partial"] * reply.partial]
            return reply.data, list(map(self._without_secrets, warnings))
        raise self._failure(status, reply)

    def _failure(self, status: int, reply: Reply) -> FeedError:
        why = f": {self._without_secrets(reply.error)}" * bool(reply.error)
        if status in (413, 422, 504) or reply.kind == "timeout" or "exceed" in reply.error:
            return TooLarge(f"{self.name} refused the query{why}")
        if status == 400:
            return FeedError(f"{self.name} refused the query{why}")
        if status in (401, 403):
            advice = "see --username, --password-file, --token-file and --tenant"
            return FeedError(f"{self.name} denied access, with status {status}{why}; {advice}")
        if status >= 500 or status in (408, 429):
            return Away(f"{self.name} answered with status {status}{why}")
        return FeedError(
            f"{self.name} did not answer as Prometheus does (status {status}{why}); "
            "does the address lack a path prefix?"
        )

    def _fetch(self, url: str) -> tuple[int, bytes]:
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
                return response.status, body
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
            return TooLarge(f"{self.name} did not answer in time")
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


def _pool(url: urllib.parse.SplitResult, ca_file: str | None) -> urllib3.PoolManager:
    """Through the environment's proxy, unless the server is exempt or on this machine."""
    settings: dict[str, Any] = {"timeout": _TIMEOUT, "retries": False}
    try:
        settings |= {"ssl_context": trusting(ca_file)} if url.scheme == "https" or ca_file else {}
    except OSError as error:
        raise FeedError(f"cannot use the authority in {ca_file}: {error.strerror}") from None
    host, proxy = url.hostname or "", urllib.request.getproxies().get(url.scheme)
    if not proxy or _is_local(host) or urllib.request.proxy_bypass(host):
        return urllib3.PoolManager(**settings)
    login = urllib.parse.unquote(urllib3.util.parse_url(proxy).auth or "") or None
    headers = urllib3.make_headers(proxy_basic_auth=login)
    return urllib3.ProxyManager(proxy, proxy_headers=headers, **settings)


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
