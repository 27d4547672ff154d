"""Turns Ctrl-C and SIGTERM into a request to stop."""

import os
import signal
import threading
from typing import Any

from fou_stream.cli.display import say

_GRACE_SECONDS = 25.0  # within the 30 that Kubernetes gives by default


class Stop(threading.Event):
    """One that hangs is given up, but not while `saving` is held. `saved` marks the last save."""

    def __init__(self) -> None:
        super().__init__()
        self.saving, self.saved = threading.Lock(), False


def stop_request() -> Stop:
    """Set by the first signal. A second one ends the process at once."""
    stop = Stop()

    def give_up(*_: Any) -> None:
        if not stop.saved:
            say("fou-stream: stopped without saving; the next start goes on from the last save")
        os._exit(int(not stop.saved))

    def time_out() -> None:
        with stop.saving:
            give_up()

    def request(*_: Any) -> None:
        listen(give_up)
        # Not in this thread, which may have been interrupted while it held the event's lock.
        for delay, action in ((0.0, stop.set), (_GRACE_SECONDS, time_out)):
            timer = threading.Timer(delay, action)
            timer.daemon = True
            timer.start()

    def listen(handler: Any) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, handler)

    listen(request)
    return stop
