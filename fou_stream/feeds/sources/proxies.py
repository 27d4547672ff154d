"""Which proxy the environment names for a server, by the rules of curl and of Prometheus."""

import contextlib
import ipaddress
import re
import urllib.parse
import urllib.request
from typing import NamedTuple

from fou_stream.feeds.options import FeedError

_PROXY = re.compile(
    r"(?:(?P<scheme>\w+)://)?(?:(?P<login>.*)@)?(?P<host>(?:[\w.-]+|\[[\w:.]+\])(?::\d{1,5})?)/*"
)
_WITH_PORT = re.compile(r"(?:\[(?P<bracketed>.*)\]|(?P<name>[^:]*))(?::(?P<port>\d+))?")


class Proxy(NamedTuple):
    """The `login` is kept apart, so that no message about the `address` can show it."""

    address: str
    login: str | None


def proxy_for(url: urllib.parse.SplitResult) -> Proxy | None:
    """None if the server is exempt, or on this machine."""
    host, named = (url.hostname or "").rstrip("."), urllib.request.getproxies()
    port = url.port or (443 if url.scheme == "https" else 80)
    given = named.get(url.scheme) or named.get("all")
    exempt = re.findall(r"[^\s,]+", named.get("no", "").lower())
    if not given or is_local(host) or any(_covers(each, host, port) for each in exempt):
        return None
    found = _PROXY.fullmatch(given.strip())
    if not found or (scheme := (found["scheme"] or "http").lower()) not in ("http", "https"):
        raise FeedError(
            f"the proxy for {url.scheme} must be like http://user:password@host:3128; "
            "see http_proxy, https_proxy and all_proxy"
        )
    return Proxy(f"{scheme}://{found['host']}", urllib.parse.unquote(found["login"] or "") or None)


def _covers(entry: str, host: str, port: int) -> bool:
    """An entry of no_proxy is *, a domain, an address or a range of them; and perhaps a port."""
    if found := _WITH_PORT.fullmatch(entry):
        if found["port"] and int(found["port"]) != port:
            return False
        entry = found["bracketed"] or found["name"] or ""
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    return entry == "*" or f".{host}".endswith(f".{entry.lstrip('*').strip('.')}")


def is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
