"""Telling a sampled waveform of the mains from other recordings, and finding its frequency."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.reading import rates
from svdlib.reading.array_types import Mask, are_clock_times, are_numbers
from svdlib.reading.cycles import Cycles, Fit, as_cycles, fit_cycles
from svdlib.reading.recording import Recording

_LOWEST_MAINS, _HIGHEST_MAINS = 45.0, 66.0  # hertz: 50 or 60, give or take a tenth
_SLOWEST_TONE = 15.0  # hertz: below the 16.7 of railways, and above the swings of a grid
_UNITS_PER_SECOND = 1, 1e3, 1e6, 1e9  # a time that is a plain number may be in s, ms, µs or ns
_FEWEST_PER_CYCLE = 3.5  # rows; the coarsest relays record four
_SHORTEST_TONE = 4  # cycles
_FEWEST_STAMPS = 20  # fewer distinct stamps do not show the sampling rate to within 5%
_OPENING_CELLS, _OPENING_CYCLES = 2**21, 100  # enough to know a waveform by, and quick to look at


class _Clock(NamedTuple):
    """One way to time the rows."""

    at: Floats
    """Each row's time, from 0."""
    timed: bool = False
    """Whether that is in the file's unit of time. If not, it is in rows."""
    in_seconds: bool = False
    """Whether that unit is known to be the second."""

    def within(self, rows: slice) -> "_Clock":
        return self._replace(at=self.at[rows] - self.at[rows.start])


class _Tone(NamedTuple):
    frequency: float
    """In cycles per unit of the clock."""
    channel: int
    """The one that shows it best."""


class _Attempt(NamedTuple):
    """The cycles as one clock gives them."""

    fit: Fit
    roughness: float
    notes: list[str]


class _Spectrum(NamedTuple):
    frequencies: Floats
    power: Floats
    """For each frequency and channel."""
    rows: Floats
    """The evenly spaced rows that gave it."""


