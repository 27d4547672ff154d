"""Reading ahead in another thread."""

import queue
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


def ahead(items: Iterable[_Item], idle: _Item | None = None) -> Iterator[_Item]:
    """The same items and errors. With `idle`, that too, whenever none has come for a moment."""
    waiting: queue.Queue[_Item | Exception] = queue.Queue(4)

    def read() -> None:
        try:
            for item in items:
                waiting.put(item)
            waiting.put(StopIteration())
        except Exception as error:
            waiting.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            item = waiting.get(timeout=0.1)
        except queue.Empty:
            if idle is not None:
                yield idle
            continue
        if isinstance(item, StopIteration):
            return
        if isinstance(item, Exception):
            raise item
        yield item
