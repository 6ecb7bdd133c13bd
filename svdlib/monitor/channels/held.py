"""Channels that are held between refreshes: every refresh is a step, and few of them are news."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from scipy.special import stdtrit

from svdlib._checks import Floats
from svdlib.monitor.saved.declare import ANY_FLOAT, POSITIVE, Array, Columns, Indices

_RATE_SHARE = 0.1  # of the false-alarm rate, for all held channels: the rest have spent theirs
_LOWEST_LIMIT = 3.0  # in usual jumps
_HIGHEST_LIMIT = 12.0  # Student's t asks for more after one or two jumps, but would blind us
_EVENT = 8  # a quiet jump this many times the median is an event, and is not learned from


@dataclass(frozen=True, eq=False)
class HeldChannels:
    """The held channels, as the quiet rows showed them."""

    columns: Annotated[Indices, Columns("held")]
    jump: Annotated[Floats, Array(float, "held", must=POSITIVE)]
    """The root mean square of the change at a refresh."""
    refreshes: Annotated[Indices, Array(int, "held", must=POSITIVE)]
    """How many that rests on."""
    length: Annotated[Floats, Array(float, "held", must=POSITIVE)]
    """The mean number of rows between refreshes."""

    @classmethod
    def learn(cls, quiet: Floats, columns: Indices) -> Self:
        jump, refreshes = np.empty(len(columns)), np.empty(len(columns), dtype=np.intp)
        for k, column in enumerate(quiet.T[columns]):
            jumps = np.abs(np.diff(column[~np.isnan(column)]))
            jumps = jumps[jumps > 0]
            jumps = jumps[jumps / _EVENT <= np.median(jumps)]
            jump[k], refreshes[k] = math.hypot(*jumps) / math.sqrt(len(jumps)), len(jumps)
        return cls(columns, jump, refreshes, len(quiet) / refreshes)

    def limit(self, k: int, refreshes: int, rate: float) -> float:
        """The largest ordinary jump of the k-th, in usual ones, once so many have been seen."""
        chance = min(_RATE_SHARE * rate * self.length[k] / len(self.columns), 1)
        return min(max(abs(stdtrit(refreshes, chance / 2)), _LOWEST_LIMIT), _HIGHEST_LIMIT)


class RefreshRemover:
    """Takes the ordinary jumps out of held channels, which are then constant but for real steps.

    A jump is ordinary if Student's t test finds it like the earlier ones. Each adds to what is
    known of them, so the test sharpens as the stream goes on.
    """

    _last: Annotated[Floats, Array(float, must=ANY_FLOAT)]
    _shown: Annotated[Floats, Array(float, must=ANY_FLOAT)]
    """Each one's latest reading, and the same less all its ordinary jumps."""
    _refreshes: Annotated[Indices, Array(int, must=POSITIVE)]
    _squares: Annotated[Floats, Array(float, must=POSITIVE)]
    """The number of jumps, and their sum of squares in units of the quiet ones."""

    def __init__(self, held: HeldChannels, rate: float) -> None:
        self._held, self._rate = held, rate
        self._last, self._shown = np.full((2, len(held.columns)), np.nan)
        self._refreshes, self._squares = held.refreshes.copy(), held.refreshes.astype(float)

    def clean(self, rows: Floats) -> Floats:
        """The next rows without the ordinary jumps. ``rows`` is left as it was."""
        columns = self._held.columns
        if not len(columns):
            return rows
        readings = rows[:, columns]
        absent, shown = np.isnan(readings), np.empty(readings.shape)
        differs = (readings != np.vstack([self._last, readings[:-1]])) & ~absent
        done = 0
        for t in np.flatnonzero(differs.any(axis=1)).tolist():
            shown[done:t] = self._shown
            done = t
            for k in np.flatnonzero(~absent[t] & (readings[t] != self._last)).tolist():
                self._refresh(k, readings.item(t, k))
        shown[done:] = self._shown
        shown[absent] = np.nan
        result = rows.copy()
        result[:, columns] = shown
        return result

    def _refresh(self, k: int, reading: float) -> None:
        step = reading - self._last.item(k)
        self._last[k] = reading
        if math.isnan(step):  # the first reading
            self._shown[k] = reading
            return
        usual = math.sqrt(self._squares[k] / self._refreshes[k])
        size = abs(step) / self._held.jump.item(k)
        if size > self._held.limit(k, self._refreshes[k], self._rate) * usual:
            self._shown[k] = np.nan_to_num(self._shown.item(k) + step)
            size = _LOWEST_LIMIT * usual  # so that we do get used to a channel that grew noisier
        self._squares[k] += size**2
        self._refreshes[k] += 1
