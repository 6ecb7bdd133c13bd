"""Gaps in time become rows of NaN, so that a stream sees missing readings and not a sudden move.

A row's *place* is its number in the stream, which also counts those filler rows.
"""

from collections.abc import Mapping

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.saved.declare import Indices


def filler(absent: int, memory: int, period: int | None = None) -> int:
    """The rows of NaN that stand for ``absent`` rows.

    A statistic forgets after ``memory`` rows, so more are of use only to keep a cycle in phase.
    """
    if absent <= memory:
        return absent
    return memory + (absent - memory) % (period or 1)


def places(rows: int, gaps: Mapping[int, int], memory: int, period: int | None = None) -> Indices:
    """The place of each row. ``gaps`` has the number of rows absent before some of them."""
    steps = np.ones(rows, dtype=np.intp)
    for row, absent in gaps.items():
        steps[row] += filler(absent, memory, period)
    return np.cumsum(steps) - 1


def spread(rows: Floats, where: Indices, length: int) -> Floats:
    """``length`` rows: the given ones ``where`` they belong, and NaN between."""
    if len(rows) == length:
        return rows
    result = np.full((length, rows.shape[1]), np.nan)
    result[where] = rows
    return result


def interpolated(rows: Floats) -> Floats:
    """A copy with a straight line across each channel's gaps. One with no reading becomes 0."""
    filled, present = rows.copy(), ~np.isnan(rows)
    every = np.arange(len(rows))
    for j in np.flatnonzero(~present.all(axis=0)):
        known = np.flatnonzero(present[:, j])
        filled[:, j] = np.interp(every, known, rows[known, j]) if len(known) else 0
    return filled
