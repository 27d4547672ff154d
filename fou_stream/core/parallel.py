"""Threads for fits, which give up the GIL."""

import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(jobs: Sequence[Iterator[object]]) -> None:
    """Run each to its end. An error in one, or Ctrl-C, stops the others at their next step."""
    stop = threading.Event()

    def run(job: Iterator[object]) -> None:
        try:
            for _ in job:
                if stop.is_set():
                    return
        except BaseException:
            stop.set()
            raise

    with ThreadPoolExecutor(len(jobs)) as pool:
        try:
            others = [pool.submit(run, job) for job in jobs[1:]]
            run(jobs[0])
            for other in others:
                other.result()
        finally:
            stop.set()
