"""Where in its cycle a stream begins, judged from its first period of rows."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from svdlib._checks import Floats
from svdlib.monitor.channels.gaps import interpolated
from svdlib.monitor.saved.declare import Indices

_PARTS = 16  # rows are first compared with those this part of a period before
_SUDDEN = 7  # times the median difference of two means, which is about five deviations of noise
_MOST_TRIED = 50  # phases at once, which only saves time
_MOST_COMPARED = 8  # channels, likewise


def find_phase(rows: Floats, cycle: Floats) -> int:
    """The row of ``cycle`` at which ``rows`` begin. Both are in noise levels."""
    if len(rows) < 2:
        return 0
    strength = cycle.std(axis=0) * np.mean(~np.isnan(rows), axis=0)
    compared = np.argsort(-strength)[:_MOST_COMPARED]
    rows, cycle = rows[:, compared], cycle[:, compared]
    lag = max(len(rows) // _PARTS, 1)

    def residual(phase: int) -> Floats:
        return rows - np.roll(cycle, -phase, axis=0)[: len(rows)]

    cap = np.ptp(cycle, axis=0) + _SUDDEN

    def capped_misfit(phase: int) -> float:
        """A step larger than the cycle adds the same to this at every phase."""
        left = residual(phase)
        errors = (np.abs(left[by:] - left[:-by]) for by in (1, lag))
        return sum(float(np.nansum(np.minimum(error, cap) ** 2)) for error in errors)

    shortlist = [np.argsort(_misfit(rows, cycle, by))[:_MOST_TRIED] for by in (1, lag)]
    phase = min(np.concatenate(shortlist).tolist(), key=capped_misfit)

    # Between any steps and spikes, the levels themselves place a smooth cycle more closely.
    rough = interpolated(residual(phase))
    stretches = _stretches(rough, lag)
    edge = 2 * _SUDDEN * np.median(np.abs(np.diff(rough, axis=0)), axis=0)  # noise is never that

    def fine_misfit(phase: int) -> tuple[int, float]:
        """An edge of the cycle must stay in its place, even if it lies close to a step."""
        left = residual(phase)
        return int(np.sum(np.abs(np.diff(left, axis=0)) > edge)), _scatter(left, stretches)

    stride = -(-lag // _MOST_TRIED)
    for shifts in range(0, lag + 1, stride), range(stride):
        nearest_first = [phase + sign * shift for shift in shifts for sign in (1, -1)]
        phase = min(nearest_first, key=fine_misfit)
    return phase % len(cycle)


def _misfit(rows: Floats, cycle: Floats, lag: int) -> Floats:
    """For each phase, the squared error of the differences over ``lag`` rows, less a constant.

    A step spoils few of those, and it counts for no more than the cycle's own largest.
    """
    wanted = np.roll(cycle, -lag, axis=0) - cycle
    largest = np.abs(wanted).max(axis=0)
    seen = np.clip(rows[lag:] - rows[:-lag], -largest, largest)

    def slid_along(fixed: Floats, moving: Floats) -> Floats:
        spectrum = np.fft.rfft(fixed, len(cycle), axis=0).conj() * np.fft.rfft(moving, axis=0)
        return np.fft.irfft(spectrum.sum(axis=1), len(cycle))

    present = np.where(np.isnan(seen), 0.0, 1.0)
    return slid_along(present, wanted**2) - 2 * slid_along(np.nan_to_num(seen), wanted)


def _stretches(y: Floats, longest: int) -> Indices:
    """A number for each cell, which changes wherever its channel moves suddenly."""
    sudden = np.zeros(y.shape, dtype=bool)
    for span in (span for span in (1, 4, 16) if span <= longest and span < len(y)):
        means = uniform_filter1d(y, span, axis=0)
        sizes = np.abs(means[span:] - means[:-span])
        first = (span + 1) // 2
        sudden[first : first + len(sizes)] |= sizes > _SUDDEN * np.median(sizes, axis=0)
    return np.cumsum(sudden, axis=0)


def _scatter(y: Floats, stretches: Indices) -> float:
    """How far the cells lie from the means of their stretches, as a log-likelihood would count."""
    total = 0.0
    for column, stretch in zip(y.T, stretches.T, strict=True):
        seen = ~np.isnan(column)
        column, stretch = column[seen], stretch[seen]
        means = np.bincount(stretch, column) / np.maximum(np.bincount(stretch), 1)
        total += np.log1p(np.sum((column - means[stretch]) ** 2))
    return float(total)
