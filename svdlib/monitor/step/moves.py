"""The moves from each row to the next, with missing cells bridged."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.channels.gaps import Bridge
from svdlib.monitor.saved.storage import Fields
from svdlib.monitor.step.ladder import Integers, Ladder

_PIECE = 2**16, 128, 1024  # cells taken at once, to stay in cache, and the least and most rows


class Moves:
    """Turns rows, in the ladder's units, into moves, and keeps those of the last two spans.

    Once a cell has been missing there is one stream of moves for each length of past, since what
    a missing cell is expected to be depends on the past that it is compared with.
    """

    def __init__(self, ladder: Ladder) -> None:
        self._ladder, self.span = ladder, int(ladder.pairs.sum(axis=1).max())
        self._pasts, self._kinds = np.unique(ladder.pairs[:, 1], return_inverse=True)
        self.count, self.first_gap = 0, -1
        self.room = int(np.clip(_PIECE[0] // max(len(ladder.columns), ladder.width), *_PIECE[1:]))
        """The most rows that ``take`` accepts."""
        self.sources = 0 * self._kinds  # the stream that each rung reads
        self._bridges: list[tuple[Bridge, Floats]] = []
        self._last = np.zeros((1, len(ladder.columns)))
        self._buffer = np.zeros((1, 2 * self.span + self.room, len(ladder.columns)))
        self._end = 2 * self.span

    def recent(self, back: int = 0) -> Floats:
        """Two spans of moves, (streams, rows, channels), that end ``back`` rows ago."""
        return self._buffer[:, self._end - back - 2 * self.span : self._end - back]

    def open_bridges(self) -> None:
        """Prepare for missing cells: start the bridges, and show them the last rows."""
        [moves] = self.recent()
        rows = self._last - np.cumsum(moves[::-1], axis=0)[::-1] + moves
        rows = rows[len(rows) - min(self.count, self.span) :]
        for past in self._pasts.tolist():
            model = self._ladder.gap_model(past)
            self._bridges.append((Bridge(model, past), model.scale))
            if len(rows):
                self._bridges[-1][0].fill(rows / model.scale)
        self.first_gap, self.sources = self.count, self._kinds
        self._last = self._last.repeat(len(self._pasts), axis=0)
        self._buffer = self._buffer.repeat(len(self._pasts), axis=0)

    def take(self, rows: Floats) -> Floats:
        """The moves into the next few rows, (streams, rows, channels)."""
        filled, count = rows[None], len(rows)
        if self._bridges:
            filled = np.array([each.fill(rows / unit)[0] * unit for each, unit in self._bridges])
        first = self._advance(count)
        moves = self._buffer[:, first : self._end]
        np.subtract(
            filled[:, 0], self._last if self.count > count else filled[:, 0], out=moves[:, 0]
        )
        np.subtract(filled[:, 1:], filled[:, :-1], out=moves[:, 1:])
        self._last = filled[:, -1]
        return moves

    def push(self, row: Floats) -> Floats:
        """The move into one more row, (streams, channels)."""
        if self._bridges or not self.count:
            return self.take(row[None])[:, 0]
        last, self._last = self._last, row[None]
        move = np.subtract(self._last, last, out=self._buffer[:, self._advance(1)])
        return move

    def _advance(self, count: int) -> int:
        """Count new rows, make room for their moves, and return the first place."""
        if self._end + count > self._buffer.shape[1]:
            self._buffer[:, : 2 * self.span], self._end = self.recent(), 2 * self.span
        self._end, self.count = self._end + count, self.count + count
        return self._end - count

    @property
    def settled(self) -> int:
        """The row from which every rung has its whole past."""
        return self.span * (1 + (self.first_gap >= 0))

    def history(self, first: int, count: int) -> Integers | None:
        """How many rows each rung may use at ``count`` rows from ``first`` on. None for enough."""
        if first >= self.settled:
            return None
        # A bridge that meets a gap before it has seen a whole past needs that long to settle.
        past: NDArray[Any] = self._ladder.pairs[:, 1:]
        unsettled = (0 <= self.first_gap <= first) & (self.first_gap < past)
        return np.arange(first, first + count) + 1 - past * unsettled

    def state(self) -> dict[str, Any]:
        """What a saved file holds."""
        return {
            "moves": self.recent(),
            "last": self._last,
            "first_gap": self.first_gap,
            "bridges": {str(k): bridge.state() for k, (bridge, _) in enumerate(self._bridges)},
        }

    def restore(self, saved: Fields) -> None:
        """Go on from a :meth:`state`."""
        first_gap, count = saved.integer("first_gap", least=-1), saved.integer("rows")
        if first_gap >= 0:
            saved.require(self._ladder.blocks != [], "first_gap", "be -1 if the noise is known")
            self.open_bridges()
        for k, (bridge, _) in enumerate(self._bridges):
            bridge.restore(saved.part(f"bridges/{k}"), count)
        self.recent()[:] = saved.array("moves", self.recent().shape)
        self._last = saved.array("last", self._last.shape)
        self.first_gap, self.count = first_gap, count
