"""Taking a daily or weekly cycle out of the channels that follow one.

Each period is expected to look like the few before it. A *shape* is a period's readings less their
running mean over one period, so that the level drops out and the cycle stays. The expected cycle is
a mean of the latest shapes, in which those that stand apart count for little. So a step leaves no
echo a period later, and a new shape is adopted once it is in the majority.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.ndimage import uniform_filter1d

from svdlib._checks import Floats
from svdlib.monitor.channels.gaps import interpolated
from svdlib.monitor.channels.phase import find_phase
from svdlib.monitor.learning.whitening import standardise
from svdlib.monitor.saved.declare import ANY_FLOAT, POSITIVE, Array, Columns, Indices, require

KEPT_SHAPES = 5  # two may then hold a change, such as the start and the end of an outage


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycle:
    """The cycle of some channels, as the quiet rows showed it."""

    columns: Annotated[Indices, Columns("cyclic")]
    centre: Annotated[Floats, Array(float, "cyclic")]
    unit: Annotated[Floats, Array(float, "cyclic", must=POSITIVE)]
    shapes: Annotated[Floats, Array(float, None, "period", "cyclic")]
    """Of the last few periods, oldest first, in units of ``unit``."""

    @property
    def period(self) -> int:
        return self.shapes.shape[1]

    def loaded(self) -> None:
        require(self.shapes.size > 0, "shapes", "not be empty")


def shape_of(rows: Floats, before: Floats | None) -> Floats:
    """The shape of one period of rows without gaps, given the period ``before``, if any."""
    if before is None:
        return rows - rows.mean(axis=0)
    return rows - before.mean(axis=0) - np.cumsum(rows - before, axis=0) / len(rows)


def expected(shapes: Floats) -> Floats:
    """The cycle that should follow these shapes, which are in the order of time."""
    count, period, channels = shapes.shape
    apart = np.square(shapes - np.median(shapes, axis=0)).reshape(-1, channels)
    # Averaged over a period, so that the weights change slowly and make no step of their own.
    apart = uniform_filter1d(apart, period, axis=0).reshape(count, period, channels)
    apart = np.maximum(apart, np.finfo(float).eps)
    # All channels get the same weights, so that the noise they share still cancels between them.
    worst = np.max(apart / np.median(apart, axis=0), axis=2, keepdims=True)
    weights = np.square(worst.min(axis=0) / worst)
    return np.sum(weights * shapes, axis=0) / weights.sum(axis=0)


class CycleRemover:
    """Subtracts the expected cycle. It finds the phase in the first rows that it is given."""

    _shapes: Annotated[Floats | None, Array(float, None, "period", "cyclic")]
    """The latest shapes, which begin where the stream did. None until the phase is found."""
    _before: Annotated[Floats | None, Array(float, "period", "cyclic")]
    """The last whole period of rows, with its gaps filled."""
    _current: Annotated[Floats, Array(float, must=ANY_FLOAT)]
    _done: int
    """The rows of the period that is going on, and how many of them have come."""

    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        self._shapes = self._before = None
        self._current, self._done = np.full(cycle.shapes.shape[1:], np.nan), 0
        self._expected = np.zeros(self._current.shape)

    def loaded(self) -> None:
        require(0 <= self._done < self._cycle.period, "done", "be less than the period")
        if self._shapes is not None:
            require(len(self._shapes) > 0, "shapes", "not be empty")
            self._expected = expected(self._shapes)

    def clean(self, rows: Floats) -> Floats:
        """The next rows without the cycle. The first call should bring a whole period."""
        cycle = self._cycle
        readings = standardise(rows[:, cycle.columns], cycle.centre, cycle.unit)
        if self._shapes is None:
            phase = find_phase(readings[: cycle.period], expected(cycle.shapes))
            in_time = cycle.shapes.reshape(-1, len(cycle.columns))
            self._shapes = np.roll(in_time, -phase, axis=0).reshape(cycle.shapes.shape)
            self._expected = expected(self._shapes)

        result, first = rows.copy(), 0
        while first < len(rows):
            count = min(len(rows) - first, cycle.period - self._done)
            new, part = slice(first, first + count), slice(self._done, self._done + count)
            self._current[part] = readings[new]
            result[new, cycle.columns] -= self._expected[part] * cycle.unit
            first, self._done = first + count, self._done + count
            if self._done == cycle.period:
                self._shapes = self._with_new_shape(self._shapes)
                self._expected, self._done = expected(self._shapes), 0
        return result

    def _with_new_shape(self, shapes: Floats) -> Floats:
        rows = self._expected + interpolated(self._current - self._expected)
        shape = shape_of(rows, self._before)
        unseen = np.isnan(self._current).all(axis=0)
        if self._before is not None:
            rows[:, unseen] = self._before[:, unseen]
        shape[:, unseen] = self._expected[:, unseen]
        self._before = rows
        return np.concatenate([shapes[1 - KEPT_SHAPES :], shape[None]])
