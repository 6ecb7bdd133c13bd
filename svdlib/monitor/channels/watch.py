"""Watching each channel by itself, for what no statistic of abrupt change would show.

To add a kind of note: write a ``Check`` in a file beside this one, and list it in ``Watch``. What
it must know of the quiet rows goes in ``Baseline``, which ``learning/quiet.py`` fills. Its wording
goes in ``alarms.WORDING``. New saved fields make a new version of the format, to which older files
must be brought, as in ``saved/version1.py``. Of a waveform, the command shows only the kinds that
``cli/waveform.py`` can confirm in the file's own readings.
"""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Annotated, Protocol

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.alarms import ChannelNote
from svdlib.monitor.channels.constant import ConstantCheck
from svdlib.monitor.channels.cycle import Cycle
from svdlib.monitor.channels.held import HeldChannels
from svdlib.monitor.channels.predictable import PredictableChannels, PredictionCheck
from svdlib.monitor.channels.runs import RunCheck, RunLimits
from svdlib.monitor.saved.declare import ANY_FLOAT, NOT_NEGATIVE, Array

_REVIEWED_TOGETHER = 32  # single rows are looked at this many at a time, so each is nearly free
_IN_ORDER = attrgetter("row", "channel", "kind")


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    """How each channel behaved in the quiet rows."""

    level: Annotated[Floats, Array(float, "channels", must=ANY_FLOAT)]
    """The value of each constant channel, and NaN for the others."""
    limits: RunLimits
    held: HeldChannels
    predictable: PredictableChannels
    cycle: Cycle | None

    @property
    def period(self) -> int | None:
        return None if self.cycle is None else self.cycle.period

    def notes(self) -> list[ChannelNote]:
        """What is true of a channel from the first row on."""
        notes = [ChannelNote(kind="held", channel=j, row=0) for j in self.held.columns.tolist()]
        for j in self.cycle.columns.tolist() if self.cycle else []:
            notes.append(ChannelNote(kind="cycle", channel=j, row=0, period=self.period))
        return notes


class Check(Protocol):
    """Takes one or more kinds of note. They must not depend on how the rows are cut into blocks."""

    def review(self, rows: Floats, first: int) -> list[ChannelNote]:
        """Take the rows from ``first`` on. Returns the notes that they bring."""

    def notes(self) -> list[ChannelNote]:
        """All notes so far."""


class Watch:
    """Shows the rows to every check, and collects their notes. Gaps in time count as no rows."""

    _rows: Annotated[int, NOT_NEGATIVE]
    _constants: ConstantCheck
    """Not among the checks, since a report gives its findings apart, as ``moved``."""
    _runs: RunCheck
    _predictions: PredictionCheck

    def __init__(self, baseline: Baseline) -> None:
        self._baseline, self._rows = baseline, 0
        self._constants = ConstantCheck(baseline.level)
        self._runs = RunCheck(baseline.limits)
        self._predictions = PredictionCheck(baseline.predictable)
        self._checks: list[Check] = [self._runs, self._predictions]

        self._batch, self._waiting = np.empty((_REVIEWED_TOGETHER, len(baseline.level))), 0
        self._told: set[tuple[str, int]] = set()
        self.news: list[ChannelNote] = []
        """The first note of each kind on each channel, until whoever tells of them clears it."""

    def loaded(self) -> None:
        self._told = {(note.kind, note.channel) for note in self.notes()}
        self._told |= {("departs", column) for column in self.moved}

    @property
    def moved(self) -> dict[int, int]:
        """The constant channels that moved, each with the first such row."""
        return dict(self._constants.moved)

    def notes(self) -> list[ChannelNote]:
        """All notes so far, in the order of the rows."""
        self.catch_up()
        notes = self._baseline.notes() + [note for check in self._checks for note in check.notes()]
        return sorted(notes, key=_IN_ORDER)

    def review(self, rows: Floats) -> None:
        """Take the next rows."""
        found = self._constants.review(rows, self._rows)
        for check in self._checks:
            found += check.review(rows, self._rows)
        self._rows += len(rows)
        for note in sorted(found, key=_IN_ORDER):
            if (note.kind, note.channel) not in self._told:
                self._told.add((note.kind, note.channel))
                self.news.append(note)

    def push(self, row: Floats) -> None:
        """Take one more row. Unless a constant channel moves in it, its review may wait."""
        self._batch[self._waiting] = row
        self._waiting += 1
        if self._waiting == _REVIEWED_TOGETHER or self._constants.is_moved_by(row):
            self.catch_up()

    def catch_up(self) -> None:
        """Review the rows that wait."""
        if self._waiting:
            rows, self._waiting = self._batch[: self._waiting], 0
            self.review(rows)

    def pass_gap(self) -> None:
        """The next row follows a gap in time."""
        self.catch_up()
        self._predictions.forget()


def named(notes: list[ChannelNote], names: tuple[str, ...]) -> tuple[ChannelNote, ...]:
    """The notes with their channels' names, if those are known."""
    return tuple(replace(note, name=names[note.channel]) if names else note for note in notes)
