"""The input that a live source has had to do without."""

import logging
import time
from collections import Counter

REASONS = (
    "malformed", "no_value", "bad_value", "bad_time", "bad_key", "too_large", "tombstone",
    "too_many_streams", "wrong_partition", "failed_query", "partial_reply",
)  # fmt: skip
_MOST_SUBJECTS = 100
_LOG_EVERY = 600.0  # seconds between lines about one reason and subject

log = logging.getLogger("fou_stream.rejections")


class Rejections:
    """By reason: `counts`, and in `latest` a message with the cause and the place."""

    def __init__(self, quiet: bool = False) -> None:
        self.counts: Counter[str] = Counter()
        self.latest: dict[str, str] = {}
        self._quiet = quiet
        self._logged_at: dict[tuple[str, str], float] = {}

    def add(self, reason: str, message: str, subject: str = "", count: int = 1) -> None:
        """The first is logged for each `subject`, such as a stream or a column."""
        self.counts[reason] += count
        self.latest[reason] = message
        if (reason, subject) not in self._logged_at and len(self._logged_at) >= _MOST_SUBJECTS:
            subject = ""
        last = self._logged_at.get((reason, subject))
        if not self._quiet and (last is None or time.monotonic() - last >= _LOG_EVERY):
            self._logged_at[reason, subject] = time.monotonic()
            so_far = f", {self.counts[reason]:,} so far" * (self.counts[reason] > 1)
            log.warning("%s (counted as %s%s)", message, reason, so_far)
