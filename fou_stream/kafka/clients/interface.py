"""What the worker asks of a client. Either raises just the errors of kafka-python."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

NO_EPOCH = -1


class Place(NamedTuple):
    """The next offset to read, and the epoch of the leader that wrote the record before it."""

    offset: int
    epoch: int = NO_EPOCH


class Records(NamedTuple):
    """Consecutive records of one partition, as columns. There may be none, if `end` has only moved
    past the markers of transactions.

    `about(i)` gives a record's offset, and its time in milliseconds, which is negative if unknown.
    """

    keys: list[bytes | None]
    values: list[bytes | None]
    about: Callable[[int], tuple[int, int]]
    end: Place


def no_records(end: Place) -> Records:
    return Records([], [], lambda _: (end.offset, -1), end)


class Polled(NamedTuple):
    """By partition. `lost` are those whose log no longer holds the place, and where it forked."""

    records: dict[int, Records]
    lost: dict[int, int | None]


class Output(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes]] | None = None
    partition: int | None = None


class Consumer(Protocol):
    """A member of the group. A partition that it is given stays paused until `read_from`.

    `changes` gets each partition that is given (True) or taken away (False).
    """

    changes: deque[tuple[int, bool]]

    def poll(self, seconds: float, most: int) -> Polled: ...

    def membership(self) -> object | None:
        """What fences a transaction: never without a generation. None while the group changes."""

    def read_from(self, partition: int, place: Place) -> None: ...

    def lag(self, partition: int) -> int | None: ...

    def close(self) -> None: ...


class Reader(Protocol):
    """Reads committed records of the state topic, outside any group."""

    def start(self, partitions: Sequence[int]) -> None:
        """Read just these, from their beginnings."""

    def poll(self) -> dict[int, Records]: ...

    def position(self, partition: int) -> int | None: ...

    def stop(self, partition: int) -> None: ...

    def close(self) -> None: ...


class Producer(Protocol):
    """Transactional. `send_offsets` and `commit` may wait for ever; the others do not."""

    def join(self) -> None:
        """Abort whatever this worker's last producer left open, and take its place."""

    def begin(self) -> None: ...

    def send(self, outputs: Iterable[Output]) -> list[tuple[Output, Exception]]:
        """Wait until the brokers have them, and give those that failed."""

    def send_offsets(self, offsets: Mapping[int, int], membership: object) -> None: ...

    def commit(self) -> None: ...

    def abort(self, seconds: float) -> None: ...

    def close(self) -> None: ...


class Client(Protocol):
    name: str

    def consumer(self) -> Consumer: ...

    def reader(self) -> Reader: ...

    def producer(self, transactional_id: str, batch_bytes: int) -> Producer:
        """Several records share a batch only up to that size."""