@contextmanager
def allowing_empty_channels() -> Iterator[None]:
    """Silence NumPy's warnings about the means and medians of channels with no readings."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def read_by_cycle(recording: Recording) -> Cycles:
    """The recording by the cycle: of the mains if they are there, else of its strongest tone."""
    cycles = find_cycles(recording) or find_cycles(recording, any_tone=True)
    if cycles is None:
        raise ValueError(
            f"no channel holds a waveform: a steady tone, for {_SHORTEST_TONE} cycles or more, "
            f"with about {math.ceil(_FEWEST_PER_CYCLE)} rows or more per cycle"
        )
    return cycles


@allowing_empty_channels()
def find_cycles(recording: Recording, any_tone: bool = False) -> Cycles | None:
    """The recording by the cycle if it holds a waveform of the mains, else None.

    ``any_tone`` takes the strongest tone for the waveform, whatever its frequency and shape.
    """
    if len(recording.values) < _FEWEST_PER_CYCLE * _SHORTEST_TONE:
        return None
    # Stamps may be rounded, and rows may be lost. The true clock gives the smoothest wave.
    attempts = [_fit_on(clock, recording.values, any_tone) for clock in _clocks(recording)]
    found = [attempt for attempt in attempts if attempt is not None]
    if not found:
        return None
    best = min(found, key=lambda attempt: attempt.roughness)
    return as_cycles(recording, best.fit, best.notes)


def _fit_on(clock: _Clock, values: Floats, any_tone: bool) -> _Attempt | None:
    """The cycles on this clock, if it shows a waveform where the rows come fastest."""
    is_slow = rates.slow_rows(clock.at)
    fast = max(rates.stretches(~is_slow), key=lambda rows: rows.stop - rows.start)
    tone = _find_tone(values[fast], clock.within(fast), any_tone)
    if tone is None:
        return None
    cycles_per_row = float(np.median(np.diff(clock.at[fast]))) * tone.frequency
    hertz = _mains_hertz(tone.frequency) if clock.timed else None
    what = f"a waveform at {hertz:.2f} Hz" if hertz else "a waveform"
    notes = [
        f"this is {what}, with about {1 / cycles_per_row:.3g} rows per cycle: each "
        "channel's RMS, phase, distortion and mean are taken by the cycle (--waveform no)"
    ]
    if is_slow.any():
        values = values.copy()
    for slow in rates.stretches(is_slow):
        where = f"rows {slow.start} to {slow.stop - 1} come at a slower rate"
        if rates.holds_magnitudes(values[slow, tone.channel], values[fast, tone.channel]):
            values[slow] = np.nan
            notes.append(f"{where} and hold magnitudes, not the waveform: they are not watched")
        else:
            notes.append(f"{where}: an alarm at either end may be just the change of rate")
    fit = fit_cycles(values, clock.at * tone.frequency, cycles_per_row)
    return _Attempt(fit, _roughness(fit, tone.channel), notes)


@allowing_empty_channels()
def possible_waveform(recording: Recording) -> str | None:
    """The name of a channel with a steady tone, unless the times show that tone to be slow."""
    if len(recording.values) < _FEWEST_PER_CYCLE * _SHORTEST_TONE:
        return None
    clock = _clocks(recording)[0]
    if clock.in_seconds and np.median(np.diff(clock.at)) > 1 / (_SLOWEST_TONE * _FEWEST_PER_CYCLE):
        return None
    tone = _find_tone(recording.values, clock, any_tone=True)
    if tone is None:
        return None
    is_slow = clock.timed and tone.frequency < _SLOWEST_TONE and not _mains_hertz(tone.frequency)
    return None if is_slow else recording.channels[tone.channel]


def _clocks(recording: Recording) -> list[_Clock]:
    """The rows as evenly spaced, with their gaps and without; and as their stamps say."""
    rows = np.arange(len(recording.values), dtype=float)
    absent = np.zeros(len(rows))
    absent[list(recording.gaps)] = list(recording.gaps.values())
    counts = [rows + absent.cumsum(), rows] if recording.gaps else [rows]
    stamps = _useful_stamps(recording)
    if stamps is None or recording.times is None:
        return [_Clock(count) for count in counts]
    timings = [count * abs(stamps[-1]) / count[-1] for count in counts]
    steps = np.diff(stamps)
    if (steps > 0).all() and np.abs(stamps - timings[0]).max() > steps.min() / 100:
        timings.append(stamps)
    in_seconds = not are_numbers(recording.times)
    return [_Clock(at, timed=True, in_seconds=in_seconds) for at in timings]


def _useful_stamps(recording: Recording) -> Floats | None:
    """Each row's time since the first. None unless the times show the sampling rate."""
    times = recording.times
    if times is None or not np.isfinite(times).any():
        return None
    known = np.flatnonzero(np.isfinite(times))
    stamps = times[known] - times[known[0]]
    if not are_numbers(times):
        stamps = stamps / np.timedelta64(1, "s")
    if are_clock_times(times):  # they may pass midnight
        stamps = np.unwrap(stamps, period=86_400)
    stamps = np.interp(np.arange(len(times)), known, stamps)
    steps = np.diff(stamps)
    too_coarse = np.count_nonzero(steps) < min(_FEWEST_STAMPS, len(steps) / 2)
    may_count_rows = are_numbers(times) and np.median(steps) == 1
    return None if too_coarse or may_count_rows or stamps[-1] == 0 else stamps


