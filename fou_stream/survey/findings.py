"""What is found out about a stream, as data. `analysis.prose.notes` puts it into words."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

Fact: TypeAlias = bool | int | float | str | None


class Finding(NamedTuple):
    code: str
    facts: tuple[tuple[str, Fact], ...]

    def __call__(self, name: str) -> Fact:
        return dict(self.facts).get(name)


@lru_cache(maxsize=1024, typed=True)
def finding(code: str, **facts: Fact) -> Finding:
    """Thousands of streams have the same ones, and share them."""
    return Finding(code, tuple(facts.items()))
