"""Series and frames of pandas, polars and Arrow, none of which has to be installed."""

import sys
from typing import Any


def is_pandas(data: Any, *kinds: str) -> bool:
    """Whether it is a `Series` or a `DataFrame`, or else one of these."""
    pandas = sys.modules.get("pandas")
    classes = tuple(getattr(pandas, kind, ()) for kind in kinds or ("Series", "DataFrame"))
    return isinstance(data, classes)


def column_names(frame: Any) -> list[Any]:
    return list(getattr(frame, "column_names", None) or getattr(frame, "columns", ()))


def by_labels(hedge: Any, values: Any) -> Any:
    """The hedge in the order of the values, with NaN where it lacks one of their labels."""
    if not (is_pandas(hedge, "Series") and is_pandas(values)) or hedge.index.equals(values.index):
        return hedge
    if not hedge.index.is_unique:
        twice = hedge.index[hedge.index.duplicated()][0]
        raise ValueError(
            f"hedge has the label {twice} twice, so it cannot be matched by its labels"
        )
    if len(values) and not values.index.isin(hedge.index).any():
        raise ValueError(
            "hedge has none of the series' labels; to match them row for row, give hedge.to_numpy()"
        )
    return hedge.reindex(values.index)
