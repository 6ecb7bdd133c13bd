"""A first look at the quiet rows: which channels can be used, in what units, without spikes."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from svdlib import _checks, _labels
from svdlib._checks import Floats
from svdlib.monitor.channels import gaps
from svdlib.monitor.channels.courses import Courses
from svdlib.monitor.channels.held import Holds
from svdlib.monitor.channels.watch import ROUNDING, Habits
from svdlib.monitor.learning.calibration import EVIDENCE, most_strays
from svdlib.monitor.learning.whitening import standardise

_LEAST_ROWS = 32  # four for each fold of the cross-validation
_READINGS = 24, 100  # a channel needs a tenth of the rows, within these: a scale to 15% or 7%
_USUAL_STEP = 0.8, 1.81  # eight in ten steps of Gaussian noise are under 1.81 deviations
_SPIKE = 8  # noise levels from the running median: Gaussian noise never gets there
_SPLASH = 3  # in a spike's row, cells this far out are taken to be part of it
_AT_AN_END = 10  # a jump in an end row need not come back, so it must be this much grosser
_HOLD = 8  # rows between refreshes. A shorter hold is seen often enough to be learned as noise
_SHORT_HOLD = 2.5  # the same for short holds on no clock: a real PMU can repeat half its readings
_VARIED = 12  # so many jumps, up to twice that, of nearly all different sizes are no coarse meter's
_BLIP = 2  # a channel whose usual reading lasts no longer is noisy in bursts, and not held
_DIGIT = 0.8, 1.05  # a digit flickers if 8 jumps in 10 are the smallest, but for 5% of rounding
_FEW_JUMPS = 4  # but fewer jumps than this could agree to 5% by chance, and must agree exactly
_LAST_DIGIT = 0.02  # a lone jump by a power of ten is a flicker if under this share of the value
_PATIENCE = 16, 32  # the fewest missing rows, and repeats, to speak of: real PMUs repeat up to 23
_LONGER = 4, 12  # a spell must also outlast the quiet rows' longest, and their mean, so many times
_LIVELY = 4  # a flickering digit can rest for ever, unless it changed on more than one row in 4
_NOISELESS = 1e-6, 1e-3  # a noiseless channel's unit: a share of its value, or if that is 0, fixed
_CLEAR = 3  # noise of m channels is about √m long, and under √m + 3: a held channel's jump is that


class Quiet(NamedTuple):
    """Quiet rows, ready to learn from. The first five fields cover only the columns in use."""

    y: Floats
    """The columns in use, less ``centre``, over ``unit``. Gaps and spikes are NaN. Held and
    noiseless channels are 0, as they are later until they really move."""
    columns: NDArray[np.intp]
    centre: Floats
    unit: Floats
    floor: Floats
    """The least variance to grant any contrast of ``y``, so that a flickering digit is no alarm."""
    spikes: list[int]
    set_aside: dict[int, str]
    habits: Habits
    names: tuple[str, ...]
    places: NDArray[np.intp]
    """The row of ``y`` of each row given. They differ after a recording's gaps in time."""


def least_rows(window: int) -> int:
    """One window to start the statistic, and two more to learn from."""
    return window + max(2 * window, _LEAST_ROWS)


def survey(quiet: Any, window: int, memory: int | None = None, short_holds: bool = False) -> Quiet:
    """Check and prepare what ``fit`` is given.

    The statistic needs ``window`` rows before it, and may use ``memory``, if that is more. One that
    compares neighbouring rows is upset even by ``short_holds``, which an average would smooth over.
    """
    given = _labels.table("quiet", quiet)
    values = _checks.with_gaps("quiet", given.values)
    places = gaps.places(len(values), given.gaps or {}, memory or window)
    values = gaps.spread(values, places, int(places.max(initial=-1)) + 1)
    needed, channels = _readings_needed(values, window, memory is None), values.shape[1]

    level, centre, unit, quantum = np.full((4, channels), np.nan)
    constant, enough, held, lone = np.zeros((4, channels), dtype=bool)
    patience = np.full((2, channels), np.inf)
    hold = max(_HOLD, window / 2)
    for j, rows, v in _readings(values):
        level[j], constant[j] = v[0], np.isclose(v, v[0], rtol=ROUNDING, atol=0).all(axis=0)
        enough[j] = np.sum((np.diff(rows, axis=0) <= window) & (rows[1:] >= window), 0) >= needed
        centre[j], unit[j], quantum[j] = _measure(v)
        absences = np.diff(places.searchsorted(rows), axis=0, prepend=-1, append=len(places)) - 1
        patience[0, j] = np.maximum(_PATIENCE[0], _LONGER[0] * absences.max(axis=0))
        patience[1, j], held[j], lone[j] = _repeats(v, quantum[j], hold, short_holds)

    used = enough & ~constant
    # With no noise anywhere, this is a simulator's output, in which any move is news.
    if (lone | constant | np.isnan(level)).all():
        constant, used, held = constant | lone, enough, np.zeros_like(held)
    if not used.any():
        raise ValueError(
            f"no channel to learn from: in the quiet rows {constant.sum()} are constant and "
            f"{np.sum(~constant)} have too few readings (a channel needs {needed} "
            f"that follow another within the window)"
        )
    patience[1, constant | ~used], level[~constant] = np.inf, np.nan
    holds = Holds.learn(values, np.flatnonzero(held & used))
    courses = Courses.learn(np.where(used & ~constant, values, np.nan), given.names)

    unit[constant] = np.where(level, _NOISELESS[0] * np.abs(level), _NOISELESS[1])[constant]
    unit[holds.columns] = holds.jump / (math.sqrt(used.sum()) + _CLEAR)
    columns, still = np.flatnonzero(used), (held | constant)[used]
    y = standardise(values.take(columns, axis=1), centre[used], unit[used])
    y[:, still] *= 0
    return Quiet(
        y=y,
        columns=columns,
        centre=centre[used],
        unit=unit[used],
        floor=np.where(still, 1, (quantum[used] / unit[used] / 2) ** 2),
        spikes=_blank_spikes(y, most_strays(len(y))),
        set_aside={
            j: "constant" if constant[j] else "too few readings"
            for j in np.flatnonzero(~used).tolist()
        },
        habits=Habits(level, patience, holds, courses),
        names=given.names,
        places=places,
    )


