"""Choosing a file's quiet rows, and learning from them."""

from dataclasses import replace

import numpy as np

from svdlib.cli import waveform
from svdlib.cli.flags import Flags
from svdlib.monitor.base import BaseDetector
from svdlib.monitor.detector import Detector
from svdlib.monitor.step.detector import StepDetector
from svdlib.reading import Recording
from svdlib.reading.cycles import Cycles

_DEFAULT_WINDOW, _DEFAULT_RATE = 16, 1e-4
_SURELY_BEFORE = 0.9  # the share of the rows before a trigger that may be taken as quiet
_MOST_QUIET = 5000  # more rows hardly better the threshold, and are likelier to hold an event


def learn(watched: Recording, file_rows: int, flags: Flags) -> tuple[BaseDetector, range]:
    """A detector, and the rows of ``watched`` that it learned from."""
    default_window = waveform.WINDOW_CYCLES if isinstance(watched, Cycles) else _DEFAULT_WINDOW
    window = flags.window or default_window
    least = StepDetector.least_rows() if flags.method == "step" else Detector.least_rows(window)
    asked = None if flags.train is None else _asked_rows(flags.train, file_rows, least)

    if isinstance(watched, Cycles):
        quiet = waveform.quiet_cycles(watched, asked)
        quiet_in_file = waveform.file_rows(watched, quiet)
        values = waveform.learning_rows(watched, quiet, least)
        gaps = {}
    else:
        learner = "--method step" if flags.method == "step" else f"--window {window}"
        quiet = quiet_in_file = asked or _opening_rows(watched, window, least, learner)
        values = watched.values[quiet.start : quiet.stop]
        gaps = {
            row - quiet.start: absent
            for row, absent in watched.trusted_gaps.items()
            if quiet.start < row < quiet.stop
        }
    quiet_part = replace(watched, values=values, times=None, gaps=gaps, doubted=())
    try:
        return _fit(quiet_part, window, flags), quiet
    except ValueError as error:
        rows = f"rows {quiet_in_file[0]} to {quiet_in_file[-1]}"
        raise ValueError(f"{flags.file}, {rows} (--train): {error}") from None


def _fit(quiet: Recording, window: int, flags: Flags) -> BaseDetector:
    rate = flags.false_alarm_rate or _DEFAULT_RATE
    if flags.method == "step":
        return StepDetector.fit(quiet, rate)
    return Detector.fit(quiet, window, rate)


def _asked_rows(train: slice, file_rows: int, least: int) -> range:
    rows = range(train.start, file_rows if train.stop is None else train.stop)
    if not rows or rows.stop > file_rows:
        raise ValueError(
            f"--train {rows.start}:{rows.stop} must hold at least {least} "
            f"of the file's {file_rows} rows"
        )
    return rows


def _opening_rows(recording: Recording, window: int, least: int, learner: str) -> range:
    """A tenth of the file. A short file gives eight windows, but at most a quarter."""
    filled = np.flatnonzero(~np.isnan(recording.values).all(axis=1))
    if len(filled) <= least:
        raise ValueError(
            f"too few rows: {learner} needs {least} to learn from and more to scan, "
            f"but the file has {len(filled)} with values"
        )
    of_a_long_file = min(len(filled) // 10, _MOST_QUIET)
    of_a_short_file = min(8 * window, len(filled) // 4)
    size = max(of_a_long_file, of_a_short_file, least)
    if recording.trigger is not None:
        # A recorder is triggered a little after the disturbance begins.
        before_trigger = int(_SURELY_BEFORE * np.count_nonzero(filled < recording.trigger))
        size = min(size, before_trigger) if before_trigger >= least else size
    return range(filled[0], filled[size - 1] + 1)