def _find_tone(values: Floats, clock: _Clock, any_tone: bool) -> _Tone | None:
    """The waveform's fundamental on this clock.

    Times that put a tone at the frequency of the mains settle the matter. Without them we need a
    clean sine wave about zero, as a slow oscillation of a voltage or a frequency is not.
    """
    at = clock.at[: _OPENING_CELLS // values.shape[1]]
    y, step = values[: len(at)], float(np.median(np.diff(at)))
    shows_mains = clock.timed and step < 1 / (_LOWEST_MAINS * _FEWEST_PER_CYCLE)
    needs_mains = clock.in_seconds and not any_tone
    if needs_mains and not shows_mains:
        return None
    spectrum = _spectrum(y, at, step)
    frequencies = spectrum.frequencies
    cycles_per_row = frequencies * step
    resolved = cycles_per_row <= 1 / _FEWEST_PER_CYCLE
    resolved &= cycles_per_row * len(spectrum.rows) > _SHORTEST_TONE - 0.5

    def search(band: Mask, must_be_clean: bool) -> _Tone | None:
        tone = _strongest(spectrum, band, must_be_clean, clock.timed)
        if tone is None:
            return None
        tone, fit = _refined(tone, y, at)
        is_wave = _is_clean_sine(fit) if must_be_clean else _lasts(fit)
        may_be_mains = not clock.timed or _mains_hertz(tone.frequency) is not None
        return tone if is_wave and (any_tone or may_be_mains) else None

    if shows_mains:
        at_mains = (frequencies >= _LOWEST_MAINS) & (frequencies <= _HIGHEST_MAINS)
        if tone := search(resolved & at_mains, must_be_clean=False):
            return tone
    return None if needs_mains else search(resolved, must_be_clean=not any_tone)


def _spectrum(y: Floats, at: Floats, step: float) -> _Spectrum:
    grid = step * np.arange(min(round(at[-1] / step), 2 * len(y)))
    even = np.zeros((len(grid), y.shape[1]))
    for j, seen in enumerate(~np.isnan(y.T)):
        if y[seen, j].any():
            even[:, j] = np.interp(grid, at[seen], y[seen, j] / np.abs(y[seen, j]).max())
    size = 2 ** math.ceil(math.log2(1.5 * len(grid)))  # padded, so that no peak falls between tones
    power = np.abs(np.fft.rfft(even - even.mean(axis=0), size, axis=0)) ** 2
    return _Spectrum(np.arange(len(power)) / (size * step), power, even)


def _strongest(spectrum: _Spectrum, band: Mask, must_be_clean: bool, timed: bool) -> _Tone | None:
    """The tone in the band that has the largest share of some channel's power."""
    if not band.any():
        return None
    # A clean sine wave lies about zero, so there a channel's mean counts against it.
    total = np.mean(spectrum.rows**2, axis=0) if must_be_clean else spectrum.rows.var(axis=0)
    share = np.nan_to_num(spectrum.power[band] / total)
    peak, channel = np.unravel_index(share.argmax(), share.shape)
    # One clean channel among many proves little, and less if the times need another unit.
    agreeing = np.mean(share[peak] > share.max() / 4)
    if must_be_clean and agreeing < (0.5 if timed else 0.25):
        return None
    return _Tone(float(spectrum.frequencies[band][peak]), int(channel))


def _refined(tone: _Tone, y: Floats, at: Floats) -> tuple[_Tone, Fit]:
    """The tone at the frequency that holds its phasor still, and its opening cycles."""
    frequency, channel = tone
    opening = at < _OPENING_CYCLES / frequency
    for _ in range(3):
        fit = fit_cycles(y[opening, channel : channel + 1], at[opening] * frequency)
        frequency *= 1 + _usual_turn(fit) / (2 * math.pi)
    return _Tone(frequency, channel), fit


def _usual_turn(fit: Fit) -> float:
    """How far the phasor turns per cycle: what the frequency is wrong by. Dead cycles are light."""
    turns = fit.turns()
    turns = turns[np.isfinite(turns) & (turns != 0)]
    if not len(turns):
        return 0.0
    return float(np.quantile(np.angle(turns), 0.5, method="inverted_cdf", weights=np.abs(turns)))


def _is_long_enough(fit: Fit) -> bool:
    return bool(np.isfinite(fit.turns()).sum() >= _SHORTEST_TONE - 1)


def _lasts(fit: Fit) -> bool:
    """Whether the fundamental carries over from cycle to cycle, with a third of all the power.

    A rectifier's current has less than half of its power there.
    """
    power = np.nanmean(np.abs(fit.phasor) ** 2 + fit.distortion**2) + np.nanvar(fit.mean)
    return _is_long_enough(fit) and bool(np.nanmean(fit.turns().real) > power / 3)


def _is_clean_sine(fit: Fit) -> bool:
    """Whether the fundamental is steady, and nearly all there is. Dead cycles are left out.

    A wrapping angle is a sawtooth, with 61% of its power there.
    """
    if not _is_long_enough(fit):
        return False
    power = np.abs(fit.phasor) ** 2
    live = power > np.nanmax(power) / 1e4
    shares = power / (power + fit.distortion**2 + fit.mean**2)
    moves = np.abs(np.diff(fit.phasor, axis=0) / fit.phasor[1:])
    return bool(np.nanmedian(shares[live]) > 0.85 and np.nanmedian(moves[live[1:]]) < 0.1)


def _roughness(fit: Fit, channel: int) -> float:
    """The power of a channel's moves from cycle to cycle, and of its distortion."""
    moves = np.diff(fit.phasor[:, channel])[np.diff(fit.number) == 1]
    return float(np.nanmean(np.abs(moves) ** 2) + np.nanmean(fit.distortion[:, channel] ** 2))


def _mains_hertz(frequency: float) -> float | None:
    """The frequency in hertz, if some unit of time makes it that of the mains."""
    for per_second in _UNITS_PER_SECOND:
        if _LOWEST_MAINS <= frequency * per_second <= _HIGHEST_MAINS:
            return frequency * per_second
    return None
