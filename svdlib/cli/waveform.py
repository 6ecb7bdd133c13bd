"""Watching a waveform: learning from a few cycles, and answering in the file's own rows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.alarms import ChannelNote, Report
from svdlib.reading import Recording
from svdlib.reading.cycles import QUANTITIES, Cycles
from svdlib.reading.waveforms import (
    allowing_empty_channels,
    find_cycles,
    possible_waveform,
    read_by_cycle,
)

WINDOW_CYCLES = 2  # a record may hold only four before its fault, and the fault last only three

_FEWEST_QUIET_CYCLES = 3
_ENOUGH_CYCLES = 32  # by then the noise is known to an eighth
_LEARNING_ROWS = 600
_FINEST = 5e-4  # of a channel's RMS: what the mains may move by in a cycle, however clean the file
_UNSTEADY = 8  # a move of this many times the usual one ends the steady cycles
_PER_CHANNEL = len(QUANTITIES)
_RMS, _PHASE, _DISTORTION, _MEAN = map(QUANTITIES.index, ("RMS", "phase", "distortion", "mean"))


class _Move(NamedTuple):
    """What changed most in one channel."""

    quantity: str
    step: float
    """In the channel's unit, or in degrees for the phase."""


def watch(recording: Recording, asked: str | None, file: str) -> Recording:
    """What the detector is to see: the recording, or its cycles. ``asked`` is ``--waveform``."""
    if asked == "no":
        return recording
    if asked == "yes":
        try:
            return read_by_cycle(recording)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
    if cycles := find_cycles(recording):
        return cycles
    if name := possible_waveform(recording):
        doubt = (
            f"{name!r} swings like a waveform, but is not known to be the mains, and is watched "
            "row by row; a sag may then be missed (--waveform yes)"
        )
        return replace(recording, notes=[*recording.notes, doubt])
    return recording


