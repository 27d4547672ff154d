"""Brings a snapshot of an older format up to date. docs/formats.md describes each format.

A migration spells out the sizes of the format that it reads, and takes none from the live code.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fou_stream.core.filters import resolve
from fou_stream.core.native import Array


class Snapshot(NamedTuple):
    """A constructor's arguments, and the state of each part of what it built."""

    arguments: dict[str, Any]
    parts: dict[str, Array]


def _from_format_1(old: Snapshot) -> Snapshot:
    """It ran the parts together: the ticks, the memory or the test, the grid, the spike guard."""
    arguments, state = old.arguments, old.parts["all"]
    guard = len(state) - (22 if arguments.get("spikes") else 0)
    if guard < 1 + 3 + 15:
        raise ValueError("the snapshot is damaged: its state is too short")
    stage, grid = state[1 : guard - 15], state[guard - 15 : guard]
    parts = {"ticks": state[:1], "grid": np.append(grid, [0, np.nan])}  # no wraps, no usual rise
    if guard < len(state):
        parts["spikes"] = state[guard:]
    if "false_alarm_every" in arguments:
        parts["test"] = _test_from_format_1(stage)
    elif arguments.get("window"):
        parts["memory"] = _window_from_format_1(stage)
    else:
        parts["memory"] = _history_from_format_1(stage, arguments)
    return Snapshot(arguments, parts)


def _test_from_format_1(state: Array) -> Array:
    """Its one band becomes the finest of three, and its CUSUM that band's first of three."""
    if len(state) < 5 or not 0 <= state[1] <= 128:
        raise ValueError("the snapshot is damaged: its state does not fit its settings")
    sizes = np.cumsum([5 + 6 + int(state[1]) + 24, 7, 10, 10, 1])
    stage, spread, baseline, sides, _, alarms = np.split(state, sizes)
    coarse_recent = np.append(np.full(72, np.nan), [np.nan, 0, 0, np.nan, np.nan, np.nan, np.nan])
    cusum = 14
    fine = [spread, np.zeros(4), baseline, np.zeros(10), sides, np.zeros(4 + 2 * cusum)]
    unlearnt = np.zeros(11 + 20 + 3 * cusum)
    unlearnt[2] = 1  # the variance of a score
    alarms = np.pad(alarms.reshape(-1, 4), ((0, 0), (0, 1))).ravel()  # in band 0
    return np.concatenate(
        [stage, coarse_recent, np.zeros(5), *fine, unlearnt, unlearnt, [len(alarms)], alarms]
    )


def _with_cuts(samples: Array, length: float, last_cut: float) -> Array:
    """A gap was a missing sample like any other, so each up to the last gap may be one."""
    index = length - len(samples) + np.arange(len(samples))
    return np.where(np.isnan(samples) & (index >= 0) & (index <= last_cut), np.inf, samples)


def _window_from_format_1(state: Array) -> Array:
    length, *samples, missing, last_cut = state
    return np.array([length, *_with_cuts(np.array(samples), length, last_cut), missing, last_cut])


def _history_from_format_1(state: Array, arguments: dict[str, Any]) -> Array:
    """Adds the state of holding a value over holes, a block's width, each block's held weight,
    and the 128 samples before the open chunk, of which it has the last few.
    """
    span = 2 * (len(resolve(arguments.get("filter", "daubechies2")).coefficients) - 1)
    halflife = arguments.get("halflife")
    widest = 2 / (math.log(2) / halflife) / (span + 1) if halflife else math.inf
    levels = 1 + int(min(math.log2(widest), 15))
    if len(state) < 5 or not 0 <= state[1] <= 256:
        raise ValueError("the snapshot is damaged: its state does not fit its settings")
    closed, fill, _, _, last_cut = state[:5]
    sizes = np.cumsum([5, span + int(fill), span * levels, 2, 8])
    stage, samples, recent, weight_and_used, total, blocks = np.split(state, sizes)
    holding = [np.nan, 0, 0, np.nan, np.nan, np.nan, np.nan] if levels > 2 else []
    blocks = np.pad(blocks.reshape(-1, 6 + 2 * levels), ((0, 0), (0, 1)))
    older = np.append(np.full(128 - span, np.nan), samples[:span])
    samples = _with_cuts(samples, closed + fill, last_cut)
    return np.concatenate(
        [
            stage,
            samples,
            recent,
            holding,
            weight_and_used,
            blocks.shape[1:],
            total,
            blocks.ravel(),
            older,
        ]
    )


def _from_format_2(old: Snapshot) -> Snapshot:
    """Its grid had four fields fewer, its history no blocks by age, and its fit a short header."""
    parts = dict(old.parts)
    if "grid" in parts:
        parts["grid"] = np.append(parts["grid"], [0, 0, 0, 0])
    if "cycle" in parts:  # its lowest sample is not known
        parts["cycle"] = np.append(
            parts["cycle"], -np.inf if old.arguments.get("kind") == "increment" else 0
        )
    if "memory" in parts and not old.arguments.get("window"):
        parts["memory"] = np.append(parts["memory"], 0)
    if len(fit := parts.get("fit", ())) > 13:
        parts["fit"] = np.concatenate(
            [fit[:1], fit[:13], [0, 0, 0], np.full(128, np.nan), fit[13:]]
        )
    return Snapshot(old.arguments, parts)


def _from_format_3(old: Snapshot) -> Snapshot:
    """It knew nothing of the values' distribution, of a cycle's days, or of a counter's dips.

    The parts of a pair's three legs have the leg's name in front of their own.
    """
    parts = dict(old.parts)
    for name, part in old.parts.items():
        if name.endswith("grid"):  # no closed days, and no dip
            parts[name] = np.append(part, [0, np.nan, 0])
        elif name.endswith("memory") and not old.arguments.get("window"):
            parts[name] = np.append(np.zeros(7), part)
        elif name == "test":
            parts[name] = np.append(part, np.zeros(8))
        elif name == "cycle" and len(part) > 14:  # the scatter starts as that of the surprises
            parts[name] = np.append(part, [0, 0, part[14], 0, 0, 0, 0, 0])
        elif name == "legs":  # it knew of no halts, and its fit is made anew
            parts["halts"] = np.array([np.nan, 0, 0, 0] * 2 + [0])
            parts.pop("fit", None)
        elif name == "fit" and len(part) > 2 + 143:
            header = np.zeros(2 + 4 + 6 + 5 + 128 + 130)
            header[0], header[4] = part[3] > part[4], np.nan  # if it is exposed; unknown shifts
            parts[name] = np.insert(np.insert(part, 2 + 143, header), 2, 0)  # it is fitted whole
    return Snapshot(old.arguments, parts)


# By the version that each reads; it writes the next.
MIGRATIONS: dict[int, Callable[[Snapshot], Snapshot]] = {
    1: _from_format_1,
    2: _from_format_2,
    3: _from_format_3,
}
