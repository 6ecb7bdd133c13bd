"""Each channel's centre and rough noise level, which spikes and steps hardly affect."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.channels.constant import ROUNDING
from svdlib.monitor.channels.runs import SMALL_MOVES
from svdlib.monitor.saved.declare import Indices

DEVIATIONS_PER_MEDIAN = 1.48  # of Gaussian noise: its deviation over its median absolute value
_USUAL_SHARE = 0.8  # eight in ten moves of Gaussian noise
_USUAL_MOVE = 1.81  # are under this many deviations


class Readings(NamedTuple):
    """Channels with equally many readings, without their missing cells."""

    columns: Indices
    rows: Indices
    values: Floats
    """Like ``rows``, of shape (readings, columns)."""


class Scales(NamedTuple):
    """One value for each channel. NaN if it has fewer than two readings."""

    centre: Floats
    unit: Floats
    """A rough noise level, and at least ``digit``."""
    digit: Floats
    """Its smallest move. 0 if it never moves."""
    small_move: Floats
    """What most of its moves stay within, if they are not 0."""


def readings_of(y: Floats) -> Iterator[Readings]:
    """All channels with two or more readings, a group at a time, which is faster than singly."""
    present = ~np.isnan(y)
    counts = present.sum(axis=0)
    for count in np.unique(counts[counts > 1]):
        columns = np.flatnonzero(counts == count)
        rows = np.nonzero(present.T[columns])[1].reshape(-1, count).T
        yield Readings(columns, rows, y[rows, columns])


def measure(y: Floats) -> Scales:
    """The scales of rows that may have gaps."""
    scales = Scales(*np.full((4, y.shape[1]), np.nan))
    for columns, _, values in readings_of(y):
        moves = np.abs(np.diff(values, axis=0))
        is_real = moves > ROUNDING * np.abs(values[1:])
        real = np.sort(np.where(is_real, moves, moves.max(axis=0)), axis=0)
        usual = np.quantile(moves, _USUAL_SHARE, axis=0) / _USUAL_MOVE
        small = (SMALL_MOVES * is_real.sum(axis=0)).astype(int)
        scales.centre[columns] = np.median(values, axis=0)
        scales.unit[columns] = np.maximum(usual, real[0])
        scales.digit[columns] = real[0]
        scales.small_move[columns] = real[small, np.arange(len(columns))]
    return scales