def quiet_cycles(cycles: Cycles, rows: range | None) -> range:
    """The whole cycles among the file's ``rows``, or else the first steady ones.

    A fault record is mostly fault, so a fixed share of it would not be quiet.
    """
    if rows is not None:
        inside = np.flatnonzero((cycles.first >= rows.start) & (cycles.last < rows.stop))
        if len(inside) < _FEWEST_QUIET_CYCLES:
            raise ValueError(
                f"--train {rows.start}:{rows.stop} must hold at least {_FEWEST_QUIET_CYCLES} whole "
                f"cycles of the waveform, of about {np.median(np.diff(cycles.first)):.0f} rows each"
            )
        return range(inside[0], inside[-1] + 1)
    count = len(cycles.values)
    most = max(min(count // 10, 5000), min(count // 4, _ENOUGH_CYCLES), _FEWEST_QUIET_CYCLES)
    y = _by_channel(cycles.values[: 4 * most])
    moves = np.hypot(np.diff(y[..., _RMS], axis=0), y[1:, :, _PHASE])
    with allowing_empty_channels():
        usual = np.fmax(np.nanmedian(moves, axis=0), _FINEST * y[1:, :, _RMS])
    waves = y[..., _RMS] > y[..., _DISTORTION]
    unsteady = ((moves > _UNSTEADY * usual) & (waves[1:] | waves[:-1])).any(axis=1)
    follows_empty = np.isnan(y[:-1]).all(axis=(1, 2))
    starts = [0, *(1 + np.flatnonzero(unsteady | follows_empty)).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(y)], strict=True):
        if (
            stop - start >= _FEWEST_QUIET_CYCLES
        ):  # the last may hold the very beginning of the change
            return range(start, start + max(min(stop - start - 1, most), _FEWEST_QUIET_CYCLES))
    raise ValueError(
        f"the waveform is never steady for {_FEWEST_QUIET_CYCLES} cycles; "
        "name quiet rows with --train"
    )


def learning_rows(quiet: Floats, least: int) -> Floats:
    """Enough rows to learn from: the quiet cycles, forwards and backwards, with noise added.

    A few cycles show how large the noise is, but not all its ways. The added noise stands for the
    rest, and is larger the fewer they are. It also drifts, as the mains do. Only the threshold
    feels it: the scan sees the cycles as they are.
    """
    count = max(len(quiet), _LEARNING_ROWS, 2 * least)
    y = _by_channel(quiet)
    with allowing_empty_channels():
        y = np.where(np.isnan(y), np.nanmedian(y, axis=0), y)
    spread = np.std(np.diff(y, axis=0), axis=0) / math.sqrt(2)
    # The phase's move is a difference already. One noise is behind all of a channel's quantities.
    spread[:, _PHASE] /= math.sqrt(3)
    noise = np.maximum(spread, np.sqrt(np.mean(spread**2, axis=1, keepdims=True)))
    noise *= 0.7 + 4 / (len(y) - 1)
    noise = np.maximum(noise, _FINEST * y[..., _RMS].mean(axis=0)[:, None])
    noise[:, _PHASE] *= math.sqrt(3)
    white, walk = np.random.default_rng(0).standard_normal((2, count, *noise.shape))
    y = np.pad(y, [(0, count - len(y)), (0, 0), (0, 0)], mode="reflect")
    return (y + noise * (white + walk.cumsum(axis=0))).reshape(count, -1)


def file_rows(cycles: Cycles, span: range) -> range:
    """The file's rows that a span of cycles covers."""
    return range(cycles.first[span[0]], cycles.last[span[-1]] + 1)


def in_file_terms(
    report: Report, cycles: Cycles, recording: Recording
) -> tuple[Report, list[list[str]]]:
    """The report in the file's rows and channels, and the quantities that each alarm is about.

    A cycle is known only when it is over, so an alarm falls on its last row.
    """
    first, last = cycles.first.tolist(), cycles.last.tolist()
    alarms, quantities = [], []
    after_last_alarm = 0
    for alarm in report.alarms:
        channels = tuple(dict.fromkeys(column // _PER_CHANNEL for column in alarm.channels))
        onset = alarm.row if alarm.onset is None else alarm.onset
        # The change may have a sliver in the cycle before, and most of itself in the one after.
        around = _by_channel(cycles.values[max(onset - 2, after_last_alarm) : alarm.row + 2])
        moves = [_largest_move(around[:, j]) for j in channels]
        alarms.append(
            replace(
                alarm,
                row=last[alarm.row],
                onset=first[onset],
                end=last[alarm.end or alarm.row],
                channels=channels,
                steps=tuple(move.step for move in moves),
            )
        )
        quantities.append([move.quantity for move in moves])
        after_last_alarm = alarm.row + 1

    # What is said of a channel's mean is said of the channel.
    means = {_PER_CHANNEL * j + _MEAN: j for j in range(len(recording.channels))}
    notes = [
        replace(
            note,
            channel=means[note.channel],
            row=first[note.row],
            end=None if note.end is None else last[note.end],
        )
        for note in report.notes
        if note.channel in means
    ]
    in_file = replace(
        report,
        alarms=alarms,
        notes=tuple(note for note in notes if _is_true_of_readings(note, recording)),
        missing=int(np.isnan(recording.values).sum()),
        set_aside={means[j]: why for j, why in report.set_aside.items() if j in means},
        moved={means[j]: first[cycle] for j, cycle in report.moved.items() if j in means},
        strays=(),
    )
    return in_file, quantities


def _is_true_of_readings(note: ChannelNote, recording: Recording) -> bool:
    readings = recording.values[note.row : note.end, note.channel]
    if note.kind == "frozen":  # the cycles of a clean waveform repeat exactly too
        return not np.diff(readings).any()
    if note.kind == "dead":  # cycles may be empty only because their rows are too few
        return bool(np.isnan(readings).any())
    return False


def _largest_move(y: Floats) -> _Move:
    """Which quantity of one channel moved most from the first of these cycles."""
    y = y[~np.isnan(y[:, _RMS])]
    if len(y) < 2:
        return _Move("RMS", 0.0)
    radii = np.sqrt(y[1:, _RMS] * y[:-1, _RMS])
    turn_per_cycle = y[1:, _PHASE] / np.where(radii > 0, radii, np.nan)
    turned = np.angle(np.exp(1j * np.nancumsum(turn_per_cycle)))
    change = y[1:] - y[0]
    change[:, _PHASE] = turned * np.minimum(y[1:, _RMS], y[0, _RMS])
    cycle, quantity = np.unravel_index(np.abs(change).argmax(), change.shape)
    if quantity == _PHASE:
        return _Move("phase", math.degrees(turned[cycle]))
    return _Move(QUANTITIES[quantity], float(change[cycle, quantity]))


def _by_channel(values: Floats) -> Floats:
    return values.reshape(len(values), -1, _PER_CHANNEL)
