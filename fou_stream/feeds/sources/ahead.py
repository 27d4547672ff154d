"""Reading ahead in another thread."""

import atexit
import queue
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


def ahead(items: Iterable[_Item], idle: _Item | None = None, most: int = 4) -> Iterator[_Item]:
    """The same items and errors. With `idle`, that too, whenever none has come for a moment."""
    waiting: queue.Queue[_Item | Exception] = queue.Queue(most)
    # Python aborts if it exits while a thread is inside Arrow, so at exit the thread is halted.
    working, abandoned = threading.Lock(), threading.Event()

    def read() -> None:
        source = iter(items)
        item: _Item | Exception | None = None
        while not (isinstance(item, Exception) or abandoned.is_set()):
            with working:
                try:
                    item = next(source)
                except Exception as error:  # StopIteration too
                    item = error
            waiting.put(item)
        atexit.unregister(working.acquire)

    atexit.register(working.acquire, timeout=0.5)  # it may just be waiting for input
    threading.Thread(target=read, daemon=True).start()
    try:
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
    finally:
        abandoned.set()
        if not waiting.empty():
            waiting.get()  # so that the thread has room for its last
