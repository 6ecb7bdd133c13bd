"""The quiet rows as the rungs see them: with gaps filled, and only where a rung may learn."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from svdlib._checks import Floats
from svdlib.monitor.channels.gaps import interpolated
from svdlib.monitor.learning.correlation import mean_square
from svdlib.monitor.learning.quiet import Quiet
from svdlib.monitor.saved.declare import Indices, Mask
from svdlib.monitor.step.ladder import LARGEST, Ladder
from svdlib.monitor.step.moves import Moves
from svdlib.monitor.step.noise import REVISED_EVERY
from svdlib.monitor.step.rungs import SHORT_PAST, Rungs

_PASTS_NEEDED = 3  # the quiet rows must hold a past this many times to show its spread
_FULL = 0.9  # a row with less than this share of the usual readings around it is not learned from


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Quiet rows, and which of them each rung may learn from."""

    rungs: Rungs
    usable: Mask
    """(rungs, rows)."""
    sums: list[Floats]
    """For each rung, running sums of the rows with their gaps filled, after a row of zeros."""
    moves: Floats
    """Into each row, over √2. NaN where it or the row before is missing."""
    present: Mask
    floor: Floats
    """The least variance of each channel's moves."""
    flicker: Floats
    """What its moves lack of that. Every contrast is granted it, so one digit is never an alarm."""

    @classmethod
    def of(cls, quiet: Quiet, longest: int, left_out: list[slice]) -> Self:
        """With straight lines across the gaps, and without the rows ``left_out``."""
        y, present = quiet.y, ~np.isnan(quiet.y)
        rows = int(present.any(axis=1).sum())
        rungs = Rungs.up_to(longest, longest_past=rows // _PASTS_NEEDED)
        usable = np.array([_usable(present, span, left_out) for span in rungs.spans])
        kept = usable.sum(axis=1) >= rungs.spans
        filled = interpolated(y)
        sums = _running_sums(np.diff(filled, axis=0, prepend=filled[:1]))
        moves = np.diff(y, axis=0, prepend=np.nan) / math.sqrt(2)
        return cls(
            rungs=rungs.only(kept),
            usable=usable[kept],
            sums=[sums] * int(kept.sum()),
            moves=moves,
            present=present,
            floor=quiet.floor,
            flicker=np.maximum(quiet.floor - 2 * mean_square(moves[usable[0]]), 0),
        )

    def bridged(self, y: Floats, ladder: Ladder) -> Self:
        """With the gaps of ``y`` filled as a scan with that ladder would fill them."""
        moves = Moves(ladder)
        moves.open_bridges()
        # The first rows go in backwards before the rest, so that the bridges start settled.
        rows = np.vstack([interpolated(y)[: moves.span][::-1], y]) / ladder.scale
        pieces = np.split(rows, range(REVISED_EVERY, len(rows), REVISED_EVERY))
        streams = np.concatenate([moves.take(piece) * ladder.scale for piece in pieces], axis=1)
        sums = [_running_sums(stream[-len(y) :]) for stream in streams]
        return replace(self, sums=[sums[source] for source in moves.sources])

    def contrasts(self, rung: int, rows: Indices, part: slice = slice(None)) -> Floats:
        """The rung's contrasts over √white, at those of ``rows`` that it may use."""
        j, w = self.rungs.presents[rung], self.rungs.pasts[rung]
        sums, ends = self.sums[rung][:, part], rows[self.usable[rung, rows]] + 1
        middle = sums[ends - j]
        contrasts = (sums[ends] - middle) / j - (middle - sums[ends - j - w]) / w
        return contrasts / self.rungs.white[rung] ** 0.5


def share_present(present: Mask, rows: int) -> Floats:
    """At each row, the share of cells that are present in so many rows up to it."""
    return uniform_filter1d(present.mean(axis=1), rows, origin=(rows - 1) // 2)


def _usable(present: Mask, span: int, left_out: list[slice]) -> Mask:
    """The rows at which a rung of this span holds no stray, and about as many readings as usual."""
    share, usable = share_present(present, max(span, SHORT_PAST)), present.any(axis=1)
    usable &= share >= _FULL * np.median(share[usable])
    usable[: span - 1] = False
    for rows in left_out:
        usable[max(rows.start, 0) : rows.stop + span - 1] = False
    return usable


def _running_sums(moves: Floats) -> Floats:
    return np.pad(moves.clip(-LARGEST, LARGEST), ((1, 0), (0, 0))).cumsum(axis=0).cumsum(axis=0)
