"""What the reader returns."""

from dataclasses import dataclass

import numpy as np

from svdlib import _checks
from svdlib._checks import Floats
from svdlib.reading.array_types import Integers, Times
from svdlib.reading.request import check_size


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
