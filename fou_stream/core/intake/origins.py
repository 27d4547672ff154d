"""Counts large totals and fine times from a nearby origin, so that doubles keep their last digits.

A double holds whole numbers exactly up to 2⁵³, and today's epoch times to 238 ns.
"""

import math
from typing import Any

from fou_stream.core.settings import Settings

EXACT = 2**53
FINE_STEP = 1e-3  # seconds; from there on the rounding of an epoch time is under 1/4,000 of a step
_FAR = 1e4  # seconds, below which a time needs no origin
_MISSED_STEPS = 16  # that may lie between two readings, when a wrap is told from a reset


def is_fine(settings: Settings) -> bool:
    """Whether its times need an origin."""
    return settings.step < FINE_STEP and not settings.consecutive


def time_origin(first: float) -> float:
    return float(math.floor(first)) if _FAR < abs(first) < 1e12 else 0.0


def from_origin(total: int | float, grid: Any, guard: Any) -> float:
    """A counter's reading less the grid's `value_origin`, which is moved if it is too far."""
    origin = grid.value_origin
    near = total - int(origin)
    if not abs(near) >= EXACT:
        return float(near)
    wraps = near < 0 and grid.has_wrapped(float(near), _MISSED_STEPS)
    if wraps and abs(near + int(grid.modulus)) < EXACT:
        grid.value_origin -= grid.modulus
        grid.wraps += 1
    else:
        grid.value_origin = float(total) if abs(total) >= EXACT else 0.0
        for part, names in ((grid, ("value", "reading", "peak")), (guard, ("last",))):
            for name in (*names, "held_value") if part else ():
                setattr(part, name, getattr(part, name) + (origin - grid.value_origin))
    return float(total - int(grid.value_origin))
