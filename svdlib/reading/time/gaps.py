"""The rows that a file leaves out, as its time stamps show them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.reading.array_types import Integers, Mask
from svdlib.reading.request import Request, listed

_SHORTEST_GAP = 1.5  # in usual steps: nearer to two than to one
_UNEVEN = 1.9  # upper over lower quartile of the steps: rounding alone stays below two
_LONGEST_BUNCH = 3600  # no buffer holds rows for an hour, but nights and weekends also recur
_MOST_OUTAGES = 2  # so many long jumps may be outages; more that swallow a file are bad stamps


@dataclass(frozen=True)
class Gaps:
    """As ``gaps`` and ``doubted`` in a recording."""

    absent: dict[int, int] = field(default_factory=dict)
    doubted: tuple[int, ...] = ()


class _Jumps(NamedTuple):
    rows: Integers
    """The row after each jump in time."""
    absent: Floats
    """The number of rows that would fill it."""

    def only(self, which: Mask) -> "_Jumps":
        return _Jumps(self.rows[which], self.absent[which])

    def by_row(self) -> dict[int, int]:
        return {int(row): int(count) for row, count in zip(self.rows, self.absent, strict=True)}


def find_gaps(clock: Floats, request: Request) -> Gaps:
    """The jumps in time that stand for absent rows."""
    jumps, uneven = _find_jumps(clock, request)
    is_doubted = np.zeros(len(jumps.rows), dtype=bool)
    if len(jumps.rows) and not request.keep_gaps:
        jumps = _without_bunches(jumps, clock, request)
        is_doubted = _doubt(jumps, len(clock), request)
    believed, doubted = jumps.only(~is_doubted).by_row(), jumps.only(is_doubted).by_row()
    if believed:
        where, total = listed("row", list(believed)), sum(believed.values())
        request.note(f"time jumps before {where}; rows absent: {total:,}", "--ignore-gaps")
    if uneven:
        request.notes.append("the rows are unevenly spaced in time, and the detector counts rows")
    if len(doubted) > _MOST_OUTAGES:
        return Gaps(believed)
    return Gaps(jumps.by_row(), tuple(doubted))


def _find_jumps(clock: Floats, request: Request) -> tuple[_Jumps, bool]:
    """The jumps, and whether the other steps are uneven."""
    new_stamps = np.flatnonzero(np.diff(clock, prepend=-np.inf) != 0)
    steps, rows_per_stamp = np.abs(np.diff(clock[new_stamps])), np.diff(new_stamps)
    if len(new_stamps) < len(clock):
        request.notes.append(f"rows kept that repeat a stamp: {len(clock) - len(new_stamps):,}")
    if len(steps) < 3 or request.ignore_gaps:
        return _Jumps(np.empty(0, np.intp), np.empty(0)), False
    low, usual, high = np.quantile(steps, [0.25, 0.5, 0.75])
    # Jitter lengthens one step and shortens its neighbour; a gap does not.
    shortfall = np.pad(np.maximum(usual - steps, 0), 1)
    lengths = steps - np.maximum(shortfall[:-2], shortfall[2:])
    rows_expected = lengths / usual * np.median(rows_per_stamp)
    absent = np.rint(np.minimum(rows_expected - rows_per_stamp, 1e15))

    is_long = lengths > max(_SHORTEST_GAP * usual, high + 3 * (high - low))
    padded = np.pad(is_long, 1)
    is_slower_rate = padded[:-2] & is_long & padded[2:]  # one gap after another
    is_jump = is_long & ~is_slower_rate & (absent > 0)
    uneven = bool(high > _UNEVEN * low or is_slower_rate.any())
    return _Jumps(new_stamps[1:][is_jump], absent[is_jump]), uneven


def _without_bunches(jumps: _Jumps, clock: Floats, request: Request) -> _Jumps:
    """Leave out the jumps that come from stamping rows as they arrive."""
    bunched = _caught_up(jumps, clock) | _come_regularly(jumps, clock)
    if bunched.any():
        where = listed("row", jumps.rows[bunched].tolist(), 3)
        request.note(
            f"the stamps come in bunches, as if made on arrival: the jumps before {where} "
            "are not taken for gaps",
            "--keep-gaps",
        )
    return jumps.only(~bunched)


def _caught_up(jumps: _Jumps, clock: Floats) -> Mask:
    """The jumps after which the rows that seem absent arrive in a rush, as after a stall."""
    rows, absent = jumps
    ahead = np.minimum(rows + absent, len(clock) - 1).astype(int)
    time_per_row = np.abs(clock[rows] - clock[rows - 1]) / (absent + 1)
    rushed = np.abs(clock[ahead] - clock[rows]) < time_per_row * (ahead - rows) / 2
    stamps_are_fine = clock[rows - 1] != clock[np.maximum(rows - 2, 0)]
    return rushed & (absent > 1) & stamps_are_fine


def _come_regularly(jumps: _Jumps, clock: Floats) -> bool:
    """Whether long jumps come throughout, each after about as many rows as the last."""
    rows, absent = jumps
    if len(rows) <= _MOST_OUTAGES or np.median(np.abs(np.diff(clock[rows]))) >= _LONGEST_BUNCH:
        return False
    bunch = np.median(np.diff(rows))
    evenly = np.mean(np.abs(np.diff(rows) - bunch) <= bunch / 5) > 0.8
    throughout = (len(rows) + 2) * bunch > 0.8 * len(clock)
    return bool(evenly and throughout and np.median(absent) > bunch / 4)


def _doubt(jumps: _Jumps, file_rows: int, request: Request) -> Mask:
    """The long jumps, if they add up to more than the file. Short dropouts are believed."""
    total = jumps.absent.sum()
    if total <= file_rows:
        return np.zeros(len(jumps.rows), dtype=bool)
    is_long = jumps.absent >= jumps.absent.mean() / 10
    where = listed("row", jumps.rows[is_long].tolist(), 3)
    request.note(
        f"time jumps before {where} by {total:,.0f} rows, more than the file holds: are the "
        "stamps right? These jumps are not trusted as gaps, so an alarm there may be mere drift",
        "--keep-gaps",
    )
    return is_long
