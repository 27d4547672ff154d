"""The labels that a stream has in its name, if that is written as Prometheus writes a series."""

import contextlib
import json
import re

from fou_stream.analysis.prose.names import LABEL

_LABELS = re.compile(rf"\{{((?:{LABEL.pattern},?)+)\}}$")
_OWN = ("stream", "kind", "dt", "period", "metric", "le", "quantile")
# The rules group by these, so they must be the target's, even with `honor_labels`. Without it
# Prometheus would give them this same prefix.
_OF_A_TARGET, _EXPORTED = ("job", "instance", "namespace"), "exported_"


def escaped(value: str) -> str:
    return value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def source_labels(name: str) -> bytes:
    """As text for an exposition, each with a comma after it."""
    return "".join(f'{key}="{escaped(value)}",' for key, value in labels_in(name).items()).encode()


def labels_in(name: str) -> dict[str, str]:
    """A label whose name is taken gets a prefix."""
    if not (name.endswith("}") and (match := _LABELS.search(name))):
        return {}
    labels = {"metric": name[: match.start()]} if match.start() else {}
    for key, value in LABEL.findall(match[1]):
        key = re.sub(r"[^a-zA-Z0-9_]", "_", key)
        key = _EXPORTED * (key in _OF_A_TARGET) + key
        while key in _OWN or key in labels or key[0].isdigit() or key.startswith("__"):
            key = f"source_{key}"
        with contextlib.suppress(ValueError):
            labels[key] = json.loads(f'"{value}"', strict=False).encode(errors="replace").decode()
    return labels
