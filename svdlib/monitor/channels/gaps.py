"""Bridging missing cells, so that neither a gap nor its end looks like a change."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtrs

from svdlib._checks import Floats
from svdlib.monitor.learning.whitening import Model
from svdlib.monitor.saved.storage import Fields

_MOVED = 5.0  # a last reading this many scales from its window's mean is a move, not noise
_NEGLIGIBLE = 0.05  # gains that sum to less, times √channels, are lost in the statistic's spread
_LARGE_GAIN = 0.25  # but one this large is always applied: its own channel would show the drift


def places(rows: int, gaps: Mapping[int, int], longest: int) -> NDArray[np.intp]:
    """Where each row lies once the gaps in time have their rows, up to ``longest`` each."""
    steps = np.ones(rows, dtype=np.intp)
    steps[list(gaps)] += np.array([min(gap, longest) for gap in gaps.values()], dtype=np.intp)
    return np.cumsum(steps) - 1


def spread(rows: Floats, where: NDArray[np.intp], length: int) -> Floats:
    """``length`` rows: the given ones ``where`` they belong, and NaN between."""
    if len(rows) == length:
        return rows
    result = np.full((length, rows.shape[1]), np.nan)
    result[where] = rows
    return result


class Bridge:
    """Turns a standardised stream with gaps into one without, in blocks of any length.

    A missing cell gets its expected value, given the window and the cells present in its row.
    It then adds nothing to the whitened d, however closely the channels are correlated.

    A channel's level may drift during a gap. When it returns, part of its surprise is put down
    to that drift, and is subtracted from all its later readings. The part is the Kalman gain
    v / (1 + v), where v is the variance of the drift. After a gap of a window or more v is
    infinite, so the gains run 1, 1/2, 1/3, ...: the new level is the mean of the new readings.
    """

    def __init__(self, model: Model, window: int) -> None:
        self._groups = [
            (part, _GroupBridge(precision, model.drift[part], window))
            for part, precision, _ in model.groups
        ]

    def fill(self, rows: Floats) -> tuple[Floats, Floats]:
        """The next rows without gaps, and the fraction of each that rests on real readings."""
        filled, lost = np.empty(rows.shape), np.zeros(len(rows))
        for part, group in self._groups:
            filled[:, part] = group.fill(rows[:, part], lost)
        return filled, 1 - lost / rows.shape[1]

    def state(self) -> dict[str, Any]:
        """What is remembered, with one column for each channel."""
        groups = [group for _, group in self._groups]
        doubts = [g.doubts.get(j, (0.0, 0, 0)) for g in groups for j in range(len(g.offset))]
        variance, gap, left = map(np.array, zip(*doubts, strict=True))
        return {
            "past": np.hstack([group.past for group in groups]),
            "offset": np.hstack([group.offset for group in groups]),
            "variance": variance,
            "gap": gap,
            "left": left,
        }

    def restore(self, fields: Fields, count: int) -> None:
        """Go on from the :meth:`state` after ``count`` rows."""
        shape = (sum(len(group.offset) for _, group in self._groups),)
        past = fields.array("past", (len(self._groups[0][1].past), *shape))
        offset, variance = (
            fields.array("offset", shape),
            fields.array("variance", shape, finite=False),
        )
        fields.require(variance >= 0, "variance", "not be negative")
        gap, left = fields.array("gap", shape, int), fields.array("left", shape, int)
        doubts = list(zip(variance.tolist(), gap.tolist(), left.tolist(), strict=True))
        for part, group in self._groups:
            group.past, group.offset, group.count = past[:, part], offset[part], count
            group.doubts = {j: doubt for j, doubt in enumerate(doubts[part]) if doubt[2] > 0}


class _GroupBridge:
    def __init__(self, precision: Floats, drift: Floats, window: int) -> None:
        self._precision, self._drift, self._window = precision, drift.tolist(), window
        self.past = np.zeros((window, len(drift)))
        self._weights = np.full(window, 1 / window)
        self.offset = np.zeros(len(drift))
        self.count = 0
        # For each channel in or after a gap: v, the gap's length, and the readings still to doubt.
        self.doubts: dict[int, tuple[float, int, int]] = {}
        self._negligible = _NEGLIGIBLE * math.sqrt(len(drift))
        self._factored: tuple[list[int], Floats, Floats] = [], precision[:0], precision[:0]

    def fill(self, rows: Floats, lost: Floats) -> Floats:
        """Fill the next rows, and add the sum of each one's gains to ``lost``."""
        w, missing = self._window, np.isnan(rows)
        stream = np.concatenate([self.past, rows])
        stream[w:][missing] = 0
        if self.count == 0:
            stream[:w] = stream[w]
        if self.doubts or missing.any():
            columns = (np.flatnonzero(missing) % rows.shape[1]).tolist()
            ends = [0, *np.cumsum(missing.sum(axis=1)).tolist()]
            for t, row in enumerate(stream[w:]):
                row -= self.offset
                absent = columns[ends[t] : ends[t + 1]]
                if absent or self.doubts:
                    returning = self._gains(absent, early=self.count + t < w)
                    if absent or returning:
                        lost[t] += self._mend(row, stream[t : t + w], absent, returning)
        else:
            stream[w:] -= self.offset
        self.past = stream[-w:].copy()
        self.count += len(rows)
        return stream[w:]

    def _gains(self, absent: list[int], early: bool) -> list[tuple[float, int]]:
        """Move on by one row. Returns (gain, channel) for those returning, largest first."""
        old, new, w = self.doubts, {}, self._window
        for j in absent:
            variance, gap, left = old.pop(j, (0.0, 0, 0))
            if early or gap + 1 >= w:
                new[j] = math.inf, gap + 1, w
            else:
                new[j] = variance + self._drift[j], gap + 1, min(left + 1, w)
        returning, total = [], 0.0
        for j, (variance, _, left) in old.items():
            gain = 1 - 1 / (1 + variance)
            returning.append((gain, j))
            total += gain
            if left > 1:
                new[j] = gain, 0, left - 1
        self.doubts = new
        if total < self._negligible and all(gain < _LARGE_GAIN for gain, _ in returning):
            return []
        return sorted(returning, reverse=True)

    def _mend(
        self, row: Floats, past: Floats, absent: list[int], returning: list[tuple[float, int]]
    ) -> float:
        """Take from ``row`` all the surprise of absent channels, and some of returning ones'.

        The Cholesky factor gives each one's surprise given the channels trusted more than it, so
        shrinking these can only shorten the whitened d.
        """
        doubted = absent + [j for _, j in returning] if returning else absent
        if doubted != self._factored[0]:
            block = self._precision.take(doubted, axis=0)
            self._factored = doubted, block, dpotrf(block.take(doubted, axis=1))[0]
        _, block, factor = self._factored
        level, last = self._weights.dot(past), past[-1]
        lag = last - level
        if lag.dot(lag) > _MOVED**2:
            np.copyto(level, last, where=np.abs(lag) > _MOVED)
        for j in absent:
            row[j] = level[j]
        surprise = dtrtrs(factor, block.dot(row - level), 0, 1)[0]
        for k, (gain, _) in enumerate(returning, len(absent)):
            surprise[k] *= gain
        excess = dtrtrs(factor, surprise)[0].tolist()
        for j, amount in zip(doubted, excess, strict=True):
            row[j] -= amount
        if returning:
            count = len(absent)
            if absent:
                # Absent relatives share an ordinary drift, or they would return out of step.
                surprise[:count] = 0
                surprise[np.abs(surprise) > _MOVED] = 0
                excess[:count] = dtrtrs(factor, surprise)[0][:count].tolist()
            self.offset[doubted] += excess
        return len(absent) + sum(gain for gain, _ in returning)
