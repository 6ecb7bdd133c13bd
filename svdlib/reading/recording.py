"""What the reader returns."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from svdlib import _checks
from svdlib._checks import Floats
from svdlib.reading.array_types import Integers, Times
from svdlib.reading.request import check_size, listed


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """The result of :func:`read_recording`."""

    values: Floats
    """``(rows, channels)``, with NaN where a value is missing."""
    channels: list[str]
    """A unique name for each column of ``values``."""
    times: Times | None
    """Each row's time: ``datetime64``, ``timedelta64`` for clock times with no date, or the
    file's own numbers. None if the file has no times."""
    gaps: dict[int, int]
    """For each row that follows a jump in time, the number of rows absent before it."""
    notes: list[str]
    """What the reader decided, each with the flag that overrides it."""
    doubted: tuple[int, ...] = ()
    """The rows in ``gaps`` whose jumps are longer than the file, and may be faults of the clock."""
    trigger: int | None = None
    """The row at which a fault recorder was triggered, if it says so and that is not the first."""
    _spare: dict[str, Floats] = field(default_factory=dict, repr=False)
    """The columns that were left out for what they hold today, such as only 0 and 1."""
    _aliases: dict[str, str] = field(default_factory=dict, repr=False)
    """Other names by which a detector may know a channel, each with its name here."""

    @property
    def trusted_gaps(self) -> dict[int, int]:
        """The gaps that are not doubted. A detector allows for drift across these alone."""
        return {row: absent for row, absent in self.gaps.items() if row not in self.doubted}

    def with_gaps(self, longest: int = 100) -> tuple[Floats, Integers]:
        """The values with rows of NaN in each trusted gap, and each recorded row's new place.

        A detector then sees missing rows, not a sudden move. A gap gets at most ``longest`` rows.
        """
        longest, gaps = _checks.integer("longest", longest), self.trusted_gaps
        steps = np.ones(len(self.values), dtype=np.intp)
        steps[list(gaps)] += np.minimum(list(gaps.values()), longest).astype(np.intp)
        places = np.cumsum(steps) - 1
        if not gaps:
            return self.values, places
        check_size(places[-1] + 1, len(self.channels))
        values = np.full((places[-1] + 1, len(self.channels)), np.nan)
        values[places] = self.values
        return values, places

    def with_channels(self, names: Sequence[str], warn: bool = False) -> Self:
        """The recording with just these channels, in this order, and notes on what that changed.

        Which columns look like channels depends on the day's values, so a fitted detector calls
        this with the names that it knows. A column that was left out, say for holding only 0 and
        1, comes back. With ``warn``, a change that may matter gives a warning too.
        """
        if list(names) == self.channels:
            return self
        columns = self._spare | dict(zip(self.channels, self.values.T, strict=True))
        own_names = list(names)
        if not columns.keys() >= set(names):
            own_names = [self._aliases.get(name, name) for name in names]
        wanted, channels = set(own_names), set(self.channels)
        unknown = [name for name in self.channels if name not in wanted]
        if lacking := [name for name in own_names if name not in columns]:
            faults = [f"it lacks {listed('channel', lacking)}"]
            if unknown:
                faults.append(f"the detector does not know {listed('channel', unknown)}")
            raise ValueError("; ".join(faults))

        notes = []
        if taken_back := [name for name in own_names if name not in channels]:
            notes.append(f"took back {listed('column', taken_back)}, known as a channel")
        if unknown:
            notes.append(f"left out the unknown {listed('channel', unknown)}")
        renamed = [f"{a} = {b}" for a, b in zip(names, own_names, strict=True) if a != b]
        if renamed:
            notes.append(
                f"matched {listed('channel', renamed)} by the name that it had in learning"
            )
        unknown_moves = any(
            np.fmax.reduce(columns[n]) > np.fmin.reduce(columns[n]) for n in unknown
        )
        if warn and (renamed or unknown_moves):
            warnings.warn("; ".join(notes), stacklevel=4)
        values = np.column_stack([columns[name] for name in own_names])
        return replace(self, values=values, channels=list(names), notes=self.notes + notes)
