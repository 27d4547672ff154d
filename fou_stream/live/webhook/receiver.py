"""One post to the webhook. Its address is a secret, so no message has any part of it."""

import ssl
import urllib.parse
from typing import NamedTuple

import urllib3
from urllib3 import exceptions

from fou_stream.feeds.sources.http import advice_in, pool_for

_TIMEOUT = urllib3.Timeout(connect=5, read=10)
_CAUSES = (
    (exceptions.ProxyError, "its proxy cannot be reached"),
    (exceptions.SSLError, "its TLS failed, as when a certificate is not trusted"),
    (ssl.SSLError, "its TLS failed"),
    (exceptions.NameResolutionError, "its host is not known"),
    (exceptions.NewConnectionError, "it cannot be reached"),
    (exceptions.TimeoutError, "it did not answer in time"),
    (Exception, "the connection broke"),
)


class Failure(NamedTuple):
    """`advice` is the seconds that the receiver has asked to wait."""

    why: str
    advice: float = 0.0
    is_too_large: bool = False


class Receiver:
    def __init__(self, address: str) -> None:
        try:
            url = urllib.parse.urlsplit(address.strip())
            usable = url.scheme in ("http", "https") and url.hostname and url.port != 0
            urllib3.util.parse_url(address.strip())
        except ValueError:
            usable = False
        if not usable:
            raise ValueError("--webhook takes an address that begins with http:// or https://")
        login, _, host = url.netloc.rpartition("@")
        self._address = url._replace(netloc=host, fragment="").geturl()
        self._headers = urllib3.make_headers(
            user_agent="fou-stream",
            basic_auth=urllib.parse.unquote(login, "latin-1") or None,
        ) | {"Content-Type": "application/json"}
        self._pool = pool_for(url, _TIMEOUT)

    def post(self, body: bytes) -> Failure | None:
        """A redirect is not followed, and the reply's body is not read."""
        try:
            reply = self._pool.request(
                "POST",
                self._address,
                body=body,
                headers=self._headers,
                redirect=False,
                preload_content=False,
            )
        except Exception as error:  # whose own message would have the address
            return Failure(next(why for kind, why in _CAUSES if isinstance(error, kind)))
        reply.close()
        if 200 <= reply.status < 300:
            return None
        advice = advice_in(reply.headers.get("Retry-After", "0"))
        return Failure(f"it answered with status {reply.status}", advice, reply.status == 413)
