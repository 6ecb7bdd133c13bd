"""Channels whose next step is known: a simulator's ramps and cycles, totals, turning angles.

A detector takes their steady motion for noise, and would miss a change that is smaller than it.
"""

import re
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.saved.storage import Fields

_ORDER = 4  # earlier steps to predict from: enough for a ramp and two sinusoids
_EXACT = 3e-3  # of a usual step: an error this small is the rounding of printed digits
_OFF = 10  # a departure is this many times that, which leaves room for a digit fewer
_PERIODS = 3  # a flickering digit may repeat its pattern once by chance, but hardly twice
_LEAST_STEPS = 24  # to fit five numbers to, or for a total to have not fallen in
_LEAST_RISES = 8  # fewer could be a slow drift, coarsely measured
_RATE_CHANGE = 4  # a total's step changes by this many times the most that it did in the quiet rows
_DIGIT = 1.5  # of a coarse counter's step: at a steady rate, rounding moves a step by just one
_STEADY = 0.5  # steps within this share of their size hide a jump from the detectors by their drift
_RESET = 0.5  # a total that falls below this share of its reading was reset, or rolled over
# A phase angle also rises steadily while the frequency is high, and only its name can tell.
_ANGLE = re.compile(r"(?<![a-z])(ang|deg|rad\b|theta)|angle|°", re.I)


class Courses(NamedTuple):
    """Each step is ``constant`` plus ``weights`` times the steps ``lags`` rows before it."""

    columns: NDArray[np.intp]
    lags: NDArray[np.intp]
    weights: Floats
    constant: Floats
    tolerance: Floats
    """Negative for a total that runs downwards, as exported energy or a credit does."""
    total: NDArray[np.bool_]

    @classmethod
    def learn(cls, quiet: Floats, names: tuple[str, ...]) -> Self:
        found = {}
        with np.errstate(all="ignore"):
            steps = np.diff(quiet, axis=0)
            sizes = np.nan_to_num(np.abs(steps))
            largest, known = sizes.max(axis=0), np.sum(~np.isnan(steps), axis=0)
            usable = (known >= _LEAST_STEPS) & (largest > 0) & (largest < np.finfo(float).max)
            # Noise is neither smooth nor repeats its largest step, so it costs no closer look.
            smooth = np.nansum(np.abs(np.diff(steps, axis=0)), axis=0) < sizes.sum(axis=0)
            recurs = np.sum(sizes >= largest * (1 - _EXACT), axis=0) >= _PERIODS
            sign = np.where(np.sum(steps < 0, axis=0) > np.sum(steps > 0, axis=0), -1, 1)
            onward = steps * sign
            one_way = np.sum(onward > 0, axis=0) >= _LEAST_RISES
            one_way &= ~_falls(quiet * sign).any(axis=0)
            one_way &= np.sum(onward < 0, axis=0) * _LEAST_STEPS <= known
            for j in np.flatnonzero(usable & (smooth | recurs | one_way)).tolist():
                unit = float(sizes[:, j].sum() / np.count_nonzero(sizes[:, j]))
                z = steps[:, j] / unit
                total = one_way[j] and not (names and _ANGLE.search(names[j]))
                total = total and not np.nanmin(quiet[1:, j]) < 0 < np.nanmax(quiet[1:, j])
                if rule := (recurs[j] and _period(z)) or (smooth[j] and _recurrence(z)):
                    coarse = total and (z == 0).any()  # a ramp never rests, but a counter does
                    slack = _DIGIT if coarse else _OFF * _EXACT
                    found[j] = *rule[:2], rule[2] * unit, slack * unit, coarse
                elif total or one_way[j] and np.nanmax(z) - np.nanmin(z) < _STEADY:
                    most = np.abs(np.diff(steps[onward[:, j] >= 0, j])).max()
                    # A real angle has glitches, so its jump must also outdo a whole usual step.
                    least = _OFF * _EXACT * unit if total else unit
                    found[j] = *_repeat(1), max(_RATE_CHANGE * most, least), total
        lags, weights, constant, tolerance, total = (
            [r[k] for r in found.values()] for k in range(5)
        )
        return cls(
            np.array(list(found), dtype=np.intp),
            np.array(lags, dtype=np.intp).reshape(-1, _ORDER),
            np.array(weights, dtype=float).reshape(-1, _ORDER),
            np.array(constant, dtype=float),
            np.array(tolerance, dtype=float) * np.where(total, sign[list(found)], 1),
            np.array(total, dtype=bool),
        )

    @classmethod
    def load(cls, fields: Fields, channels: int) -> Self:
        columns = fields.columns("columns", channels)
        lags = fields.positive("lags", (len(columns), None), int)
        return cls(
            columns,
            lags,
            fields.array("weights", lags.shape),
            fields.array("constant", columns.shape),
            fields.array("tolerance", columns.shape, finite=False),
            fields.array("total", columns.shape, bool),
        )


