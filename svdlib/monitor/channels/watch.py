"""Watching each channel by itself, for what no statistic of abrupt change would show."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.alarms import ChannelNote
from svdlib.monitor.channels.courses import Courses, Follower
from svdlib.monitor.channels.held import Holds, Steadier
from svdlib.monitor.saved.storage import Fields

ROUNDING = 8 * np.finfo(float).eps  # a channel that varies no more, for its value, is constant
_BATCH = 32  # single rows are looked at this many at a time, which makes each nearly free
_SPELLS = "dead", "frozen"


class Habits(NamedTuple):
    """How each channel behaved in the quiet rows."""

    level: Floats
    """The value of each constant channel, and NaN for the others."""
    patience: Floats
    """``(2, channels)``: the missing rows, and the repeats, after which to speak. May be inf."""
    holds: Holds
    courses: Courses

    def fields(self) -> dict[str, Any]:
        return self._asdict() | {"holds": self.holds._asdict(), "courses": self.courses._asdict()}

    @classmethod
    def load(cls, fields: Fields, channels: int) -> Self:
        patience = fields.array("patience", (2, channels), finite=False)
        fields.require(patience >= 1, "patience", "be at least 1")
        return cls(
            fields.array("level", (channels,), finite=False),
            patience,
            Holds.load(fields.part("holds"), channels),
            Courses.load(fields.part("courses"), channels),
        )


class Watch:
    """Stands before a detector's stream: takes notes on the rows, and steadies held channels.

    The notes do not depend on how the rows are cut into blocks.
    """

    def __init__(self, habits: Habits, rate: float, names: tuple[str, ...]) -> None:
        self._habits, self._names, channels = habits, names, len(habits.level)
        self._steadier, self._follower = Steadier(habits.holds, rate), Follower(habits.courses)
        self._count, self._last = 0, np.full(channels, np.nan)
        self._length = np.zeros((2, channels), dtype=np.intp)  # of each spell that is going on
        self._since = np.zeros((2, channels), dtype=np.intp)
        self._spells: dict[tuple[int, int, int], int] = {}  # kind, channel, row: the end, or -1
        self._batch, self._waiting = np.empty((_BATCH, channels)), 0
        self._told: set[tuple[str, int]] = set()
        self.moved: dict[int, int] = {}
        self.due = False
        """Whether :meth:`news` may have something to say."""
        self._find_still()

    def take(self, block: Floats, recorded: NDArray[np.bool_]) -> Floats:
        """The next rows, for the stream. Those not ``recorded`` stand for a gap in time."""
        first = int(self._count == 0 and len(block) > 1)  # with no row before it, it is slow
        for part in [slice(first)] * first + [slice(first, None)]:
            self._review(block[part], recorded[part])
        return self._steadier.steady(block) if len(self._habits.holds.columns) else block

    def push(self, row: Floats) -> Floats:
        """The next row, for the stream."""
        self._batch[self._waiting] = row
        self._waiting += 1
        if self._waiting == _BATCH or (len(self._still) and np.count_nonzero(self._off(row))):
            self._catch_up()
        return self._steadier.steady(row[None])[0] if len(self._habits.holds.columns) else row

    def notes(self) -> list[ChannelNote]:
        """All notes so far, in the order of the rows."""
        self._catch_up()
        courses, follower = self._habits.courses, self._follower
        found = [(0, j, "held", -1) for j in self._habits.holds.columns.tolist()]
        found += [(0, j, "total", -1) for j in courses.columns[courses.total & ~follower.fell]]
        for k in np.flatnonzero((follower.departed >= 0) & ~follower.fell):
            found.append((follower.departed[k], courses.columns[k], "departs", -1))
        found += [(row, j, _SPELLS[kind], end) for (kind, j, row), end in self._spells.items()]
        return [self._note(kind, j, row, end) for row, j, kind, end in sorted(found)]

    def news(self) -> list[ChannelNote]:
        """What has happened to a channel for the first time since the last call."""
        notes = [self._note("departs", j, row, -1) for j, row in self.moved.items()]
        news = []
        for note in notes + self.notes():
            if note.kind not in ("held", "total") and (note.kind, note.channel) not in self._told:
                self._told.add((note.kind, note.channel))
                news.append(note)
        self.due = False
        return news

    def _note(self, kind: str, j: int, row: int, end: int) -> ChannelNote:
        name, last = self._names[j] if self._names else None, None if end < 0 else end
        return ChannelNote(kind=kind, channel=int(j), name=name, row=int(row), end=last)

    def _catch_up(self) -> None:
        if self._waiting:
            rows, self._waiting = self._batch[: self._waiting], 0
            self._review(rows, np.ones(len(rows), dtype=bool))

    def _find_still(self) -> None:
        still = ~np.isnan(self._habits.level)
        still[list(self.moved)] = False
        self._still, level = np.flatnonzero(still), self._habits.level[still]
        self._bounds = level - ROUNDING * np.abs(level), level + ROUNDING * np.abs(level)

    def _off(self, rows: Floats) -> NDArray[np.bool_]:
        values = rows.take(self._still, axis=-1)
        return (values < self._bounds[0]) | (values > self._bounds[1])

    def _review(self, block: Floats, recorded: NDArray[np.bool_]) -> None:
        if len(self._still) and (off := self._off(block)).any():
            for k in np.flatnonzero(off.any(axis=0)):
                self.moved[int(self._still[k])] = self._count + int(off[:, k].argmax())
            self._find_still()
            self.due = True
        if len(self._habits.courses.columns):
            before = self._follower.departed.max()
            self._follower.follow(block, self._count)
            self.due |= self._follower.departed.max() > before
        # A channel that differs from the row before, in every row, has no spell to begin or end.
        lively = (block[1:] > block[:-1]) | (block[1:] < block[:-1])
        lively = lively.all(axis=0) & ((block[0] > self._last) | (block[0] < self._last))
        idle = np.flatnonzero(~lively | self._length.any(axis=0))
        last, since = self._last[idle], self._since[:, idle]
        self._last[:], self._since[:] = block[-1], self._count + len(block)
        if len(idle):
            rows = np.vstack([last, block[:, idle]])
            absent = np.isnan(rows[1:])
            if gappy := absent.any():
                latest = np.where(np.isnan(rows), 0, np.arange(len(rows))[:, None])
                rows = np.take_along_axis(rows, np.maximum.accumulate(latest), axis=0)
            repeated = (rows[1:] == rows[:-1]) & ~absent
            self._last[idle] = rows[-1]
            if gappy or self._length[0].any():
                self._extend(0, idle, since[0], absent & recorded[:, None], ~absent)
            self._extend(1, idle, since[1], repeated, ~absent & ~repeated)
        self._count += len(block)

    def _extend(self, kind: int, columns: Any, since: Any, adds: Any, ends: Any) -> None:
        """Carry one kind of spell through a block, whose cells may add to it or end it."""
        carried, patience = self._length[kind, columns], self._habits.patience[kind, columns]
        counts = carried + adds.sum(axis=0)
        for k in np.flatnonzero(counts >= patience).tolist():
            breaks = np.flatnonzero(ends[:, k])
            sums = carried[k] + adds[:, k].cumsum()
            lengths = np.diff(sums[breaks], prepend=0, append=sums[-1])
            for n in np.flatnonzero(lengths >= patience[k]).tolist():
                row = int(self._count + breaks[n - 1] + 1 if n else since[k])
                end = int(self._count + breaks[n] - 1) if n < len(breaks) else -1
                self._spells[kind, int(columns[k]), row] = end
                self.due |= (_SPELLS[kind], columns[k]) not in self._told
        ended, start = ends.any(axis=0), len(ends) - ends[::-1].argmax(axis=0)
        trailing = np.sum(adds & (np.arange(len(ends))[:, None] >= start), axis=0)
        self._length[kind, columns] = np.where(ended, trailing, counts)
        self._since[kind, columns] = np.where(ended, self._count + start, since)

    def state(self) -> dict[str, Any]:
        self._catch_up()
        spells = [(*key, end) for key, end in self._spells.items()]
        return {
            "last": self._last,
            "length": self._length,
            "since": self._since,
            "spells": np.array(spells, dtype=np.intp).reshape(-1, 4),
            "moved": np.array([self.moved.get(j, -1) for j in range(len(self._last))]),
            "holds": self._steadier.state(),
            "courses": self._follower.state(),
        }

    def restore(self, fields: Fields, count: int) -> None:
        channels = len(self._last)
        self._count, self._last = count, fields.array("last", (channels,), finite=False)
        self._length = fields.array("length", (2, channels), int)
        self._since = fields.array("since", (2, channels), int)
        spells = fields.array("spells", (None, 4), int)
        known = (spells[:, :3] >= 0) & (spells[:, :3] < [len(_SPELLS), channels, count])
        fields.require(known, "spells", "hold kinds, columns and rows that exist")
        self._spells = {(kind, j, row): end for kind, j, row, end in spells.tolist()}
        moved = fields.array("moved", (channels,), int).tolist()
        self.moved = {j: row for j, row in enumerate(moved) if row >= 0}
        self._steadier.restore(fields.part("holds"))
        self._follower.restore(fields.part("courses"))
        self._find_still()
        self.news()
