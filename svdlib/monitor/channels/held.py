"""Channels that are held between refreshes: every refresh is a step, and few of them are news."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from svdlib._checks import Floats
from svdlib.monitor.saved.storage import Fields

_SHARE = 0.1  # of the false-alarm rate, for all held channels together: the rest have spent theirs
_LIMITS = 3.0, 12.0  # in usual jumps. Student's t asks more after one or two, but would blind us
_STRAY = 8  # a quiet jump this many times the median is an event, and is not learned from


class Holds(NamedTuple):
    """The held channels, as the quiet rows showed them."""

    columns: NDArray[np.intp]
    jump: Floats
    """The root mean square of the change at a refresh."""
    refreshes: NDArray[np.intp]
    """How many that rests on."""
    length: Floats
    """The mean number of rows between refreshes."""

    @classmethod
    def learn(cls, quiet: Floats, columns: NDArray[np.intp]) -> Self:
        jump, refreshes = np.empty(len(columns)), np.empty(len(columns), dtype=np.intp)
        for k, column in enumerate(quiet.T[columns]):
            jumps = np.abs(np.diff(column[~np.isnan(column)]))
            jumps = jumps[jumps > 0]
            jumps = jumps[jumps / _STRAY <= np.median(jumps)]
            jump[k], refreshes[k] = math.hypot(*jumps) / math.sqrt(len(jumps)), len(jumps)
        return cls(columns, jump, refreshes, len(quiet) / refreshes)

    @classmethod
    def load(cls, fields: Fields, channels: int) -> Self:
        columns = fields.columns("columns", channels)
        jump, length = (fields.positive(name, columns.shape) for name in ("jump", "length"))
        return cls(columns, jump, fields.positive("refreshes", columns.shape, int), length)


class Steadier:
    """Takes the ordinary jumps out of held channels, which are then constant but for real steps.

    A jump is ordinary if Student's t test finds it like the earlier ones. Each adds to what is
    known of them, so the test sharpens as the stream goes on.
    """

    def __init__(self, holds: Holds, rate: float) -> None:
        self._columns, self._jump = holds.columns, holds.jump
        self._tail = np.minimum(_SHARE * rate * holds.length / len(holds.columns), 1) / 2
        self._last = np.full(len(holds.columns), np.nan)
        self._shown = self._last.copy()
        self._refreshes = holds.refreshes.copy()
        self._squares = holds.refreshes.astype(float)  # of the jumps, in units of the quiet ones

    def steady(self, block: Floats) -> Floats:
        """A copy of the next rows, with the held channels steadied."""
        held, result = block[:, self._columns], block.copy()
        absent, shown = np.isnan(held), np.empty(held.shape)
        fresh = (held != np.vstack([self._last, held[:-1]])) & ~absent
        done = 0
        for t in np.flatnonzero(fresh.any(axis=1)).tolist():
            shown[done:t], done = self._shown, t
            self._refresh(held[t], np.flatnonzero(~absent[t] & (held[t] != self._last)))
        shown[done:] = self._shown
        shown[absent] = np.nan
        result[:, self._columns] = shown
        return result

    def _refresh(self, readings: Floats, changed: NDArray[np.intp]) -> None:
        for k in changed.tolist():
            step, self._last[k] = readings.item(k) - self._last.item(k), readings[k]
            if math.isnan(step):
                self._shown[k] = readings[k]
                continue
            usual = math.sqrt(self._squares[k] / self._refreshes[k])
            limit = min(
                max(abs(stdtrit(self._refreshes[k], self._tail[k])), _LIMITS[0]), _LIMITS[1]
            )
            size = abs(step) / self._jump.item(k)
            if size > limit * usual:
                self._shown[k] = np.nan_to_num(self._shown.item(k) + step)
                size = _LIMITS[0] * usual  # so that we do get used to a channel that grew noisier
            self._squares[k] += size**2
            self._refreshes[k] += 1

    def state(self) -> dict[str, Any]:
        return {
            "last": self._last,
            "shown": self._shown,
            "refreshes": self._refreshes,
            "squares": self._squares,
        }

    def restore(self, fields: Fields) -> None:
        shape = self._columns.shape
        self._last = fields.array("last", shape, finite=False)
        self._shown = fields.array("shown", shape, finite=False)
        self._refreshes = fields.positive("refreshes", shape, int)
        self._squares = fields.positive("squares", shape)
