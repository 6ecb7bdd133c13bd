"""What the σ₁ detector remembers while a stream goes by."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from svdlib import _checks
from svdlib._checks import Floats
from svdlib.monitor.alarms import Alarm
from svdlib.monitor.channels.gaps import Bridge
from svdlib.monitor.learning.whitening import Model
from svdlib.monitor.saved.storage import Fields
from svdlib.monitor.sigma1.trigger import Trigger
from svdlib.statistic import RunningSigma1, sigma1
from svdlib.statistic.passes import spectral_norms

_SLACK = 1e-6  # well above the relative error of a fast σ₁
_FAR = 1e-13  # whitening a row far from its centre rounds by up to this, relative to the row


class PlainStream:
    """A stream with a given threshold, and no gaps."""

    def __init__(self, window: int, channels: int) -> None:
        self._window, self._trigger = window, Trigger(window, None)
        self._running = RunningSigma1(channels, window)
        self._recent: deque[Floats] = deque(maxlen=window + 2)
        self._count, self._value = 0, math.nan

    def push(self, row: Floats, threshold: float) -> Alarm | None:
        t = self._count
        value = self._running.push(row, self._trigger.floor(t, threshold * (1 - _SLACK)))
        before, self._value, self._count = self._value, value, t + 1
        self._recent.append(row.copy())
        if t < self._window:
            return None
        return self._trigger.consider(
            t, value, before, threshold, lambda _: (np.array(self._recent), None), _SLACK
        )

    def take(self, block: Floats, threshold: float) -> tuple[Floats, list[Alarm]]:
        w, first, origin = self._window, len(self._recent), self._count - len(self._recent)
        # Only the block's first rows are joined to the earlier ones: a whole copy is slow.
        seam = np.vstack([*self._recent, _checks.finite("y", block, self._count)[: w + 1]])
        self._recent.extend(block[-w - 2 :].copy())
        self._count += len(block)

        def rows(t: int) -> tuple[Floats, None]:
            y, k = (seam, t - origin) if t - origin < len(seam) else (block, t - origin - first)
            return np.ascontiguousarray(y[max(k - w - 1, 0) : k + 1]), None

        statistic = sigma1(seam, w)
        if len(block) > w + 1:
            statistic = np.concatenate([statistic, sigma1(block, w)[w + 1 :]])
        alarms = self._trigger.sweep(statistic, origin, first, threshold, rows, _SLACK)
        return statistic[first:], alarms

    def state(self) -> dict[str, Any]:
        recent = np.array(self._recent)
        return {"recent": recent, "value": np.array(self._value), **self._trigger.state()}

    def restore(self, fields: Fields) -> None:
        self._count, self._value, recent = _restored(
            fields, self._window, fields.integer("channels"), self._trigger
        )
        self._recent.extend(recent)
        for row in recent:
            self._running.push(row, math.inf)


class LearnedStream:
    """A stream under a learned model, in blocks of any length."""

    def __init__(self, window: int, model: Model) -> None:
        self._window, self._model = window, model
        self._bridge, self._trigger = Bridge(model, window), Trigger(window, model)
        self._filled = np.empty((0, len(model.columns)))
        self._missing = np.empty(self._filled.shape, dtype=bool)
        self._count, self._value = 0, math.nan

    def push(self, row: Floats, threshold: float) -> Alarm | None:
        self._append(row[None])
        t = self._count - 1
        if t < self._window:
            return None
        delta = self._model.whiten(self._filled[-1] - self._filled[-self._window - 1 : -1])
        value = float(spectral_norms(delta[None])[0])
        before, self._value = self._value, value
        return self._trigger.consider(t, value, before, threshold, self._rows, _SLACK)

    def take(self, block: Floats, threshold: float) -> tuple[Floats, list[Alarm]]:
        self._append(block)
        white = self._model.whiten(self._filled)
        statistic = sigma1(white, self._window)
        slack = _SLACK + _FAR * float(np.abs(white).max())
        origin, first = self._count - len(white), len(white) - len(block)
        alarms = self._trigger.sweep(statistic, origin, first, threshold, self._rows, slack)
        return statistic[first:], alarms

    def state(self) -> dict[str, Any]:
        return {
            "recent": self._filled,
            "missing": self._missing,
            "value": np.array(self._value),
            "bridge": self._bridge.state(),
            **self._trigger.state(),
        }

    def restore(self, fields: Fields) -> None:
        self._count, self._value, self._filled = _restored(
            fields, self._window, len(self._model.columns), self._trigger
        )
        self._missing = fields.array("missing", self._filled.shape, bool)
        self._bridge.restore(fields.part("bridge"), self._count)

    def _append(self, block: Floats) -> None:
        rows, keep = self._model.standardise(block), -self._window - 1
        self._filled = np.concatenate([self._filled[keep:], self._bridge.fill(rows)[0]])
        self._missing = np.concatenate([self._missing[keep:], np.isnan(rows)])
        self._count += len(block)

    def _rows(self, t: int) -> tuple[Floats, NDArray[np.bool_]]:
        end = t + 1 - self._count + len(self._filled)
        part = slice(max(end - self._window - 2, 0), end)
        return self._filled[part], self._missing[part]


def _restored(
    fields: Fields, window: int, channels: int, trigger: Trigger
) -> tuple[int, float, Floats]:
    """Restore ``trigger``. Returns the number of rows seen, the last σ₁, and the last rows."""
    trigger.restore(fields)
    count, value = fields.integer("rows"), float(fields.array("value", (), finite=False))
    return count, value, fields.array("recent", (min(count, window + 2), channels))