def _readings_needed(quiet: Floats, window: int, chosen: bool) -> int:
    rows = int(np.sum(~np.isnan(quiet).all(axis=1)))
    if rows < least_rows(window):
        who, other = (f"window {window}", " or use a shorter window") if chosen else ("fit", "")
        raise ValueError(
            f"too few quiet rows: {who} needs at least {least_rows(window)} rows "
            f"with readings, got {rows}; give more rows{other}"
        )
    return int(np.clip(rows // 10, *_READINGS))


def _readings(y: Floats) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], Floats]]:
    """Columns with equally many readings (two or more), the rows of those, and their values."""
    present = ~np.isnan(y)
    counts = present.sum(axis=0)
    for count in np.unique(counts[counts > 1]):
        columns = np.flatnonzero(counts == count)
        rows = np.nonzero(present.T[columns])[1].reshape(-1, count).T
        yield columns, rows, y[rows, columns]


def _measure(v: Floats) -> tuple[Floats, Floats, Floats]:
    """Each channel's centre, a rough noise level that ignores spikes, and its smallest step."""
    steps = np.abs(np.diff(v, axis=0))
    real = np.where(steps > ROUNDING * np.abs(v[1:]), steps, steps.max(axis=0))
    usual = np.quantile(steps, _USUAL_STEP[0], axis=0) / _USUAL_STEP[1]
    return np.median(v, axis=0), np.maximum(usual, real.min(axis=0)), real.min(axis=0)


def _repeats(v: Floats, quantum: Floats, hold: float, short: bool) -> tuple[Floats, Any, Any]:
    """How many repeats mean frozen; whether a channel is held; whether it made one clean step.

    A coarse channel repeats too. But it moves a digit at a time, and a held one by any amount.
    """
    patience, (held, lone) = (
        np.full(v.shape[1], float(_PATIENCE[1])),
        np.zeros((2, v.shape[1]), bool),
    )
    steps = np.abs(np.diff(v, axis=0))
    repeats = np.sum(steps == 0, axis=0)
    for k in np.flatnonzero((repeats * _LONGER[0] >= _PATIENCE[1]) & (quantum > 0)):
        changes = np.flatnonzero(steps[:, k])
        jumps, spells = steps[changes, k], np.diff(changes, prepend=-1, append=len(steps))
        if len(jumps) == 1:
            coarse = math.isclose(jumps[0], 10.0 ** round(math.log10(jumps[0])), rel_tol=1e-3)
            lone[k] = not coarse or jumps[0] > _LAST_DIGIT * abs(v[0, k])
        else:
            alike = _DIGIT[1] if len(jumps) >= _FEW_JUMPS else 1 + 1e-3
            coarse = np.mean(jumps <= alike * quantum[k]) >= _DIGIT[0]
        # Coarse or not, a channel that changes only on a clock's ticks is held. Unless it toggles.
        ticks = len(jumps) >= EVIDENCE and np.gcd.reduce(spells[1:-1]) >= hold
        toggles = coarse and len(np.unique(v[:, k])) == 2
        held[k] = not coarse or (ticks and not toggles)
        held[k] &= spells.mean() >= hold and np.median(spells) > _BLIP
        if short and len(jumps) >= _VARIED:
            sizes = len(np.unique(np.round(jumps / quantum[k], 1)))
            varied = sizes >= min(len(jumps) - 2, 2 * _VARIED) and spells.mean() >= _SHORT_HOLD
            held[k] |= varied or (np.gcd.reduce(spells[1:-1]) > 1 and not toggles)
        patience[k] = max(patience[k], _LONGER[0] * spells.max(), _LONGER[1] * spells.mean())
        if toggles or (coarse and not held[k] and spells.mean() >= _LIVELY):
            patience[k] = np.inf
    return patience, held, lone


def _blank_spikes(y: Floats, most: int) -> list[int]:
    """Turn the spikes of up to ``most`` rows into missing cells, and return those rows."""
    height = np.zeros(y.shape)
    for j, rows, v in _readings(y):
        height[rows, j] = np.abs(v - median_filter(v, (5, 1), mode="mirror"))
    height[[0, -1]] /= _AT_AN_END
    limit = max(_SPIKE, 2 * np.sort(height.max(axis=1))[-most - 1])
    rows = np.flatnonzero(height.max(axis=1) > limit)
    y[rows] = np.where(height[rows] > _SPLASH, np.nan, y[rows])
    return rows.tolist()
