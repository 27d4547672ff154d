"""Snapshots, pickling and copying for the classes that wrap compiled state."""

import copyreg
from collections.abc import Callable
from typing import Any, ClassVar, Self

from fou_stream.core.native import Array
from fou_stream.core.state import snapshot
from fou_stream.core.state.migrations import Snapshot
from fou_stream.core.state.parts import require


class Persistent:
    """For a subclass of `Intake`. A snapshot is the constructor's arguments, and the state."""

    _magic: ClassVar[bytes]
    _arguments: Callable[..., dict[str, Any]]
    _save: Callable[..., dict[str, Array]]
    _load: Callable[..., None]

    def to_bytes(self) -> bytes:
        """A versioned, checksummed snapshot, from which a copy continues bit for bit."""
        return snapshot.pack(self._magic, Snapshot(self._arguments(), self._save()))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a snapshot. Damaged bytes raise ValueError."""
        restored = cls.__new__(cls)
        restored.__setstate__((data, {}))
        return restored

    def __reduce__(self) -> tuple[Any, ...]:
        new = copyreg.__newobj__  # type: ignore[attr-defined]
        return new, (type(self),), (self.to_bytes(), self.__dict__)

    def __setstate__(self, state: tuple[bytes, dict[str, Any]]) -> None:
        data, attributes = state
        arguments, parts = snapshot.unpack(self._magic, data)
        # A user's subclass may take other arguments, so ask the class that wrote these.
        writer: Any = next(cls for cls in type(self).__mro__ if "_magic" in vars(cls))
        try:
            writer.__init__(self, **arguments)
        except TypeError:
            require(False)
        self.__dict__.update(attributes)
        self._load(parts)
