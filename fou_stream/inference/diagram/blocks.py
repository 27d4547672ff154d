"""Reads the blocks of a stream's sums, and makes sums of just some of them."""

from math import exp, expm1, log

from fou_stream.core import layout
from fou_stream.core.native import Doubles, bit, clear, copy, shift, whole
from fou_stream.core.sums.cells import rescale
from fou_stream.core.sums.hedge import series_in
from fou_stream.inference.diagram.records import Blocks


def size_of_sums(sums: Doubles) -> int:
    header = layout.header_at(sums)
    return layout.FIRST_BLOCK + whole(
        (header.block_count + header.by_age_count) * header.block_width
    )


def read_blocks(blocks: Blocks, sums: Doubles, by_age: bool) -> None:
    """Those of equal weight, or else those that grow with their age."""
    header = layout.header_at(sums)
    first = whole(header.block_count) if by_age else 0
    blocks.rows = (whole(header.cell_width) - layout.FIRST_ROW) // layout.ROW_WIDTH
    blocks.count, blocks.weight, blocks.held = 0, 0.0, 0.0
    for i in range(whole(header.by_age_count if by_age else header.block_count)):
        block = blocks.items[blocks.count]
        block.place = layout.FIRST_BLOCK + (first + i) * whole(header.block_width)
        cell = shift(sums, block.place)
        blocks.held += cell[whole(header.cell_width) - 1]
        if cell[layout.WEIGHT] > 0.0:
            for j in range(blocks.rows):
                of_row = shift(cell, layout.FIRST_ROW + layout.ROW_WIDTH * j)
                block.squares[j], block.weights[j] = of_row[layout.SQUARES], of_row[layout.OUTPUTS]
            block.weight = cell[layout.WEIGHT]
            blocks.weight += block.weight
            blocks.count += 1
    blocks.present = blocks.weight / geometric_sum(header.decay, header.length)
    newer = 0.0
    for i in range(blocks.count - 1, -1, -1):
        weight = blocks.items[i].weight / blocks.present
        blocks.items[i].length = _length(weight, newer, header.decay)
        newer += weight


def length_of(blocks: Blocks, first: int, end: int) -> float:
    length = 0.0
    for i in range(first, end):
        length += blocks.items[i].length
    return length


def extract(
    part: Doubles, sums: Doubles, blocks: Blocks, first: int, end: int, span: float
) -> None:
    """Write the sums of these blocks alone, less the rows whose filters reach back beyond them.

    `span` is that of the filter at scale 1.
    """
    copy(part, sums, layout.FIRST_BLOCK)
    header, newer = layout.header_at(part), length_of(blocks, end, blocks.count)
    width, reach = whole(header.block_width), 0.0
    stride = width // series_in(sums)
    header.block_count, header.by_age_count = end - first, 0
    if first:
        header.length, header.withheld = length_of(blocks, first, end), 0
    else:
        header.length -= newer
    for i in range(first, end):
        block = shift(part, layout.FIRST_BLOCK + (i - first) * width)
        copy(block, shift(sums, blocks.items[i].place), width)
        for series in range(series_in(sums)):
            cell = shift(block, series * stride)
            rescale(cell, stride, exp(header.decay * newer))
            for j in range(blocks.rows if first else 0):
                if span * bit(j) > reach + blocks.items[i].length / 2.0:
                    clear(shift(cell, layout.FIRST_ROW + layout.ROW_WIDTH * j), layout.ROW_WIDTH)
        reach += blocks.items[i].length


def geometric_sum(decay: float, length: float) -> float:
    return expm1(-decay * length) / expm1(-decay) if decay else length


def _length(weight: float, newer: float, decay: float) -> float:
    """Of a block, given the weight of the newer ones. The oldest gets its effective length."""
    if not decay:
        return weight
    newest = 1.0 + expm1(-decay) * newer  # its newest sample's weight
    return -log(max(1.0 + expm1(-decay) * weight / max(newest, 1e-12), exp(-2.0))) / decay
