"""Records: named fields in flat memory, which compiled code sees as C structs.

setup.py writes each struct from its Python class. There are two kinds:

- A `NamedTuple` of numbers is a value. It is copied when it is passed or stored.
- A `Record` is passed by reference, and its C type is `Name_t*`. `Name()` makes one full of zeros.
  Compiled, that lasts only until the end of the block in which it is made, unless it is stored in
  an attribute that is declared as `Name_t attribute[1]`. `native.assign` copies one into another.

A field is a `float`, an `int`, a `bool` or a record, or so many of one kind:
`Annotated[Doubles, 20]`, `Annotated[list[Fit], 192]`. Every number takes eight bytes.
"""

import math
import struct
from functools import cache
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    NamedTuple,
    Self,
    TypeAlias,
    get_args,
    get_origin,
    get_type_hints,
)

if TYPE_CHECKING:
    Doubles: TypeAlias = memoryview[float]
else:
    Doubles = memoryview
_CODES = {float: "d", int: "q", bool: "q"}


class Field(NamedTuple):
    """`offset` counts numbers, and `length` is 0 unless the field is an array."""

    name: str
    kind: Any
    length: int
    offset: int


@cache
def fields(record: Any) -> tuple[Field, ...]:
    found, offset = [], 0
    for name, hint in get_type_hints(record, include_extras=True).items():
        kind, length = hint, 0
        if get_origin(hint) is Annotated:
            items, length = get_args(hint)
            kind = get_args(items)[0] if get_origin(items) is list else float
        found.append(Field(name, kind, length, offset))
        offset += size(kind) * max(length, 1)
    return tuple(found)


def size(kind: type) -> int:
    """In numbers."""
    if kind in _CODES:
        return 1
    return sum(size(field.kind) * max(field.length, 1) for field in fields(kind))


def offset(record: type, name: str) -> int:
    return next(field.offset for field in fields(record) if field.name == name)


def dtype(kind: type) -> Any:
    """What NumPy needs, to read a table of these by their fields' names."""
    if kind in _CODES:
        return _CODES[kind]
    return [(f.name, dtype(f.kind), (f.length,) if f.length else ()) for f in fields(kind)]


def missing(kind: type) -> bytes:
    """One in which every float is NaN, and all else is 0."""
    if kind in _CODES:
        return struct.pack(_CODES[kind], math.nan if kind is float else 0)
    return b"".join(missing(field.kind) * max(field.length, 1) for field in fields(kind))


class Record:
    """`Name.at(memory)` is the record that lies at the start of some doubles."""

    def __init_subclass__(cls) -> None:
        record: Any = cls
        for field in fields(record):
            setattr(cls, field.name, _accessor(field))

    def __init__(self) -> None:
        self.memory = memoryview(bytearray(8 * size(type(self)))).cast("d")

    @classmethod
    def at(cls, memory: Doubles) -> Self:
        record = cls.__new__(cls)
        record.memory = memory
        return record


def _accessor(field: Field) -> property:
    kind, start, width = field.kind, field.offset, size(field.kind)
    if field.length and kind is float:
        return property(lambda self: self.memory[start : start + field.length])
    if field.length:
        return property(lambda self: _Items(kind, self.memory[start:], width))
    if issubclass(kind, Record):
        return property(lambda self: kind.at(self.memory[start : start + width]))
    single = kind in _CODES
    layout = struct.Struct(
        _CODES[kind] if single else "".join(_CODES[f.kind] for f in fields(kind))
    )
    return property(
        lambda self: kind(*layout.unpack_from(self.memory, 8 * start)),
        lambda self, x: layout.pack_into(self.memory, 8 * start, *([x] if single else x)),
    )


class _Items:
    def __init__(self, kind: type[Record], memory: Doubles, width: int) -> None:
        self.kind, self.memory, self.width = kind, memory, width

    def __getitem__(self, index: int) -> Record:
        return self.kind.at(self.memory[index * self.width : (index + 1) * self.width])
