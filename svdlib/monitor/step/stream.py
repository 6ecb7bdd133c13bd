"""One alarm for one change: a state machine, in which each rung has a ``State``.

::

              an alarm             the change leaves its span
    any state --------> SILENT ------------------------------> LISTENING
                                                        calm  /         \\  still high
                                                             v           v
                                                         READY <------ FOLLOWING
                                                               calm again

A false alarm or a small spike *fades*: every rung calms down. It must not hide what follows, so
the silent rungs then resume, with a past that begins after the alarm.
"""

from enum import IntEnum
from typing import Annotated

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.saved.declare import Array, Indices, Mask
from svdlib.monitor.step.ladder import Ladder
from svdlib.monitor.step.scorer import Scorer

_LISTEN = 8  # rows of calm after which a rung is trusted, or an alarm has faded
_LONGEST_WAIT = 128  # a following rung needs calm for as long as the change went on, up to this
_OUTDO = 4  # it raises an alarm only at this many times its highest score, so twice the size
_NO_STEP = 24  # a change that a rung follows for this long is no step, and others may feel it too
_CLEAR_LEAD = 2  # times the threshold's score: what a rung needs if we have cause to doubt it


class State(IntEnum):
    """What a rung may do."""

    READY = 0
    """It raises an alarm at the threshold."""
    SILENT = 1
    """The last change is still in its span."""
    LISTENING = 2
    """That change has just left its span. We wait to hear whether the rung is calm."""
    FOLLOWING = 3
    """It was not: the change goes on, as a ramp or an oscillation does."""


class Machine:
    """Decides which rows open an alarm, from the rungs' scores."""

    latest: int | None
    earlier: int | None
    """The rows of the last two alarms."""
    _last_high: int
    """The last row before the latest alarm faded."""
    _calm_by: Annotated[Indices, Array(int)]
    """For each rung, the row until which it must stay calm to be ready again."""
    _highest: Annotated[Floats, Array(float)]
    """Its highest score since the latest change left its span, if it was not calm."""

    def __init__(self, ladder: Ladder, scorer: Scorer) -> None:
        self._scorer, self._spans = scorer, ladder.rungs.spans
        self._usual = ladder.score.usual * ladder.weights
        self.latest = self.earlier = None
        self._last_high = 0
        self._calm_by, self._highest = np.full(len(self._spans), -1), np.zeros(len(self._spans))
        self.all_ready_after = -1
        """After this row, only a score over the threshold needs judging."""

    def loaded(self) -> None:
        self.all_ready_after = int(self._calm_by.max())

    def calm_level(self, threshold: float) -> Floats:
        """A rung is calm under this score: halfway from its usual one to the threshold's."""
        return (np.minimum(self._usual, threshold**2) + threshold**2) / 2

    def states(self, t: int) -> Indices:
        """The ``State`` of each rung at row t."""
        states = np.full(len(self._spans), State.READY)
        if self.latest is not None:
            since_clear = t - self.latest - self._spans
            states[(t <= self._calm_by) & (self._highest > 0)] = State.FOLLOWING
            states[since_clear < _LISTEN] = State.LISTENING
            states[since_clear < 0] = State.SILENT
        return states

    def judge(self, t: int, scores: Floats, threshold: float, has_readings: bool) -> Floats | None:
        """If row t opens an alarm, the scores of the rungs that raise it, and 0 for the others.

        Rows come in order. Those on which every rung is calm may be left out.
        """
        not_calm = scores >= self.calm_level(threshold)
        if not not_calm.any():
            return None
        if self._hears_only_last_change(t, not_calm):  # as on most rows after an alarm
            self._last_high = t
            return None
        states = self.states(t)
        news = self._news(t, scores, states, threshold**2) if has_readings else None
        if news is None:
            self._follow(t, scores, states, not_calm)
        return news

    def silence(self, t: int) -> None:
        """Row t has opened an alarm."""
        self.earlier, self.latest, self._last_high = self.latest, t, t
        self._calm_by, self._highest = t + self._spans + _LISTEN, np.zeros(len(self._spans))
        self.all_ready_after = int(self._calm_by.max())

    def _news(self, t: int, scores: Floats, states: Indices, level: float) -> Floats | None:
        since_alarm = 0 if self.latest is None else t - self.latest
        highest = np.where(t <= self._calm_by, self._highest, 0)
        # A change that has long kept a rung over the threshold may be felt by the others too.
        goes_on = np.any((highest >= level) & (since_alarm >= self._spans + _NO_STEP))
        needed = np.maximum(_OUTDO * highest, _CLEAR_LEAD * level if goes_on else level)
        high = scores >= needed
        if not high.any():
            return None

        heeded = (states == State.READY) | (states == State.FOLLOWING)
        if not goes_on:
            # So is a listening rung that leaps from calm. But (1, 1) waits out a short pulse.
            was_calm = (states == State.LISTENING) & (highest == 0) & (since_alarm > self._spans)
            heeded |= was_calm & (scores >= _CLEAR_LEAD * level) & (self._spans > _LISTEN)
        if (high & heeded).any():
            return self._scorer.again(t) * (high & heeded)

        if self._has_faded(t):
            resumed = self._scorer.again(t, most_rows=since_alarm)
            if (resumed >= needed).any():
                return resumed * (resumed >= needed)
        return None

    def _hears_only_last_change(self, t: int, not_calm: Mask) -> bool:
        """Whether it has not faded, and every rung that is not calm is silent."""
        if self.latest is None or self._has_faded(t):
            return False
        return bool(t - self.latest < self._spans[not_calm].min())

    def _has_faded(self, t: int) -> bool:
        return t - self._last_high > _LISTEN

    def _follow(self, t: int, scores: Floats, states: Indices, not_calm: Mask) -> None:
        """Take note of the rungs that are not calm."""
        if self.latest is None:
            return
        if not self._has_faded(t):
            self._last_high = t
        following = not_calm & (t <= self._calm_by) & (states != State.SILENT)
        if following.any():
            gone_on = t - self.latest - self._spans[following]
            self._highest[following] = np.maximum(self._highest, scores)[following]
            self._calm_by[following] = t + np.minimum(2 * _LISTEN + gone_on, _LONGEST_WAIT)
            self.all_ready_after = int(self._calm_by.max())
