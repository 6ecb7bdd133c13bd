"""From rows where σ₁ reaches the threshold to alarms, one for each change."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.alarms import Alarm
from svdlib.monitor.learning.whitening import Model
from svdlib.monitor.saved.declare import Mask

_NEW_CHANGE = 3.0  # while one change goes on, σ₁ must grow this many times in one row to be another
_TIE = 1e-12  # σ₁ this close under the threshold counts as a tie, however it was rounded
_NOISE_SHARE = 10  # a channel with under a tenth of the largest share is taken for noise


class Recent(NamedTuple):
    """The rows up to some row t: ``window + 2`` at most."""

    rows: Floats
    missing: Mask | None
    """Which of their cells were filled. None for a stream that can have no gaps."""


Rows = Callable[[int], Recent]


class Trigger:
    """Decides which rows open an alarm.

    A change stays in the history matrix for a window, so an alarm covers the ``window`` rows
    after it. Beyond those, σ₁ must reach the threshold from below. If it never came down, or
    hovers at the threshold, the change is still going on (a ramp, an oscillation), and only a
    sharp jump is a new one.

    Close calls are settled by an SVD of the rows themselves. So the alarms do not depend on how
    the fast values of σ₁ were rounded, and a scan and a stream give the same ones.
    """

    _covered_until: int
    """The last row that the latest alarm covers. Like the next two, it starts before row 0."""
    _going_on_until: int
    """The last row at which that change counts as going on."""
    _hovering_until: int
    """The last row at which it does if σ₁ only creeps over the threshold."""

    def __init__(self, window: int, model: Model | None) -> None:
        self._window, self._model = window, model
        self._covered_until = self._going_on_until = self._hovering_until = -1

    def floor(self, t: int, threshold: float) -> float:
        """The level under which an upper bound on σ₁ at row t will do as well as its value."""
        if t <= self._covered_until:
            return math.inf
        return threshold if t > self._hovering_until else 0.0

    def sweep(
        self, statistic: Floats, origin: int, first: int, threshold: float, rows: Rows, slack: float
    ) -> list[Alarm]:
        """Judge ``statistic[first:]``, where ``statistic[0]`` belongs to the row ``origin``."""
        high = first + np.flatnonzero(statistic[first:] >= threshold * (1 - slack))
        value = statistic.item
        found = [
            self.consider(origin + k, value(k), value(k - 1), threshold, rows, slack)
            for k in high.tolist()
        ]
        return [alarm for alarm in found if alarm is not None]

    def consider(
        self, t: int, value: float, before: float, threshold: float, rows: Rows, slack: float
    ) -> Alarm | None:
        """Judge row t, given σ₁ there and one row before, each with relative error below ``slack``.

        Rows come in order, from ``window`` on. Those clearly under the threshold may be left out.
        """
        w = self._window
        if t <= self._covered_until or value < threshold * (1 - slack):
            return None
        threshold *= 1 - _TIE
        first = t == self._covered_until + 1 or t == w
        if first or _is_close_call(value, before, threshold, slack):
            recent = rows(t).rows
            value = self._sigma1(recent[-w - 1 :])
            # The row that opened the last alarm may have been a spike: look only at later rows.
            before = self._sigma1(recent[-w - 1 if first else 0 : -1])
        if value < threshold:
            return None
        creeping = t <= self._hovering_until and value < _creep(before, threshold)
        self._hovering_until = t + 2 * w
        rises_from_rest = before < threshold and t > self._going_on_until and not creeping
        if rises_from_rest or value >= _NEW_CHANGE * before:
            recent, missing = rows(t)
            alarm = self._describe(t, recent[-w - 1 :], missing)
            if alarm is not None:
                self._covered_until = self._going_on_until = t + w
                return alarm
        # The longer a change has gone on, the longer σ₁ must stay down before it is over.
        self._going_on_until = t + min(t - self._covered_until, w)
        return None

    def _sigma1(self, rows: Floats) -> float:
        # Halved first, so that the difference of two finite readings is finite.
        return 2 * float(np.linalg.norm(self._whiten(rows[-1] / 2 - rows / 2), 2))

    def _whiten(self, rows: Floats) -> Floats:
        return rows if self._model is None else self._model.whiten(rows)

    def _describe(self, t: int, rows: Floats, missing: Mask | None) -> Alarm | None:
        """The alarm at row t, unless it is the last one seen again by a channel that missed it."""
        half = rows[-1] / 2 - rows[:-1] / 2
        lags, values, directions = np.linalg.svd(self._whiten(half), full_matrices=False)
        if self._model is None or missing is None:
            share = directions[0] ** 2
            channels = np.argsort(-share, kind="stable")[
                : np.sum(share >= share.max() / _NOISE_SHARE)
            ]
        else:
            if missing[-1].all():
                return None
            channels = self._model.carriers(2 * lags[:, 0] @ half / len(half) ** 0.5, missing[-1])
            since = t - self._covered_until
            if since <= self._window and missing[-1 - since : -1, channels[0]].all():
                return None
            channels = self._model.columns[channels]
        return Alarm(row=t, size=2 * float(values[0]), channels=tuple(channels.tolist()))


def _creep(before: float, threshold: float) -> float:
    """What σ₁ reaches from ``before`` if the new row adds half a threshold's worth."""
    return math.hypot(before, threshold / 2)


def _is_close_call(value: float, before: float, threshold: float, slack: float) -> bool:
    """Whether rounding could change the result of one of the comparisons in ``consider``."""
    levels = threshold, _NEW_CHANGE * before, _creep(before, threshold)
    near_a_level = any(math.isclose(value, level, rel_tol=2 * slack) for level in levels)
    return near_a_level or math.isclose(before, threshold, rel_tol=2 * slack)
