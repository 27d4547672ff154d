"""Timing and tables."""

import platform
import time
from multiprocessing import Pool

import psutil


def race(*jobs, rounds=15):
    """The best time of each job, in seconds. They take turns, so all meet the same machine."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def in_parallel(function, items):
    with Pool() as pool:
        return pool.map(function, items, chunksize=1)


def table(title, header, rows):
    """Print Markdown, ready for the docs."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def machine():
    return f"{psutil.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
