"""One figure for some results."""

import io
from collections.abc import Sequence

from matplotlib.figure import Figure

from fou_stream.analysis.plots import pair, stream
from fou_stream.analysis.result import Blocks, Result

MOST_STREAMS = 8


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """By which a notebook shows it, even if pyplot has not been imported."""
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def draw(results: Sequence[Result], blocks: Blocks, steps: int | None = None) -> Figure:
    """Of those that have most to show, with a forecast so many steps ahead."""
    shown = sorted(
        (r for r in results if r.estimate), key=lambda r: not (r.estimate and r.estimate.spectrum)
    )
    if not shown:
        raise ValueError("there is no estimate to draw; the notes say why")
    figure = _Shown(dpi=100, layout="constrained")
    if shown[0].legs:
        pair.draw(figure, shown[:MOST_STREAMS], blocks)
    else:
        stream.draw(figure, shown[:MOST_STREAMS], blocks, steps)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure
