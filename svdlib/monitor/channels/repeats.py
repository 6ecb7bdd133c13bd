"""Why a channel repeats its readings in the quiet rows: it is held, or it is coarse.

A coarse channel moves a digit at a time, and a held one by any amount.
"""

import math
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.channels.constant import ROUNDING
from svdlib.monitor.learning.calibration import EVIDENCE
from svdlib.monitor.saved.declare import Indices

FEWEST_FROZEN = 32  # repeats to speak of: real PMUs repeat a reading up to 23 times
BEYOND_LONGEST = 4  # a run must also be this many times the longest in the quiet rows,
_BEYOND_MEAN = 12  # and this many times their mean
_SHORT_HOLD = 2.5  # rows between refreshes on no clock: a real PMU can repeat half its readings
_VARIED = 12  # so many jumps, up to twice that, of nearly all different sizes are no coarse meter's
_BLIP = 2  # a channel whose usual reading lasts no longer is noisy in bursts, and not held
_FLICKERS = 0.8  # a digit flickers if this share of the jumps are the smallest,
_ALIKE = 1.05  # to within this factor for rounding
_FEW_JUMPS = 4  # but fewer jumps than this could agree so well by chance,
_EQUAL = 1.001  # and must agree to within this
_LAST_DIGIT = 0.02  # a lone jump by a power of ten is a flicker if under this share of the value
_RESTLESS = 4  # a flickering digit can rest for ever, unless it changed on more than one row in 4


class Repeats(NamedTuple):
    """What one channel's repeated readings mean."""

    frozen_after: float
    """The repeats after which it counts as frozen. Infinite for never."""
    held: bool
    one_step: bool
    """Whether it made one clean step, and is otherwise constant."""


def judge(readings: Floats, long_hold: float, short_holds: bool) -> Repeats:
    """Judge a channel that changes at least once.

    It is held if its refreshes are ``long_hold`` rows apart. Closer ones are seen often enough to
    be learned as noise, unless the statistic is upset even by ``short_holds``.
    """
    moves = np.abs(np.diff(readings))
    changes = np.flatnonzero(moves)
    jumps, runs = moves[changes], np.diff(changes, prepend=-1, append=len(moves))
    smallest = _smallest(jumps, readings[changes + 1])
    coarse, one_step = _moves_by_digits(jumps, smallest), False
    if len(jumps) == 1:
        one_step = not coarse or jumps[0] > _LAST_DIGIT * abs(readings[0])
    toggles = coarse and len(np.unique(readings)) == 2
    tick = int(np.gcd.reduce(runs[1:-1]))  # every change comes on a multiple of it

    on_a_slow_clock = len(jumps) >= EVIDENCE and tick >= long_hold and not toggles
    rests_long = runs.mean() >= long_hold and np.median(runs) > _BLIP
    held = rests_long and (on_a_slow_clock or not coarse)
    if short_holds and len(jumps) >= _VARIED:
        on_a_clock = tick > 1 and not toggles
        held = held or on_a_clock or _is_held_briefly(jumps / smallest, runs)

    may_rest_for_ever = toggles or (coarse and not held and runs.mean() >= _RESTLESS)
    limit = max(FEWEST_FROZEN, BEYOND_LONGEST * runs.max(), _BEYOND_MEAN * runs.mean())
    return Repeats(math.inf if may_rest_for_ever else limit, bool(held), bool(one_step))


def _smallest(jumps: Floats, readings: Floats) -> float:
    """The smallest jump that is more than a rounding of the reading."""
    return float(np.where(jumps > ROUNDING * np.abs(readings), jumps, jumps.max()).min())


def _moves_by_digits(jumps: Floats, smallest: float) -> bool:
    if len(jumps) == 1:
        return math.isclose(jumps[0], 10.0 ** round(math.log10(jumps[0])), rel_tol=_EQUAL - 1)
    factor = _ALIKE if len(jumps) >= _FEW_JUMPS else _EQUAL
    return bool(np.mean(jumps / factor <= smallest) >= _FLICKERS)


def _is_held_briefly(jumps: Floats, runs: Indices) -> bool:
    """Jumps of all sizes, with most readings repeated. A long rest, as at night, is not that."""
    varied = len(np.unique(np.round(jumps, 1))) >= min(len(jumps) - 2, 2 * _VARIED)
    return bool(varied and runs.mean() >= _SHORT_HOLD and np.median(runs) > 1)
