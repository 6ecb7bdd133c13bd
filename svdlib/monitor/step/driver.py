"""Running a ladder along a stream: from readings to scores, and through the machine to alarms."""

import math

import numpy as np

from svdlib import _checks
from svdlib._checks import Floats
from svdlib.monitor.alarms import Alarm, Findings
from svdlib.monitor.learning.whitening import CLIP, standardise
from svdlib.monitor.step.explain import explain
from svdlib.monitor.step.ladder import Ladder
from svdlib.monitor.step.scorer import Scorer, largest
from svdlib.monitor.step.stream import Machine

_HUGE = 1e300  # with known noise, readings are clipped here so that their differences are finite


class StepStream:
    """The step detector's ``Stream``."""

    _scorer: Scorer
    _machine: Machine

    def __init__(self, ladder: Ladder) -> None:
        self._ladder, self._scorer = ladder, Scorer(ladder)
        self._machine = Machine(ladder, self._scorer)
        # A row with no reading larger than this needs no clipping.
        self._ordinary = min(CLIP * float(ladder.scale.min()), _HUGE) - largest(ladder.centre)

    def take(self, block: Floats, threshold: float) -> Findings:
        rows, origin = self._in_noise_levels("y", block), self._scorer.moves.count
        incomplete = np.isnan(rows.dot(np.full(rows.shape[1], 1 / _HUGE)))  # faster than any()
        statistic, alarms, start = np.empty(len(rows)), [], 0
        while start < len(rows):
            piece = slice(start, start + self._scorer.piece_length(incomplete[start:]))
            scores = self._scorer.take(rows[piece], incomplete[start])
            alarms += self._judge_piece(scores, rows[piece], statistic[piece], threshold)
            start = piece.stop
        if origin == 0:
            statistic[0] = np.nan  # the first row has no past
        return Findings(statistic, alarms)

    def push(self, row: Floats, threshold: float) -> Alarm | None:
        ladder, t, gap = self._ladder, self._scorer.moves.count, False
        if largest(row) < self._ordinary:  # and so has no gap
            row = (row.take(ladder.columns) - ladder.centre) / ladder.scale
        else:
            row = self._in_noise_levels("row", row)
            gap = math.isnan(largest(row))
        scores = self._scorer.push(row, gap)
        under_threshold = scores[scores.argmax()] < threshold**2  # faster than max()
        if under_threshold and t > self._machine.all_ready_after:
            return None
        return self._judge(t, scores, row, threshold)

    def _in_noise_levels(self, name: str, rows: Floats) -> Floats:
        ladder = self._ladder
        if ladder.is_learned:
            return standardise(rows.take(ladder.columns, axis=-1), ladder.centre, ladder.scale)
        if np.isnan(rows).any():
            _checks.finite(name, rows, self._scorer.moves.count)
        with np.errstate(over="ignore"):
            rows = rows / ladder.scale
        return rows.clip(-_HUGE, _HUGE, out=rows)

    def _judge_piece(
        self, scores: Floats, rows: Floats, statistic: Floats, threshold: float
    ) -> list[Alarm]:
        """The alarms of the rows just scored. Their ``statistic`` is filled in."""
        first, alarms = self._scorer.moves.count - len(rows), []
        statistic[:] = self._statistic(scores, first)
        over = scores.max(axis=0) >= threshold**2
        not_calm = (scores >= self._machine.calm_level(threshold)[:, None]).any(axis=0)
        for k in np.flatnonzero(not_calm).tolist():
            if not over[k] and first + k > self._machine.all_ready_after:
                continue
            if alarm := self._judge(first + k, scores[:, k], rows[k], threshold):
                alarms.append(alarm)
                statistic[k:] = self._statistic(scores[:, k:], first + k)
                statistic[k] = alarm.size
        return alarms

    def _statistic(self, scores: Floats, first: int) -> Floats:
        """The best rung. After an alarm, those that still hold the change before are left out."""
        earlier, rungs = self._machine.earlier, self._ladder.rungs
        if earlier is not None and first < earlier + rungs.memory:
            rows = np.arange(first, first + scores.shape[1])
            scores = scores * (rows - earlier >= rungs.spans[:, None])
        return np.sqrt(scores.max(axis=0))

    def _judge(self, t: int, scores: Floats, row: Floats, threshold: float) -> Alarm | None:
        missing, scorer = np.isnan(row), self._scorer
        news = self._machine.judge(t, scores, threshold, has_readings=not missing.all())
        if news is None:
            return None
        rung, latest = int(news.argmax()), self._machine.latest
        since_last_change = t if latest is None else t - latest - 1
        moves = scorer.moves.recent(since_last_change, back=scorer.moves.count - 1 - t)
        change = explain(
            self._ladder, moves[scorer.moves.sources[rung]], rung, scorer.level(t), missing
        )
        self._machine.silence(t)
        size = max(float(self._statistic(scorer.again(t)[:, None], t)[0]), threshold)
        return Alarm(
            row=t, size=size, channels=change.channels, onset=t - change.age, steps=change.steps
        )
