"""What `analyze` gives: one stream's result, or those of several."""

import copy
import html
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fou_stream.analysis.diagnosis import facts_of
from fou_stream.analysis.prose import tables
from fou_stream.analysis.prose.names import printable
from fou_stream.analysis.prose.notes import Note
from fou_stream.analysis.records import arguments
from fou_stream.analysis.result import Blocks, Change, Result
from fou_stream.estimator import FOU
from fou_stream.fitted.tracker import fit_with
from fou_stream.inference.results import Estimate
from fou_stream.pair import Pair

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH, _MOST_TOLD = 100, 10  # columns, and streams whose sentence is shown
_UNSHOWN = ("irregular", "crossover", "no_mean_reversion", "changed")  # or the sentence has them
_BANDS = ("hurst", "sigma", "lam", "half_life", "alpha")


class _Display:
    """`blocks` goes through the ticks again, for a plot."""

    def __init__(self, results: Sequence[Result], blocks: Blocks) -> None:
        self._results, self._blocks = results, blocks

    def _lines(self) -> Iterator[str]:
        """Each stream's sentence and its warnings."""
        for result in self._results[:_MOST_TOLD]:
            lead = f"{tables.cut(result.name, _WIDTH // 2)}: " * (len(self._results) > 1)
            yield lead + result.sentence()
            for note in result.notes():
                if note.about in ("flag", "remark") and note.code not in _UNSHOWN:
                    yield f"{lead}{note}."

    def __repr__(self) -> str:
        table = tables.lines([result.cells() for result in self._results], _WIDTH)
        lines = (textwrap.fill(printable(line), _WIDTH) for line in self._lines())
        return "\n".join([*table, "", *lines])

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: Any) -> str:
            """The class keeps a notebook from reading dollar signs as mathematics."""
            escaped = (html.escape(printable(text)) for text in texts)
            return "".join(f'<{tag} class="tex2jax_ignore">{text}</{tag}>' for text in escaped)

        rows = [result.cells() for result in self._results]
        names = tables.columns_of(rows)
        body = "".join(f"<tr>{tagged('td', (row.get(n, '-') for n in names))}</tr>" for row in rows)
        return f"<table><tr>{tagged('th', names)}</tr>{body}</table>{tagged('p', self._lines())}"

    def plot(self) -> "Figure":
        """The series, its cycle, the fit and rolling H, for up to 8 streams. A file is read again.

        For a pair: the spread, its z-score and the ratio.
        """
        from fou_stream.analysis.plots.figure import draw

        return draw(self._results, self._blocks)

    def to_frame(self) -> Any:
        """A pandas DataFrame, with a row for each stream. A band's ends are `_low` and `_high`."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas, which is not installed") from None
        names = pandas.Index([_key(result) for result in self._results], name="stream")
        return pandas.DataFrame(list(map(_row, self._results)), names)


class Analysis(_Display):
    """One stream. It prints as a short table and a sentence.

    Attributes
    ----------
    estimate
        None if there is too little data, and a note then says why.
    settings
        The arguments of `FOU` or `Pair` that were given or found.
    notes
        Each has a `code`, a `text` and the `facts` in it.
    changes
        Every change of H, oldest first, with its `time` and H `before` and `after` it.
    """

    def __init__(self, result: Result, blocks: Blocks) -> None:
        super().__init__([result], blocks)
        self.estimate: Estimate | None = result.estimate
        self.settings: dict[str, Any] = result.choice.found | arguments(result.profile.settings())
        self.notes: list[Note] = result.notes()
        self.changes: list[Change] = list(result.changes)

    @cached_property
    def estimator(self) -> FOU | Pair:
        """It has taken every tick, and is ready for more. They do not change this analysis."""
        [result] = self._results
        if isinstance(result.estimator, Pair):
            return copy.copy(result.estimator)
        plain = FOU.from_bytes(result.estimator.to_bytes())
        fit_with(plain, result.profile.options())
        return plain


class Analyses(_Display, Mapping[str, Analysis]):
    """By the streams' names. `notes` tells how the input was read, and what was left out."""

    def __init__(self, results: Sequence[Result], blocks: Blocks, notes: list[Note]) -> None:
        super().__init__(results, blocks)
        self._each = {_key(result): Analysis(result, blocks) for result in results}
        self.notes = notes

    def _lines(self) -> Iterator[str]:
        yield from super()._lines()
        yield from (f"{note}." for note in self.notes if note.code == "left_out")

    def __getitem__(self, name: str) -> Analysis:
        return self._each[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._each)

    def __len__(self) -> int:
        return len(self._each)


def _key(result: Result) -> str:
    return result.legs[0] if result.legs else result.name


def _row(result: Result) -> dict[str, Any]:
    estimate, settings, nan = result.estimate, result.profile.settings(), float("nan")
    row: dict[str, Any] = {
        "kind": settings.kind,
        "dt": settings.dt,
        "period": settings.period or nan,
    }
    row["n"] = estimate.n if estimate else 0
    bands = {name: getattr(estimate, name, None) for name in _BANDS}
    if isinstance(result.estimator, Pair):
        bands["ratio"] = result.estimator.ratio(result.profile.confidence)
    for name, band in bands.items():
        row |= facts_of(name, band)
    words = {name: " ".join(sorted(getattr(estimate, name, ()))) for name in ("flags", "effects")}
    row |= words | {"changes": len(result.changes)}
    row |= facts_of("halving_time", getattr(estimate, "halving_time", None))
    row["reversion_pvalue"] = getattr(estimate, "reversion_pvalue", None)
    return {name: nan if value is None else value for name, value in row.items()}
