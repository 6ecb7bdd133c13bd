"""Channels whose next move is known: a simulator's ramps and cycles, totals, turning angles.

A detector takes their steady motion for noise, and would miss a change that is smaller than it.
So each is checked against its own prediction, which ``learning/predictions.py`` finds.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.alarms import ChannelNote
from svdlib.monitor.saved.declare import (
    ANY_FLOAT,
    POSITIVE,
    Array,
    Columns,
    Indices,
    Mask,
    require,
)

_RESET = 0.5  # a total that falls below this share of its reading was reset, or rolled over


@dataclass(frozen=True, eq=False, kw_only=True)
class PredictableChannels:
    """Each one's move is ``constant`` plus ``weights`` times its moves ``lags`` rows before."""

    columns: Annotated[Indices, Columns("predictable")]
    lags: Annotated[Indices, Array(int, "predictable", "lags", must=POSITIVE)]
    weights: Annotated[Floats, Array(float, "predictable", "lags")]
    constant: Annotated[Floats, Array(float, "predictable")]
    tolerance: Annotated[Floats, Array(float, "predictable", must=ANY_FLOAT)]
    """A larger error is a departure."""
    total: Annotated[Mask, Array(bool, "predictable")]
    """Whether it is a running total."""
    downwards: Annotated[Mask, Array(bool, "predictable")]
    """Whether it is a total that runs down, as exported energy or a credit does."""


def goes_back(rows: Floats) -> Mask:
    """Which of the rows after the first fall as no rising total does."""
    fell = rows[1:] < rows[:-1]
    was_reset = (rows[1:] <= _RESET * rows[:-1]) & (rows[1:] >= 0)
    return fell & ~was_reset


class PredictionCheck:
    """Notes the running totals, and the first row at which a channel departs from prediction."""

    _past: Annotated[Floats, Array(float, must=ANY_FLOAT)]
    """As many of the latest rows as the predictions need."""
    _departed: dict[int, int]
    """The row of each departure, by column."""
    _went_back: Annotated[Mask, Array(bool)]
    """Whether each went back, and so was no total after all."""

    def __init__(self, channels: PredictableChannels) -> None:
        self._channels, count = channels, len(channels.columns)
        self._reach = channels.lags.max(axis=1, initial=0) + 1
        self._past = np.full((self._reach.max(initial=0), count), np.nan)
        self._departed, self._went_back = {}, np.zeros(count, dtype=bool)

    def loaded(self) -> None:
        require(self._departed.keys() <= set(self._channels.columns), "departed", "hold columns")

    def forget(self) -> None:
        """A gap in time has come. No prediction may reach across it."""
        self._past = np.full(self._past.shape, np.nan)

    def review(self, rows: Floats, first: int) -> list[ChannelNote]:
        """Take the rows from ``first`` on. Returns the notes that they bring."""
        channels, kept = self._channels, len(self._past)
        if not len(channels.columns):
            return []
        readings = np.vstack([self._past, rows[:, channels.columns]])
        onward = np.where(channels.downwards, -readings, readings)
        off = self._off_prediction(readings, onward)
        self._went_back |= channels.total & goes_back(onward[kept - 1 :]).any(axis=0)
        self._past = readings[-kept:].copy()

        new = []
        for k in np.flatnonzero(off.any(axis=0)):
            column = int(channels.columns[k])
            if column not in self._departed:
                self._departed[column] = first + int(off[:, k].argmax())
                new.append(column)
        return [note for note in self._departures() if note.channel in new]

    def notes(self) -> list[ChannelNote]:
        """All notes so far."""
        totals = self._channels.columns[self._channels.total & ~self._went_back].tolist()
        return [ChannelNote(kind="total", channel=j, row=0) for j in totals] + self._departures()

    def _departures(self) -> list[ChannelNote]:
        mistaken = self._channels.columns[self._went_back]
        return [
            ChannelNote(kind="departs", channel=column, row=row)
            for column, row in self._departed.items()
            if column not in mistaken
        ]

    def _off_prediction(self, readings: Floats, onward: Floats) -> Mask:
        """Which of the new cells are off. ``onward`` has the totals turned so that they rise."""
        channels, kept = self._channels, len(self._past)
        now, each = np.arange(kept, len(readings))[:, None], np.arange(len(channels.columns))
        with np.errstate(all="ignore"):
            moves = np.diff(readings, axis=0, prepend=np.nan)
            resets = channels.total & (np.diff(onward, axis=0, prepend=np.nan) < 0)
            moves[resets] = np.nan  # a reset is no change of rate
            error = moves[kept:] - channels.constant
            for lag, weight in zip(channels.lags.T, channels.weights.T, strict=True):
                error -= weight * moves[now - lag, each]
        missing = np.isnan(readings).cumsum(axis=0)
        unbroken = missing[kept:] == missing[now - self._reach, each]
        return (np.abs(error) > channels.tolerance) & unbroken
