"""Streams' names as people see them: safe to show, and cut to the part that tells them apart."""

import functools
import re
from collections.abc import Sequence

LABEL = re.compile(r'([^\s{}=,"]+)="((?:[^"\\]|\\.)*)"')
_SERIES = re.compile(rf"([^{{}}]*)\{{(?:{LABEL.pattern},? ?)+\}}")
_WORD = re.compile(r"[^\W_]+|.", re.DOTALL)
_SHORT = 24  # characters, up to which names are left whole
# Persian and Indic words have joiners, and so do emoji. Beside ASCII one would only hide.
_JOINER = re.compile(r"(?<=[^\x00-\x7f])([\u200c\u200d\U000e0020-\U000e007f])(?![!-~])")


def printable(text: str) -> str:
    """With control characters spelled out, so that they cannot move the cursor or forge a line."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or i % 2 else c.encode("unicode_escape").decode()
        for i, part in enumerate(_JOINER.split(text))
        for c in part
    )


def quoted(name: str) -> str:
    return f"'{printable(name)}'"


def told_apart(names: Sequence[str]) -> dict[str, str]:
    """A short name for each. Those that would then be alike stay whole."""
    return _told_apart(tuple(names))


@functools.lru_cache(maxsize=1)
def _told_apart(names: tuple[str, ...]) -> dict[str, str]:
    if len(names) < 2 or max(map(len, names)) <= _SHORT:
        return dict(zip(names, names, strict=True))
    short = _by_labels(names) if any(map(_SERIES.fullmatch, names)) else _by_words(names)
    is_clear = all(short) and len(set(short)) == len(set(names))
    return dict(zip(names, short if is_clear else names, strict=True))


def _by_labels(names: tuple[str, ...]) -> list[str]:
    """The values of as few labels as it takes. Words are preferred to numbers."""
    series = [
        {"": found[1], **dict(LABEL.findall(name))}
        if (found := _SERIES.fullmatch(name))
        else {"": name}
        for name in names
    ]
    keys = list(dict.fromkeys(key for labels in series for key in labels))
    columns = {key: [labels.get(key, "") for labels in series] for key in keys}

    def distinct(chosen: list[str]) -> int:
        return len(set(zip(*(columns[key] for key in chosen), strict=True))) or 1

    def merit(key: str) -> tuple[bool, bool, int]:
        return not key, not any(map(str.isdecimal, columns[key])), distinct([key])

    chosen: list[str] = []
    for key in sorted(keys, key=merit, reverse=True):
        if distinct([*chosen, key]) > distinct(chosen):
            chosen.append(key)
    return [
        " ".join(
            f"{key}={value}" if value.isdecimal() and key else value
            for key, value in labels.items()
            if key in chosen and value
        )
        or name
        for name, labels in zip(names, series, strict=True)
    ]


def _by_words(names: tuple[str, ...]) -> list[str]:
    """Without the words that all begin with, or end with."""
    words = [_WORD.findall(name) for name in names]
    first = _shared(words)
    last = _shared([each[first:][::-1] for each in words])
    middles = ["".join(each[first : len(each) - last]) for each in words]
    return [f"{'…' * bool(first)}{middle}{'…' * bool(last)}" for middle in middles]


def _shared(words: list[list[str]]) -> int:
    """How many they all begin with."""
    differing = (i for i, column in enumerate(zip(*words, strict=False)) if len(set(column)) > 1)
    return next(differing, min(map(len, words)))
