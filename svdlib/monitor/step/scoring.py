"""From the rows of a stream to each rung's score."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.saved.storage import Fields
from svdlib.monitor.step.contrasts import Running, Singles, Sweep, direct
from svdlib.monitor.step.ladder import LARGEST, Ladder
from svdlib.monitor.step.moves import Moves
from svdlib.monitor.step.noise import BATCH, Noise
from svdlib.monitor.step.score import score


class Scorer:
    """Rows become moves, contrasts, z and scores: a piece at a time, or else a row at a time."""

    def __init__(self, ladder: Ladder) -> None:
        self._ladder, self.moves, self._noise = ladder, Moves(ladder), Noise(ladder.width)
        self._directed = ladder.directions is not None
        self._contrasts: Any = None
        self._levels: dict[int, Singles | None] = {}  # for each batch in the latest piece

    def piece(self, gaps: NDArray[np.bool_]) -> int:
        """How many rows to take next, given which have gaps: a first gap must open a piece."""
        early = self.moves.settled - self.moves.count
        count = min(len(gaps), self.moves.room, early if early > 0 else len(gaps))
        return count if self.moves.first_gap >= 0 else int(gaps[:count].argmax()) or count

    def take(self, rows: Floats, gap: bool) -> Floats:
        """The weighted scores, (rungs, rows), of a piece. ``gap``: its first row has one."""
        self._notice(gap)
        self._contrasts = self._contrasts or self._resumed(Sweep)
        history = self.moves.history(self.moves.count, len(rows))
        scores, level = np.empty((len(self._ladder.pairs), len(rows))), None
        contrasts = self._contrasts.take(self._project(self.moves.take(rows)), history)
        for rung, contrast in enumerate(contrasts):
            z = self._ladder.standard(contrast, rung)
            squares = np.square(z, out=z)
            level = level if rung else self._hear(squares)
            scores[rung] = score(squares if level is None else squares / level, self._directed)
        return scores * self._ladder.weights[:, None]

    def push(self, row: Floats, gap: bool) -> Floats:
        """The weighted scores of one more row."""
        self._notice(gap)
        t, level = self.moves.count, self._noise.level
        if t < self.moves.settled:
            self.moves.push(row)
            squares = self._direct(0)
        else:
            self._contrasts = self._contrasts or self._resumed(Running)
            z = self._ladder.standard(self._contrasts.push(self._project(self.moves.push(row))))
            squares = np.square(z, out=z)
        self._levels = {t // BATCH: level}
        self._noise.hear(squares[0], t + 1)
        return self._scores(squares, level)

    def again(self, t: int, rows: int | None = None) -> Floats:
        """The scores of a row of the latest piece, rounded alike however the rows came in.

        ``rows`` shortens the pasts, so that no rung uses more rows than that.
        """
        return self._scores(self._direct(self.moves.count - 1 - t, rows), self.level(t))

    def level(self, t: int) -> Singles | None:
        """The noise level that a row of the latest piece was scored with, or None for 1."""
        return self._levels[t // BATCH]

    def state(self) -> dict[str, Any]:
        """What a saved file holds."""
        return {**self.moves.state(), "power": self._noise.power, "total": self._noise.total}

    def restore(self, saved: Fields) -> None:
        """Go on from a :meth:`state`."""
        self.moves.restore(saved)
        self._noise.power = saved.array("power", self._noise.power.shape)
        self._noise.total = saved.array("total", self._noise.total.shape)
        self._noise.settle()

    def _notice(self, gap: bool) -> None:
        if gap and self.moves.first_gap < 0:
            self.moves.open_bridges()
            self._contrasts = None

    def _resumed(self, kind: type) -> Any:
        earlier = self._project(self.moves.recent()[:, self.moves.span :])
        return kind(self._ladder.pairs, self.moves.sources, earlier)

    def _project(self, moves: Floats) -> Floats:
        return self._ladder.project(_tamed(moves))

    def _direct(self, back: int, rows: int | None = None) -> Singles:
        moves, ladder = self.moves, self._ladder
        history = moves.history(moves.count - 1 - back, 1)
        if rows is not None:
            history = np.minimum(rows, rows if history is None else history)
        span = _tamed(moves.recent(back)[:, moves.span :])
        contrasts = ladder.project(direct(ladder.pairs, moves.sources, span, history))
        return np.square(ladder.standard(contrasts.astype(np.float32)))

    def _scores(self, squares: Singles, level: Singles | None) -> Floats:
        squares = squares if level is None else squares / level
        return score(squares, self._directed) * self._ladder.weights

    def _hear(self, squares: Singles) -> Singles | None:
        """Tell the noise level of a piece's first rung. Returns the level at each of its rows."""
        first, levels, self._levels = self.moves.count - len(squares), None, {}
        for start in range(first - first % BATCH, self.moves.count, BATCH):
            batch = slice(max(start - first, 0), start - first + BATCH)
            level = self._levels[start // BATCH] = self._noise.level
            if level is not None:
                levels = np.ones_like(squares) if levels is None else levels
                levels[batch] = level
            self._noise.hear(squares[batch], min(start + BATCH, self.moves.count))
        return levels


def _tamed(moves: Floats) -> Floats:
    return moves if largest(moves) < LARGEST else moves.clip(-LARGEST, LARGEST)


def largest(values: Floats) -> float:
    """The largest absolute value, or NaN if there is one. On a row, argmax is faster than max."""
    return abs(values.item(np.abs(values).argmax()))
