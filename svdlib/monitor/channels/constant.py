"""Channels that were constant in the quiet rows. That one moves at all is news."""

from typing import Annotated

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.alarms import ChannelNote
from svdlib.monitor.saved.declare import NOT_NEGATIVE, Mask, require

ROUNDING = 8 * np.finfo(float).eps  # a channel that varies no more, for its value, is constant


class ConstantCheck:
    """Finds the first row at which each constant channel moves."""

    moved: dict[int, Annotated[int, NOT_NEGATIVE]]
    """That row, by column."""

    def __init__(self, level: Floats) -> None:
        """``level`` is the value of each constant channel, and NaN for the others."""
        self._level, self.moved = level, {}
        self._narrow()

    def loaded(self) -> None:
        require(self.moved.keys() <= set(range(len(self._level))), "moved", "hold columns")
        self._narrow()

    def is_moved_by(self, row: Floats) -> bool:
        """Whether a review of this row would find anything."""
        return bool(len(self._columns) and np.count_nonzero(self._off_level(row)))

    def review(self, rows: Floats, first: int) -> list[ChannelNote]:
        """Take the rows from ``first`` on. Returns a note for each channel that moves in them."""
        off = self._off_level(rows)
        news = []
        for k in np.flatnonzero(off.any(axis=0)):
            column, row = int(self._columns[k]), first + int(off[:, k].argmax())
            self.moved[column] = row
            news.append(ChannelNote(kind="departs", channel=column, row=row))
        if news:
            self._narrow()
        return news

    def _narrow(self) -> None:
        """Watch only the channels that have not moved yet."""
        still = ~np.isnan(self._level)
        still[list(self.moved)] = False
        self._columns, level = np.flatnonzero(still), self._level[still]
        self._low, self._high = level - ROUNDING * np.abs(level), level + ROUNDING * np.abs(level)

    def _off_level(self, rows: Floats) -> Mask:
        values = rows.take(self._columns, axis=-1)
        return (values < self._low) | (values > self._high)
