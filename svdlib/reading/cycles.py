"""A sampled waveform, described one cycle at a time.

A sine wave's samples swing so far that a sag is lost among them. Its size and phase hold still.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.reading.array_types import Complexes, Integers
from svdlib.reading.recording import Recording

QUANTITIES = ("RMS", "phase", "distortion", "mean")
"""What is kept of each channel in each cycle, all in the channel's own unit."""

_HARMONICS = 25  # higher ones are small, and leak little into the fundamental
_UNSEEN = 0.35  # rows that leave more of a cycle unseen, in one piece, do not show its size
_NEARLY_WHOLE = 0.98  # of a cycle: an error in the frequency may take the rest from the last one
_ROWS_FOR_RESOLUTION = 10_000  # enough to hold two neighbouring levels
# How firmly the last cycle's terms are held, against a weight of 1 for a row. The mean and the
# fundamental give way first, so that they take up whatever too few rows cannot tell apart. With
# rows missing, harmonics that were held only lightly would magnify the noise.
_HOLD_MAIN_TERMS, _HOLD_HARMONICS, _HOLD_HARMONICS_IN_GAPS = 1e-6, 1e-2, 1.0
_MAIN_TERMS = 3  # the mean, and the fundamental's real and imaginary parts; harmonics follow


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycles(Recording):
    """A recording with one row per cycle, and a column for each channel and quantity."""

    first: Integers
    """The file's row on which each cycle begins."""
    last: Integers
    """The file's row on which each cycle ends. Its time is the cycle's."""
    resolution: Floats
    """For each channel of the file, one count of its converter. 0 if the readings show none."""


class Fit(NamedTuple):
    """The result of :func:`fit_cycles`, with a row for each cycle and a column for each channel."""

    number: Integers
    """Which cycle this is, counting those lost in gaps."""
    first: Integers
    """The row on which it begins."""
    last: Integers
    """The row on which it ends."""
    phasor: Complexes
    """The fundamental's RMS and phase."""
    distortion: Floats
    """The RMS of all but the fundamental and the mean."""
    mean: Floats

    def turns(self) -> Complexes:
        """Each phasor times the conjugate of the last: its angle is how far the phase moved."""
        turns = np.full(self.phasor.shape, np.nan, dtype=complex)
        follows = np.flatnonzero(np.diff(self.number) == 1)
        turns[follows + 1] = self.phasor[follows + 1] * self.phasor[follows].conj()
        return turns


def fit_cycles(y: Floats, phase: Floats, step: float | None = None) -> Fit:
    """Fit a mean and harmonics to each cycle of ``y``, given each row's phase in cycles.

    Least squares is exact however many rows a cycle has, where a plain sum would ripple. What a
    cycle's rows leave open, because some are missing, is taken from the cycle before. ``step`` is
    the phase from row to row where the rows are densest; by default, the usual one.
    """
    step = step or float(np.median(np.diff(phase)))
    cycle = np.floor(phase + step / 10)  # a whole number of rows per cycle then stays whole
    first = np.flatnonzero(np.diff(cycle, prepend=-1))
    stop = np.append(first[1:], len(y))
    below_nyquist = int((1.01 / step - 1) / 2)
    orders = 1 + np.arange(np.clip(below_nyquist, 1, _HARMONICS))
    usual_hold, gap_hold = _hold(orders, _HOLD_HARMONICS), _hold(orders, _HOLD_HARMONICS_IN_GAPS)
    channels = y.shape[1]
    all_at_once, one_by_one = [slice(None)], [slice(j, j + 1) for j in range(channels)]

    # Measured from its first reading, a constant channel gives exact zeros.
    origin = y[np.isfinite(y).argmax(axis=0), np.arange(channels)]
    terms = np.zeros((len(usual_hold), channels))  # as of the last cycle fitted
    main_terms = np.full((len(first), _MAIN_TERMS, channels), np.nan)
    other_power = np.full((len(first), channels), np.nan)
    for k in range(len(first)):
        rows = slice(max(first[k] - 1, 0), stop[k])
        at = phase[rows] - cycle[first[k]]
        share = np.clip(np.minimum(at + step, 1 - at) / step, 0, 1)  # a row on a border is split
        basis = np.ones((len(at), len(terms)))
        basis[:, 1:] = np.exp(-2j * math.pi * np.outer(at, orders)).view(float)
        misfit = y[rows] - origin - basis @ terms
        seen = np.isfinite(misfit)
        for group in all_at_once if seen.all() else one_by_one:
            present = seen[:, group][:, 0]
            if not _shows_a_cycle(at[present], step):
                continue
            hold = gap_hold if k > 0 and not present.all() else usual_hold
            used, weights, target = basis[present], share[present], misfit[present, group]
            weighted = used.T * weights
            change = np.linalg.solve(weighted @ used + hold, weighted @ target)
            terms[:, group] += change
            unfitted = weights @ (target - used @ change) ** 2 / weights.sum()
            main_terms[k, :, group] = terms[:_MAIN_TERMS, group]
            other_power[k, group] = unfitted + np.sum(terms[_MAIN_TERMS:, group] ** 2, axis=0) / 2
    mean, real, imaginary = main_terms.transpose(1, 0, 2)
    return Fit(
        number=cycle[first].astype(np.intp),
        first=first,
        last=stop - 1,
        phasor=(real + 1j * imaginary) / math.sqrt(2),
        distortion=np.sqrt(other_power),
        mean=mean + origin,
    )


