"""A fit is saved as its options and the sums that it is of, and is made again on loading."""

import math

import numpy as np

from fou_stream.core.layout import BLOCKS, FIRST_BLOCK, SERIES, header_at
from fou_stream.core.native import Array, pointer
from fou_stream.core.state.parts import join, require
from fou_stream.inference.model.effects import EFFECTS, effect_bits
from fou_stream.inference.options import Options
from fou_stream.inference.results import named


def save_options(options: Options) -> Array:
    effects = None if options.effects is None else effect_bits(options.effects)
    values = [options.method == "two_scale", options.confidence, options.noise, effects]
    values += [options.hurst, options.recent, *(options.scales or (None, None))]
    return join([[math.nan if value is None else float(value) for value in values]])


def load_options(numbers: Array) -> Options:
    require(len(numbers) == 8 and not np.isinf(numbers[:-1]).any())
    two_scale, confidence, noise, effects, hurst, recent, finest, coarsest = (
        None if math.isnan(number) else number for number in numbers.tolist()
    )
    return Options(
        "two_scale" if two_scale else "multiscale",
        confidence or 0.0,
        None if noise is None else bool(noise),
        None if finest is None or coarsest is None else (finest, coarsest),
        None if effects is None else tuple(named(int(effects), EFFECTS)),
        hurst,
        bool(recent),
    )


def check_sums(sums: Array, own: Array) -> None:
    """That saved sums can be read, and are of a stream like the one that has these of its `own`."""
    require(len(sums) > FIRST_BLOCK)
    header, like = header_at(pointer(sums)), header_at(pointer(own))
    cells = (1 + (header.exposed != 0) + (header.scored != 0)) * (SERIES if like.regressors else 1)
    require(header.block_count in range(1, BLOCKS + 1) and header.by_age_count in range(BLOCKS + 1))
    require(header.cell_width == like.cell_width and header.regressors == like.regressors)
    require(
        header.block_width == cells * like.cell_width and not (like.regressors and header.scored)
    )
    require(
        len(sums) == FIRST_BLOCK + (header.block_count + header.by_age_count) * header.block_width
    )
