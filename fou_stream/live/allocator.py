"""Has glibc give the memory of large, short-lived buffers back to the system.

Left alone, it keeps the largest that each thread has ever used. With a thread for each scrape and
each checkpoint, that adds hundreds of megabytes at 100,000 streams. It also keeps the holes between
streams, which the ticks of a backlog leave once they are saved.
"""

import ctypes
import platform
import threading
import time

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h
_OPTIONS = {_M_MMAP_THRESHOLD: 2 << 20, _M_TRIM_THRESHOLD: 8 << 20, _M_ARENA_MAX: 4}
_TRIM_SECONDS = 20.0


def keep_little() -> None:
    """For the whole process, so this is for a command to call."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in _OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)
        threading.Thread(target=_trim, name="trim", daemon=True).start()


def _trim() -> None:
    while True:
        time.sleep(_TRIM_SECONDS)
        ctypes.CDLL(None).malloc_trim(0)
