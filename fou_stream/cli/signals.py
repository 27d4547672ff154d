"""Turns Ctrl-C and SIGTERM into a request to stop."""

import os
import signal
import threading
from typing import Any

from fou_stream.cli.display import say

_GRACE_SECONDS = 25.0  # within the 30 that Kubernetes gives by default


def stop_request() -> threading.Event:
    """Set by the first signal. A second one, or a stop that hangs, ends the process at once."""
    stop = threading.Event()

    def give_up(*_: Any) -> None:
        say("fou-stream: stopped without saving; the next start goes on from the last save")
        os._exit(1)

    def request(*_: Any) -> None:
        listen(give_up)
        # Not in this thread, which may have been interrupted while it held the event's lock.
        for delay, action in ((0.0, stop.set), (_GRACE_SECONDS, give_up)):
            timer = threading.Timer(delay, action)
            timer.daemon = True
            timer.start()

    def listen(handler: Any) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, handler)

    listen(request)
    return stop
