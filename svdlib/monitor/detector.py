"""The paper's detector: an alarm when σ₁ reaches a threshold, given or learned."""

from typing import Any, Self

from svdlib import _checks
from svdlib.monitor.alarms import Alarm, Report
from svdlib.monitor.base import BaseDetector, Stream
from svdlib.monitor.learning.quiet import least_rows, survey
from svdlib.monitor.learning.whitening import Model
from svdlib.monitor.saved.storage import Fields
from svdlib.monitor.sigma1 import learning
from svdlib.monitor.sigma1.streams import LearnedStream, PlainStream

__all__ = ["Alarm", "Detector", "Report"]


class Detector(BaseDetector):
    """The paper's rule: raise an alarm when σ₁ of the history matrix reaches ``threshold``.

    One change gives one alarm, also if it is a spike or lasts for many rows. Two changes more
    than a window apart give two. For mixed units, drift or gaps, use :meth:`fit`.

    >>> import numpy as np
    >>> y = np.zeros((12, 3))
    >>> y[6:, 1] = 1
    >>> [alarm] = Detector(window=4, threshold=0.5).scan(y).alarms
    >>> alarm.row, alarm.channels
    (6, (1,))
    """

    method = "sigma1"

    def __init__(self, window: int, threshold: float) -> None:
        self.window = _checks.integer("window", window)
        super().__init__(threshold, memory=self.window)
        self._model: Model | None = None

    @classmethod
    def fit(cls, quiet: Any, window: int = 16, false_alarm_rate: float = 1e-4) -> Self:
        """Learn each channel's scale, their correlation and a threshold from ``quiet`` rows.

        σ₁ is then that of the whitened stream, and reaches the threshold on about a fraction
        ``false_alarm_rate`` of quiet rows. NaN marks a missing cell, here and in later rows.
        ``quiet`` may be anything that :meth:`scan` takes. Its names are remembered.
        ``set_aside``, ``strays`` and ``extrapolated`` tell what was decided, as in :class:`Report`.

        >>> import numpy as np
        >>> y = np.random.default_rng(0).normal([50, 230e3, 0], [0.01, 100, 0], (900, 3))
        >>> y[700:, 0] += 0.1
        >>> y[600:750, 1] = np.nan
        >>> report = Detector.fit(y[:500]).scan(y)
        >>> [(alarm.row, alarm.channels) for alarm in report.alarms]
        [(700, (0,))]
        >>> report.missing, report.set_aside
        (150, {2: 'constant'})
        """
        window = _checks.integer("window", window)
        rate = _checks.probability("false_alarm_rate", false_alarm_rate)
        rows = survey(quiet, window)
        model, threshold, strays, extrapolated = learning.learn(rows, window, rate)
        detector = cls(window, threshold)
        detector._model, detector.false_alarm_rate = model, rate
        return detector._adopt(rows, strays, extrapolated)

    @staticmethod
    def least_rows(window: int = 16) -> int:
        """The fewest quiet rows that :meth:`fit` accepts.

        >>> Detector.least_rows(window=16)
        48
        """
        return least_rows(_checks.integer("window", window))

    def _start(self, channels: int) -> Stream:
        if self._model is None:
            return PlainStream(self.window, channels)
        return LearnedStream(self.window, self._model)

    def _parameters(self) -> dict[str, Any]:
        return {"window": self.window, "threshold": self.threshold}

    def _fields(self) -> dict[str, Any]:
        return {"window": self.window, "model": self._model and self._model.fields()}

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        detector = cls(fields.integer("window", least=1), fields.number("threshold"))
        fields.require(fields.has("model") == fields.has("quiet"), "model", "come with quiet")
        if fields.has("model"):
            detector._model = Model.load(fields.part("model"), fields.integer("channels"))
        return detector

    def _check_length(self, rows: int) -> None:
        _checks.window_for(self.window, rows)
