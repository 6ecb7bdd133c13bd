"""Long runs of rows in which a channel is dead, frozen, or more coarsely rounded than before."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.alarms import ChannelNote
from svdlib.monitor.saved.declare import ANY_FLOAT, NOT_NEGATIVE, Array, Indices, Mask, require

SMALL_MOVES = 0.9  # this share of a channel's moves in the quiet rows count as small
_COARSE_AFTER = 8  # so 8 flickers with no small move among them come by chance once in 10⁸


@dataclass(frozen=True, eq=False, kw_only=True)
class RunLimits:
    """For each channel, what the quiet rows show to be unusual. Infinite for never."""

    dead_after: Annotated[Floats, Array(float, "channels", must=NOT_NEGATIVE)]
    """This many missing readings in a row."""
    frozen_after: Annotated[Floats, Array(float, "channels", must=NOT_NEGATIVE)]
    """This many repeats of one reading."""
    small_move: Annotated[Floats, Array(float, "channels", must=NOT_NEGATIVE)]
    """A channel that flickers to and fro, and never by as little as this, has lost digits."""


@dataclass
class Run:
    """A run that was long enough for a note."""

    column: Annotated[int, NOT_NEGATIVE]
    row: Annotated[int, NOT_NEGATIVE]
    end: int | None
    """Its last row. None while it goes on."""


class Runs:
    """Follows one kind of run in every channel. A cell may add to a run, end it, or do neither."""

    _length: Annotated[Indices, Array(int)]
    _since: Annotated[Indices, Array(int)]
    """Of the run that is going on in each channel: the cells that it counts, and its first row."""
    found: list[Run]

    def __init__(self, limit: Floats) -> None:
        self._limit = limit
        self._length, self._since = np.zeros((2, len(limit)), dtype=np.intp)
        self.found = []
        self._open: dict[int, Run] = {}

    def loaded(self) -> None:
        require([run.column < len(self._limit) for run in self.found], "found", "hold columns")
        self._open = {run.column: run for run in self.found if run.end is None}

    def extend(self, adds: Mask, ends: Mask, first: int) -> list[Run]:
        """Take the cells of the rows from ``first`` on. Returns the runs that became long."""
        counts = self._length + (adds.sum(axis=0) if adds.any() else 0)
        new = []
        for column in np.flatnonzero(counts >= self._limit).tolist():
            new += self._find_long(column, adds[:, column], ends[:, column], first)

        going_on = np.flatnonzero(~ends[-1])
        adds, ends, since = adds[:, going_on], ends[:, going_on], self._since[going_on]
        self._length[:], self._since[:] = 0, first + len(ends)
        if len(going_on):
            ended = ends.any(axis=0)
            start = len(ends) - ends[::-1].argmax(axis=0)  # the row after the last end
            trailing = np.sum(adds & (np.arange(len(ends))[:, None] >= start), axis=0)
            self._length[going_on] = np.where(ended, trailing, counts[going_on])
            self._since[going_on] = np.where(ended, first + start, since)
        return new

    def _find_long(self, column: int, adds: Mask, ends: Mask, first: int) -> list[Run]:
        breaks = np.flatnonzero(ends)
        counted = self._length[column] + adds.cumsum()
        lengths = np.diff(counted[breaks], prepend=0, append=counted[-1])
        new = []
        for n in np.flatnonzero(lengths >= self._limit[column]).tolist():
            run = self._open.pop(column, None)
            if run is None:
                start = first + breaks[n - 1] + 1 if n else self._since[column]
                run = Run(column, int(start), None)
                new.append(run)
            if n < len(breaks):
                run.end = first + int(breaks[n]) - 1
            else:
                self._open[column] = run
        self.found += new
        return new


class RunCheck:
    """Notes the channels that are dead, frozen or coarse."""

    _last: Annotated[Floats, Array(float, must=ANY_FLOAT)]
    """Each channel's latest reading. NaN before its first."""
    _last_change: Annotated[Floats, Array(float, must=ANY_FLOAT)]
    """Its latest move that was not 0."""
    _dead: Runs
    _frozen: Runs
    _coarse: Runs

    def __init__(self, limits: RunLimits) -> None:
        channels, self._small_move = len(limits.small_move), limits.small_move
        self._last, self._last_change = np.full((2, channels), np.nan)
        self._dead, self._frozen = Runs(limits.dead_after), Runs(limits.frozen_after)
        self._coarse = Runs(np.full(channels, _COARSE_AFTER))

    def review(self, rows: Floats, first: int) -> list[ChannelNote]:
        """Take the rows from ``first`` on. Returns the notes that they bring."""
        absent = np.isnan(rows)
        readings = _carried_forward(rows, absent, self._last)
        with np.errstate(over="ignore"):
            moves = readings[1:] - readings[:-1]
        present, unmoved = ~absent, moves == 0
        repeated, changed = present & unmoved, present & ~unmoved
        changes = _carried_forward(moves, ~changed, self._last_change)
        flickers = changed & (changes[1:] == -changes[:-1])
        moves_finely = changed & (np.abs(moves) <= self._small_move)
        self._last, self._last_change = readings[-1].copy(), changes[-1].copy()
        return [
            *_notes("dead", self._dead.extend(absent, present, first)),
            *_notes("frozen", self._frozen.extend(repeated, changed, first)),
            *_notes("coarse", self._coarse.extend(flickers & ~moves_finely, moves_finely, first)),
        ]

    def notes(self) -> list[ChannelNote]:
        """All notes so far."""
        return [
            *_notes("dead", self._dead.found),
            *_notes("frozen", self._frozen.found),
            *_notes("coarse", self._coarse.found),
        ]


def _notes(kind: str, runs: list[Run]) -> list[ChannelNote]:
    return [ChannelNote(kind=kind, channel=run.column, row=run.row, end=run.end) for run in runs]


def _carried_forward(rows: Floats, skipped: Mask, last: Floats) -> Floats:
    """``last``, and then the rows, with each ``skipped`` cell replaced by the one before it."""
    filled = np.vstack([last, rows])
    if len(columns := np.flatnonzero(skipped.any(axis=0))):
        numbers = np.where(skipped[:, columns], 0, np.arange(1, len(filled))[:, None])
        filled[1:, columns] = filled[np.maximum.accumulate(numbers), columns]
    return filled