def _hold(orders: Integers, on_harmonics: float) -> Floats:
    """The penalty on changing each term from the last cycle's."""
    return np.diag([_HOLD_MAIN_TERMS] * _MAIN_TERMS + [on_harmonics] * 2 * (len(orders) - 1))


def _shows_a_cycle(at: Floats, step: float) -> bool:
    """Whether readings at these phases are spread well enough around the cycle."""
    inside = at[at > -step / 10]
    if len(inside) < _MAIN_TERMS:
        return False
    return bool(np.diff(inside, append=inside[0] + 1).max() <= max(_UNSEEN, 2 * step))


def cycle_names(channels: list[str]) -> list[str]:
    """The names of the columns of :class:`Cycles`."""
    return [f"{name}: {quantity} by cycle" for name in channels for quantity in QUANTITIES]


def channels_behind(names: Sequence[str]) -> list[str]:
    """The inverse of :func:`cycle_names`. Empty if it did not make these names."""
    channels = [name.rpartition(": ")[0] for name in names[:: len(QUANTITIES)]]
    return channels if cycle_names(channels) == list(names) else []


def as_cycles(recording: Recording, fit: Fit, notes: list[str]) -> Cycles:
    """The fit as a recording. A last cycle that the file cuts short is left out."""
    turns = fit.turns()
    # As a length, not an angle, the phase's move is no noisier in a deep sag than before it.
    moves = np.sqrt(np.abs(turns)) * np.angle(turns)
    moves[0] = moves[1]  # left missing, it would blunt a detector over a fault record's few cycles
    values = np.stack([np.abs(fit.phasor), moves, fit.distortion, fit.mean], axis=2)
    lengths = fit.last - fit.first + 1
    last_is_cut_short = lengths[-1] < _NEARLY_WHOLE * lengths[-4:-1].min()
    whole = slice(-1) if last_is_cut_short else slice(None)
    skips = np.diff(fit.number[whole]) - 1
    notes = recording.notes + notes
    empty = fit.first[whole][np.isnan(fit.mean[whole]).all(axis=1)]
    if len(empty):
        notes.append(
            f"cycles with too few readings to fit are left empty: {len(empty):,}, "
            f"the first at row {empty[0]}"
        )
    known_as, own_names = list(recording._aliases), list(recording._aliases.values())
    trigger = None
    if recording.trigger is not None:
        trigger = int(np.searchsorted(fit.last, recording.trigger))
    return Cycles(
        values=values.reshape(len(values), -1)[whole],
        channels=cycle_names(recording.channels),
        times=None if recording.times is None else recording.times[fit.last[whole]],
        gaps={int(k) + 1: int(skips[k]) for k in np.flatnonzero(skips)},
        notes=notes,
        first=fit.first[whole],
        last=fit.last[whole],
        resolution=np.array([_resolution(y) for y in recording.values[:_ROWS_FOR_RESOLUTION].T]),
        trigger=trigger,
        _aliases=dict(zip(cycle_names(known_as), cycle_names(own_names), strict=True)),
    )


def _resolution(readings: Floats) -> float:
    """The least distance between two readings, if all other distances are multiples of it."""
    distances = np.diff(np.unique(readings[np.isfinite(readings)]))
    if not len(distances):
        return 0.0
    counts = distances / distances.min()
    return float(distances.min()) if np.allclose(counts, np.rint(counts), atol=0.1) else 0.0
