"""From scores to alarms, one for each change."""

import math
from typing import Any

import numpy as np

from svdlib import _checks
from svdlib._checks import Floats
from svdlib.monitor.alarms import Alarm
from svdlib.monitor.learning.whitening import standardise
from svdlib.monitor.saved.storage import Fields
from svdlib.monitor.step import score
from svdlib.monitor.step.explain import explain
from svdlib.monitor.step.ladder import MEMORY, Ladder
from svdlib.monitor.step.scoring import Scorer, largest

_LISTEN = 8  # once a change has left a rung, the rung must stay calm this long to be trusted
_LONGEST_WAIT = 128  # if it is not, it waits as long as the change has gone on, up to this
_JUMP = 4  # until then only a score this many times its highest, so twice the size, is news
_LASTING = 24  # a change that a rung feels for this long is no step: short rungs would have told it
_BESIDE = 2  # the other rungs may feel it too, and so need this many times the threshold's score
_FAR = 1e300  # with known noise, readings are clipped here so that their differences are finite
_TAME = 1e12  # a reading within this many noise levels of its centre needs no clipping
_NEVER = -2 * MEMORY  # the row of an alarm that has left every rung before the stream begins


class StepStream:
    """Decides which rows open an alarm.

    An alarm silences each rung until the change has left the rung's span. Short rungs are back
    within a few rows, and can report the next change. A rung that is still high when it comes
    back sees a change that is going on (a ramp, an oscillation), and stays wary until it calms.

    A false alarm or a small spike fades: every rung calms down. It must not hide what follows, so
    the silenced rungs then speak again, with a past that begins after the alarm.
    """

    def __init__(self, ladder: Ladder) -> None:
        self._ladder, self._scorer = ladder, Scorer(ladder)
        self._spans = ladder.pairs.sum(axis=1)
        self._usual = score.usual(ladder.width, ladder.directions is not None) * ladder.weights
        self._latest = self._earlier = _NEVER  # the rows of the last two alarms
        self._restless = _NEVER  # the last row before the latest alarm faded
        self._wary = np.full(len(self._spans), -1)  # the last row at which each rung is wary
        self._last_wary = -1
        self._highest = np.zeros(len(self._spans))
        self._tame = min(_TAME * float(ladder.scale.min()), _FAR) - largest(ladder.centre)

    def take(self, block: Floats, threshold: float) -> tuple[Floats, list[Alarm]]:
        rows, origin = self._standard("y", block), self._scorer.moves.count
        gaps = np.isnan(rows.dot(np.full(rows.shape[1], 1 / _FAR)))  # faster than any(axis=1)
        calm = self._calm(threshold)[:, None]
        statistic, alarms, done = np.empty(len(rows)), [], 0
        while done < len(rows):
            piece = slice(done, done := done + self._scorer.piece(gaps[done:]))
            scores, first = self._scorer.take(rows[piece], gaps[piece.start]), origin + piece.start
            statistic[piece] = self._statistic(scores, first)
            high, restless = np.max(scores, axis=0) >= threshold**2, (scores >= calm).any(axis=0)
            for k in np.flatnonzero(restless).tolist():
                if high[k] or first + k <= self._last_wary:
                    alarm = self._judge(first + k, scores[:, k], rows[piece][k], threshold)
                    if alarm is not None:
                        alarms.append(alarm)
                        statistic[piece][k:] = self._statistic(scores[:, k:], first + k)
                        statistic[piece][k] = alarm.size
        statistic[: int(origin == 0)] = np.nan
        return statistic, alarms

    def push(self, row: Floats, threshold: float) -> Alarm | None:
        ladder, t, gap = self._ladder, self._scorer.moves.count, False
        if largest(row) < self._tame:  # no gap, and nothing to clip
            row = (row.take(ladder.columns) - ladder.centre) / ladder.scale
        else:
            row = self._standard("row", row)
            gap = math.isnan(largest(row))
        scores = self._scorer.push(row, gap)
        if t > self._last_wary and scores[scores.argmax()] < threshold**2:
            return None
        return self._judge(t, scores, row, threshold)

    def state(self) -> dict[str, Any]:
        alarms = np.array([self._earlier, self._latest, self._restless])
        mine = {"alarms": alarms, "wary": self._wary, "highest": self._highest}
        return self._scorer.state() | mine

    def restore(self, fields: Fields) -> None:
        self._scorer.restore(fields)
        self._earlier, self._latest, self._restless = fields.array("alarms", (3,), int).tolist()
        self._wary = fields.array("wary", self._wary.shape, int)
        self._last_wary = int(self._wary.max())
        self._highest = fields.array("highest", self._highest.shape)

    def _standard(self, name: str, rows: Floats) -> Floats:
        ladder = self._ladder
        if ladder.blocks:
            return standardise(rows.take(ladder.columns, axis=-1), ladder.centre, ladder.scale)
        if np.isnan(rows).any():
            _checks.finite(name, rows, self._scorer.moves.count)
        with np.errstate(over="ignore"):
            rows = rows / ladder.scale
        return rows.clip(-_FAR, _FAR, out=rows)

    def _statistic(self, scores: Floats, first: int) -> Floats:
        """The best rung. After an alarm, those that still hold the change before are left out."""
        if first < self._earlier + MEMORY:
            rows = np.arange(first, first + scores.shape[1])
            scores = scores * (rows - self._earlier >= self._spans[:, None])
        return np.sqrt(scores.max(axis=0))

    def _calm(self, threshold: float) -> Floats:
        """Halfway from each rung's usual score to the threshold's."""
        return (np.minimum(self._usual, threshold**2) + threshold**2) / 2

    def _judge(self, t: int, scores: Floats, row: Floats, threshold: float) -> Alarm | None:
        """Judge row t. Rows come in order. Those on which every rung is calm may be left out."""
        clear, wary = t - self._latest - self._spans, t <= self._wary
        known = self._highest * wary
        lasting = np.any((known >= threshold**2) & (clear >= _LASTING))
        bar = np.maximum(_JUMP * known, threshold**2 * (_BESIDE if lasting else 1))
        high, restless = scores >= bar, scores >= self._calm(threshold)
        faded = t - self._restless > _LISTEN
        if high.any() and not np.isnan(row).all():
            # A rung that leaps from calm is trusted at once, but (1, 1) waits out a short pulse.
            leaps = (clear > 0) & (known == 0) & (scores >= _BESIDE * threshold**2) & ~lasting
            if (news := high & ((clear >= _LISTEN) | leaps & (self._spans > _LISTEN))).any():
                return self._alarm(t, self._scorer.again(t) * news, row, threshold)
            if faded and (news := (later := self._scorer.again(t, t - self._latest)) >= bar).any():
                return self._alarm(t, later * news, row, threshold)
        if not faded and restless.any():
            self._restless = t
        restless &= wary & (clear >= 0)
        if restless.any():
            self._highest[restless] = np.maximum(self._highest, scores)[restless]
            self._wary[restless] = t + np.minimum(2 * _LISTEN + clear[restless], _LONGEST_WAIT)
            self._last_wary = int(self._wary.max())
        return None

    def _alarm(self, t: int, news: Floats, row: Floats, threshold: float) -> Alarm:
        scorer, back = self._scorer, self._scorer.moves.count - 1 - t
        scores, rung = scorer.again(t), int(news.argmax())
        moves = scorer.moves.recent(back)[
            scorer.moves.sources[rung], -min(t, t - self._latest - 1) :
        ]
        ago, channels, steps = explain(self._ladder, moves, rung, scorer.level(t), np.isnan(row))
        self._earlier, self._latest, self._restless = self._latest, t, t
        self._wary, self._highest = t + self._spans + _LISTEN, np.zeros(len(scores))
        self._last_wary = int(self._wary.max())
        size = max(float(self._statistic(scores[:, None], t)[0]), threshold)
        return Alarm(row=t, size=size, channels=channels, onset=t - ago, steps=steps)
