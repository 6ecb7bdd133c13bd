"""From rows where σ₁ reaches the threshold to alarms, one for each change."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.alarms import Alarm
from svdlib.monitor.learning.whitening import Model
from svdlib.monitor.saved.storage import Fields

_JUMP = 3.0  # while one change goes on, σ₁ must grow this many times in one row to be another
_TIE = 1e-12  # σ₁ this close under the threshold counts as a tie, however it was rounded
_MINOR = 10  # a channel with under a tenth of the largest share is taken for noise

Rows = Callable[[int], tuple[Floats, NDArray[np.bool_] | None]]
"""Gives, for a row t, the rows up to t (``window + 2`` at most) and which cells were missing."""


class Trigger:
    """Decides which rows open an alarm.

    A change stays in the history matrix for a window, so an alarm covers the ``window`` rows
    after it. Beyond those, σ₁ must reach the threshold from below. If it never came down, or
    hovers at the threshold, the change is still going on (a ramp, an oscillation), and only a
    sharp jump is a new one.

    Close calls are settled by an SVD of the rows themselves. So the alarms do not depend on how
    the fast values of σ₁ were rounded, and a scan and a stream give the same ones.
    """

    def __init__(self, window: int, model: Model | None) -> None:
        self._window, self._model = window, model
        self._covered = -1  # the last row that the latest alarm covers
        self._unsettled = -1  # the last row at which that change counts as going on
        self._wary = -1  # the last row at which it does if σ₁ only creeps over the threshold

    def state(self) -> dict[str, int]:
        return {"covered": self._covered, "unsettled": self._unsettled, "wary": self._wary}

    def restore(self, fields: Fields) -> None:
        self._covered, self._unsettled, self._wary = (fields.integer(k, -1) for k in self.state())

    def floor(self, t: int, threshold: float) -> float:
        """The level under which an upper bound on σ₁ at row t will do as well as its value."""
        if t <= self._covered:
            return math.inf
        return threshold if t > self._wary else 0.0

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
        if t <= self._covered or value < threshold * (1 - slack):
            return None
        threshold *= 1 - _TIE
        first = t == self._covered + 1 or t == w
        levels = threshold, _JUMP * before, math.hypot(before, threshold / 2)
        pairs = [(before, threshold), *((value, level) for level in levels)]
        if first or any(math.isclose(a, b, rel_tol=2 * slack) for a, b in pairs):
            recent = rows(t)[0]
            value = self._sigma1(recent[-w - 1 :])
            # The row that opened the last alarm may have been a spike: look only at later rows.
            before = self._sigma1(recent[-w - 1 if first else 0 : -1])
        if value < threshold:
            return None
        creeping = t <= self._wary and value < math.hypot(before, threshold / 2)
        self._wary = t + 2 * w
        if (before < threshold and t > self._unsettled and not creeping) or value >= _JUMP * before:
            recent, missing = rows(t)
            alarm = self._describe(t, recent[-w - 1 :], missing)
            if alarm is not None:
                self._covered, self._unsettled = t + w, -1
                return alarm
        # The longer a change has gone on, the longer σ₁ must stay down before it is over.
        self._unsettled = t + min(t - self._covered, w)
        return None

    def _sigma1(self, rows: Floats) -> float:
        # Halved first, so that the difference of two finite readings is finite.
        return 2 * float(np.linalg.norm(self._whiten(rows[-1] / 2 - rows / 2), 2))

    def _whiten(self, rows: Floats) -> Floats:
        return rows if self._model is None else self._model.whiten(rows)

    def _describe(self, t: int, rows: Floats, missing: NDArray[np.bool_] | None) -> Alarm | None:
        """The alarm at row t, unless it is the last one seen again by a channel that missed it."""
        half = rows[-1] / 2 - rows[:-1] / 2
        lags, values, directions = np.linalg.svd(self._whiten(half), full_matrices=False)
        if self._model is None or missing is None:
            share = directions[0] ** 2
            channels = np.argsort(-share, kind="stable")[: np.sum(share >= share.max() / _MINOR)]
        else:
            if missing[-1].all():
                return None
            channels = self._model.carriers(2 * lags[:, 0] @ half / len(half) ** 0.5, missing[-1])
            since = t - self._covered
            if since <= self._window and missing[-1 - since : -1, channels[0]].all():
                return None
            channels = self._model.columns[channels]
        return Alarm(row=t, size=2 * float(values[0]), channels=tuple(channels.tolist()))
