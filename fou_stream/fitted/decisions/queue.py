"""A queue that starts empty, takes an amount in each step, and serves up to its capacity."""

import cython
import numpy as np

from fou_stream.core.native import Array, Doubles, pointer, shift, zeros

_ROUNDS = 9  # each of which narrows the range of a capacity ninefold


def backlogs(amounts: Array, capacity: float) -> Array:
    """After each step of each row, by Lindley's recursion."""
    net = np.cumsum(amounts - capacity, axis=1)
    return np.asarray(net - np.minimum(np.minimum.accumulate(net, axis=1), 0))


def least_capacities(amounts: Array, buffer: float, allowed: int) -> Array:
    """For each row: that at which the backlog exceeds the buffer in at most so many steps."""
    flat, found = np.ascontiguousarray(amounts).ravel(), np.maximum(amounts.max(axis=1), 0.0)
    values, highs, rows = pointer(flat), pointer(found), len(found)
    steps = len(flat) // rows
    with cython.nogil:
        for i in range(rows):
            highs[i] = _search(shift(values, i * steps), steps, highs[i], buffer, allowed)
    return np.asarray(found)


def _search(amounts: Doubles, steps: int, high: float, buffer: float, allowed: int) -> float:
    """Eight queues run side by side, in the time of about one."""
    tried, backlog, over, low = zeros(8), zeros(8), zeros(8), 0.0
    for _ in range(_ROUNDS):
        for k in range(8):
            tried[k], backlog[k], over[k] = low + (high - low) * (k + 1) / 9.0, 0.0, 0.0
        for t in range(steps):
            for k in range(8):
                backlog[k] = max(backlog[k] + (amounts[t] - tried[k]), 0.0)
                over[k] += 1.0 if backlog[k] > buffer else 0.0
        for k in range(8):
            if over[k] > allowed:
                low = tried[k]
            else:
                high = min(high, tried[k])
    return high
