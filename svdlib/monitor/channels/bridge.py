"""Bridging missing cells, so that neither a gap nor its end looks like a change."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from svdlib._checks import Floats
from svdlib.monitor.learning.whitening import Model
from svdlib.monitor.saved.declare import NOT_NEGATIVE, Array, require

_MOVED = 5.0  # a last reading this many scales from its window's mean is a move, not noise
_NEGLIGIBLE = 0.05  # gains that sum to less, times √channels, are lost in the statistic's spread
_LARGE_GAIN = 0.25  # but one this large is always applied: its own channel would show the drift


@dataclass(slots=True)
class Doubt:
    """How unsure we are of the level of a channel that is in a gap, or just back from one."""

    variance: Annotated[float, NOT_NEGATIVE] = 0.0
    """Of the drift that may have gone unseen. Infinite if the level is unknown."""
    gap: int = 0
    """The length of the gap so far. 0 once the channel is back."""
    left: int = 0
    """The readings still to be doubted."""


@dataclass
class GroupState:
    """What a bridge remembers of one group of correlated channels."""

    past: Annotated[Floats, Array(float, None, None)]
    """The last window of rows, filled."""
    offset: Annotated[Floats, Array(float, None)]
    """The drift during earlier gaps, which is taken from each reading."""
    rows: int
    doubts: dict[int, Doubt]


class Filled(NamedTuple):
    """Rows without gaps."""

    rows: Floats
    real: Floats
    """The share of each row that rests on real readings."""


class _Returning(NamedTuple):
    gain: float
    channel: int


class Bridge:
    """Turns a standardised stream with gaps into one without, in blocks of any length.

    A missing cell gets its expected value, given the window and the cells present in its row.
    It then adds nothing to the whitened d, however closely the channels are correlated.

    A channel's level may drift during a gap. When it returns, part of its surprise is put down
    to that drift, and is subtracted from all its later readings. The part is the Kalman gain
    v / (1 + v), where v is the variance of the drift. After a gap of a window or more v is
    infinite, so the gains run 1, 1/2, 1/3, ...: the new level is the mean of the new readings.
    """

    groups: list[GroupState]

    def __init__(self, model: Model, window: int) -> None:
        self._window, self._parts = window, model.parts
        self._fillers = [
            _GroupFiller(group.precision, model.drift[part], window)
            for part, group in zip(model.parts, model.groups, strict=True)
        ]
        sizes = [part.stop - part.start for part in model.parts]
        self.groups = [GroupState(np.zeros((window, n)), np.zeros(n), 0, {}) for n in sizes]

    def loaded(self) -> None:
        require(len(self.groups) == len(self._parts), "groups", f"be {len(self._parts)}")
        for part, state in zip(self._parts, self.groups, strict=True):
            size = part.stop - part.start
            fits = state.past.shape == (self._window, size) and state.offset.shape == (size,)
            require(fits and state.doubts.keys() <= set(range(size)), "groups", "fit the model")

    def fill(self, rows: Floats) -> Filled:
        """The next rows without gaps."""
        filled, lost = np.empty(rows.shape), np.zeros(len(rows))
        for part, filler, state in zip(self._parts, self._fillers, self.groups, strict=True):
            filled[:, part] = filler.fill(rows[:, part], state, lost)
        return Filled(filled, 1 - lost / rows.shape[1])


class _GroupFiller:
    """The arithmetic of a bridge, for one group of channels."""

    def __init__(self, precision: Floats, drift: Floats, window: int) -> None:
        self._precision, self._drift, self._window = precision, drift.tolist(), window
        self._mean = np.full(window, 1 / window)
        self._negligible = _NEGLIGIBLE * math.sqrt(len(drift))
        # The channels last doubted, their rows of the precision, and their Cholesky factor.
        self._doubted: list[int] = []
        self._block = self._factor = precision[:0]

    def fill(self, rows: Floats, state: GroupState, lost: Floats) -> Floats:
        """Fill the next rows, and add the sum of each one's gains to ``lost``."""
        w, missing = self._window, np.isnan(rows)
        stream = np.concatenate([state.past, rows])
        stream[w:][missing] = 0
        if state.rows == 0:
            stream[:w] = stream[w]
        if state.doubts or missing.any():
            columns = (np.flatnonzero(missing) % rows.shape[1]).tolist()
            ends = [0, *np.cumsum(missing.sum(axis=1)).tolist()]
            for t, row in enumerate(stream[w:]):
                row -= state.offset
                absent = columns[ends[t] : ends[t + 1]]
                if not absent and not state.doubts:
                    continue
                returning = self._revise_doubts(state, absent, early=state.rows + t < w)
                if absent or returning:
                    self._mend(row, stream[t : t + w], absent, returning, state.offset)
                    lost[t] += len(absent) + sum(each.gain for each in returning)
        else:
            stream[w:] -= state.offset
        state.past = stream[-w:].copy()
        state.rows += len(rows)
        return stream[w:]

    def _revise_doubts(self, state: GroupState, absent: list[int], early: bool) -> list[_Returning]:
        """Move on by one row. Returns the channels that are back in doubt, largest gain first."""
        back, w = state.doubts, self._window
        state.doubts = {}
        for j in absent:
            old = back.pop(j, None) or Doubt()
            if early or old.gap + 1 >= w:
                state.doubts[j] = Doubt(math.inf, old.gap + 1, w)
            else:
                variance = old.variance + self._drift[j]
                state.doubts[j] = Doubt(variance, old.gap + 1, min(old.left + 1, w))

        returning = []
        for j, old in back.items():
            gain = 1 - 1 / (1 + old.variance)
            returning.append(_Returning(gain, j))
            if old.left > 1:
                state.doubts[j] = Doubt(gain, 0, old.left - 1)
        gains = [each.gain for each in returning]
        negligible = sum(gains) < self._negligible and max(gains, default=0) < _LARGE_GAIN
        return [] if negligible else sorted(returning, reverse=True)

    def _mend(
        self,
        row: Floats,
        past: Floats,
        absent: list[int],
        returning: list[_Returning],
        offset: Floats,
    ) -> None:
        """Take from ``row`` all the surprise of absent channels, and some of returning ones'.

        The Cholesky factor gives each one's surprise given the channels trusted more than it, so
        shrinking these can only shorten the whitened d.
        """
        doubted = absent + [each.channel for each in returning]
        if doubted != self._doubted:
            self._doubted, self._block = doubted, self._precision.take(doubted, axis=0)
            self._factor = dpotrf(self._block.take(doubted, axis=1))[0]

        level, last = self._mean.dot(past), past[-1]
        lag = last - level
        if lag.dot(lag) > _MOVED**2:
            np.copyto(level, last, where=np.abs(lag) > _MOVED)
        for j in absent:
            row[j] = level[j]

        surprise = dtrtrs(self._factor, self._block.dot(row - level), lower=0, trans=1)[0]
        for k, each in enumerate(returning, len(absent)):
            surprise[k] *= each.gain
        excess = dtrtrs(self._factor, surprise)[0].tolist()
        for j, amount in zip(doubted, excess, strict=True):
            row[j] -= amount

        if returning and absent:
            # Absent relatives share an ordinary drift, or they would return out of step.
            count = len(absent)
            surprise[:count] = 0
            surprise[np.abs(surprise) > _MOVED] = 0
            excess[:count] = dtrtrs(self._factor, surprise)[0][:count].tolist()
        if returning:
            offset[doubted] += excess
