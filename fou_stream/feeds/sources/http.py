"""What every request to another server has in common."""

import urllib.parse
from typing import Any

import urllib3

from fou_stream.feeds.options import FeedError
from fou_stream.feeds.sources import proxies
from fou_stream.feeds.sources.tls import trusting

_LONGEST_ADVICE = 3600.0  # seconds


def advice_in(header: str) -> float:
    """The seconds to wait, from a Retry-After that has their number or a date."""
    try:
        seconds = float(header)
    except ValueError:
        try:
            seconds = urllib3.Retry().parse_retry_after(header)
        except (urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
            return 0.0
    return min(seconds, _LONGEST_ADVICE) if seconds > 0 else 0.0


def pool_for(
    url: urllib.parse.SplitResult, timeout: urllib3.Timeout, ca_file: str | None = None
) -> urllib3.PoolManager:
    settings: dict[str, Any] = {"timeout": timeout, "retries": False}
    try:
        settings |= {"ssl_context": trusting(ca_file)} if url.scheme == "https" or ca_file else {}
    except OSError as error:
        raise FeedError(f"cannot use the authority in {ca_file}: {error.strerror}") from None
    if (proxy := proxies.proxy_for(url)) is None:
        return urllib3.PoolManager(**settings)
    headers = urllib3.make_headers(proxy_basic_auth=proxy.login)
    return urllib3.ProxyManager(proxy.address, proxy_headers=headers, **settings)
