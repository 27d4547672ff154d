"""Many fits at once, on all cores."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from fou_stream.core.native import Array
from fou_stream.core.parallel import cores
from fou_stream.core.settings import Settings
from fou_stream.inference.estimation import reports
from fou_stream.inference.options import Options
from fou_stream.inference.results import Estimate
from fou_stream.inference.unpacking import from_report

BATCH = 32  # fits, for which the GIL is given up once
_Job = tuple[Array, tuple[Settings, Options], Callable[[Estimate | None], None]]


def estimates(sums: Sequence[Array], settings: Settings, options: Options) -> list[Estimate | None]:
    return list(map(from_report, reports(sums, settings, options))) if sums else []


class FitQueue:
    """Each estimate is handed to its `then` in order, on the thread that adds and finishes."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(cores())
        self._batch: list[_Job] = []
        self._running: deque[tuple[list[_Job], Future[list[Estimate | None]]]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, *_: object) -> None:
        if error is None or isinstance(error, ValueError):  # what came before bad input stands
            self.finish()
        self._pool.shutdown(cancel_futures=True)

    def add(
        self,
        sums: Array,
        settings: Settings,
        options: Options,
        then: Callable[[Estimate | None], None],
    ) -> None:
        self._batch.append((sums, (settings, options), then))
        if len(self._batch) == BATCH:
            self._advance(2 * cores())

    def finish(self) -> None:
        self._advance(0)

    def _advance(self, most_running: int) -> None:
        batch, self._batch = self._batch, []
        self._running.append((batch, self._pool.submit(self._fit, batch)))
        while len(self._running) > most_running:
            jobs, outcome = self._running.popleft()
            for (*_, then), estimate in zip(jobs, outcome.result(), strict=True):
                then(estimate)

    def _fit(self, batch: list[_Job]) -> list[Estimate | None]:
        found = []
        for asked, jobs in itertools.groupby(batch, lambda job: job[1]):
            found += estimates([job[0] for job in jobs], *asked)
        return found