Rule = tuple[Any, Any, float]


def _repeat(lag: int) -> Rule:
    return np.full(_ORDER, lag), np.eye(_ORDER)[0], 0.0


def _period(z: Floats) -> Rule | None:
    """The rule of steps that repeat exactly, in any shape."""
    most = len(z) // _PERIODS
    peak = int(np.nan_to_num(np.abs(z[:most])).argmax())
    for lag in 1 + np.flatnonzero(np.abs(z[peak + 1 : peak + most + 1] - z[peak]) <= _EXACT):
        error = np.abs(z[lag:] - z[:-lag])
        if not (error > _EXACT).any() and np.sum(error <= _EXACT) >= len(z) / 2:
            return _repeat(int(lag))
    return None


def _recurrence(z: Floats) -> Rule | None:
    """The rule of steps that follow from the last few, as a sinusoid's do whatever its period."""
    rows = sliding_window_view(z, _ORDER + 1)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < _LEAST_STEPS:
        return None
    inputs = np.column_stack([rows[:, :-1], np.ones(len(rows))])
    fit = np.linalg.lstsq(inputs, rows[:, -1])[0]
    # Large weights would fit one odd step, and magnify every later rounding.
    exact = np.abs(inputs @ fit - rows[:, -1]).max() <= _EXACT and np.abs(fit).max() < 2**_ORDER
    return (np.arange(_ORDER, 0, -1), fit[:-1], fit[-1]) if exact else None


def _falls(rows: Floats) -> NDArray[np.bool_]:
    """Which of the rows after the first fall as no total does."""
    return (rows[1:] < rows[:-1]) & ((rows[1:] > _RESET * rows[:-1]) | (rows[1:] < 0))


class Follower:
    """Finds the first row at which each channel leaves its course."""

    def __init__(self, courses: Courses) -> None:
        self._courses, self._reach = courses, courses.lags.max(axis=1, initial=0) + 1
        self._past = np.full((self._reach.max(initial=0), len(courses.columns)), np.nan)
        self.departed = np.full(len(courses.columns), -1)
        self.fell = np.zeros(len(courses.columns), dtype=bool)  # and so was no total after all

    def follow(self, block: Floats, first: int) -> None:
        """Take the rows from ``first`` on."""
        columns, lags, weights, constant, tolerance, total = self._courses
        sign, tolerance = np.sign(tolerance), np.abs(tolerance)
        if (self.fell | ~total & (self.departed >= 0)).all():
            return
        rows, kept = np.vstack([self._past, block[:, columns]]), len(self._past)
        now, each = np.arange(kept, len(rows))[:, None], np.arange(len(columns))
        with np.errstate(all="ignore"):
            steps = np.diff(rows, axis=0, prepend=np.nan)
            steps[(steps * sign < 0) & total] = np.nan  # a reset is no change of rate
            error = steps[kept:] - constant
            for lag, weight in zip(lags.T, weights.T, strict=True):
                error -= weight * steps[now - lag, each]
        # A gap in time is not filled to its true length, so no rule may reach across a gap.
        holes = np.isnan(rows).cumsum(axis=0)
        off = (np.abs(error) > tolerance) & (holes[kept:] == holes[now - self._reach, each])
        new = off.any(axis=0) & (self.departed < 0)
        self.departed[new] = first + off.argmax(axis=0)[new]
        self.fell |= total & _falls(rows[kept - 1 :] * sign).any(axis=0)
        self._past = rows[-kept:].copy()

    def state(self) -> dict[str, Any]:
        return {"past": self._past, "departed": self.departed, "fell": self.fell}

    def restore(self, fields: Fields) -> None:
        self._past = fields.array("past", self._past.shape, finite=False)
        self.departed = fields.array("departed", self.departed.shape, int)
        self.fell = fields.array("fell", self.fell.shape, bool)
