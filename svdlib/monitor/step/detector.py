"""A detector that compares the present with the past over several spans at once."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from svdlib import _checks, _labels
from svdlib._checks import Floats
from svdlib.monitor.base import BaseDetector, Stream
from svdlib.monitor.learning.quiet import least_rows, survey
from svdlib.monitor.saved.storage import Fields
from svdlib.monitor.step import learning, score
from svdlib.monitor.step.ladder import MEMORY, SHORT, Ladder, rungs, still_weights
from svdlib.monitor.step.stream import StepStream


class StepDetector(BaseDetector):
    """Raise an alarm when the mean of the last few rows has stepped away from the mean before.

    "Few" is every length on a ladder from 1 to 64 rows, so a large step is caught at once and a
    small one after a while. Chapter 14 has the method and its proofs.

    ``noise`` is the standard deviation of each of the ``channels``: one number, or one for each.
    If the noise is independent and Gaussian and the true readings stand still, the statistic
    provably reaches ``threshold`` at no more than ``false_alarm_rate`` per row. For anything else
    (mixed units, drift, gaps), use :meth:`fit`.

    ``directions`` narrows the search to a list of changes, of any size and either sign: an array
    with one change in each row, or a list of :class:`Attack`. They are then caught much sooner,
    but **a change unlike all of them is not seen.**

    One change gives one alarm, with its ``onset``, ``channels`` and ``steps``. A second step within
    about thirty rows may count as part of the first, and so may a faint one within two hundred.
    A step made while its channel was missing is partly taken for drift, and comes out too small.
    If the noise rises for good, the detector follows it within a few hundred rows.

    >>> y = np.random.default_rng(0).normal(0, 0.05, (400, 85))
    >>> y[300:, 7] += 0.1
    >>> [alarm] = StepDetector(channels=85, noise=0.05).scan(y).alarms
    >>> alarm.row, alarm.onset, alarm.channels, round(alarm.steps[0], 1)
    (315, 300, (7,), 0.1)
    """

    method = "step"

    def __init__(
        self,
        channels: int,
        noise: ArrayLike,
        false_alarm_rate: float = 1e-4,
        directions: Any = None,
    ) -> None:
        channels = _checks.integer("channels", channels)
        rate = _checks.probability("false_alarm_rate", false_alarm_rate)
        noise, names = _labels.row("noise", noise)[:2]
        directions, names = _directions(directions, channels, names)
        deviations = _checks.deviations(noise, channels)
        if not deviations.all():
            raise ValueError("noise must be positive: a channel's weight is 1 / noise²")
        pairs = rungs()
        ladder = Ladder(
            pairs=pairs,
            weights=still_weights(pairs),
            columns=np.arange(channels),
            centre=np.zeros(channels),
            scale=deviations,
            blocks=[],
            excess=np.ones((len(pairs), 1)),
            directions=None if directions is None else directions / deviations,
        )
        level = score.level(ladder.width, directions is not None, (*ladder.weights,), rate)
        self._begin(ladder, math.sqrt(level), rate, channels)
        self.names = names

    def _begin(self, ladder: Ladder, threshold: float, rate: float | None, channels: int) -> Self:
        super().__init__(threshold, memory=MEMORY, channels=channels)
        self._ladder, self.false_alarm_rate = ladder, rate
        return self

    @classmethod
    def fit(cls, quiet: Any, false_alarm_rate: float = 1e-4, directions: Any = None) -> Self:
        """Learn how the channels scatter and drift, and a threshold, from ``quiet`` rows.

        The statistic then reaches the threshold on about a fraction ``false_alarm_rate`` of quiet
        rows. NaN marks a missing cell, here and in later rows. A rung is used only if the quiet
        rows hold it three times over, so the whole ladder needs 576 of them, and gains from
        several thousand.

        >>> rng = np.random.default_rng(0)
        >>> wander = rng.normal(0, 0.5, (1500, 1)).cumsum(axis=0)  # shared, as phase angles do
        >>> y = wander + rng.normal(0, 0.01, (1500, 6))
        >>> y[1200:, 4] += 0.5
        >>> [alarm] = StepDetector.fit(y[:1000], 1e-5).scan(y).alarms
        >>> alarm.row, alarm.channels, round(alarm.steps[0], 1)
        (1200, (4,), 0.5)
        """
        rate = _checks.probability("false_alarm_rate", false_alarm_rate)
        rows = survey(quiet, SHORT, memory=MEMORY, short_holds=True)
        channels = len(rows.columns) + len(rows.set_aside)
        directions, names = _directions(directions, channels, rows.names)
        if directions is not None:
            directions = directions[:, rows.columns]
            if not (seen := directions.any(axis=1)).all():
                raise ValueError(
                    f"direction {seen.argmin()} lies wholly in channels that cannot be learned "
                    "from: in the quiet rows they are constant, or have too few readings"
                )
        ladder, threshold, strays, extrapolated = learning.learn(rows, rate, directions)
        detector = cls.__new__(cls)._begin(ladder, threshold, rate, channels)
        return detector._adopt(rows._replace(names=names), strays, extrapolated)

    @staticmethod
    def least_rows() -> int:
        """The fewest quiet rows that :meth:`fit` accepts.

        >>> StepDetector.least_rows()
        48
        """
        return least_rows(SHORT)

    @property
    def rungs(self) -> list[tuple[int, int]]:
        """The pairs (j, w) in use: the mean of the last j rows, against that of the w before."""
        return [(present, past) for present, past in self._ladder.pairs.tolist()]

    def _start(self, channels: int) -> Stream:
        return StepStream(self._ladder)

    def _fields(self) -> dict[str, Any]:
        return {"ladder": self._ladder.fields()}

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        channels = fields.integer("channels", least=1)
        ladder = Ladder.load(fields.part("ladder"), channels)
        fields.require(
            bool(ladder.blocks) == fields.has("quiet"), "ladder/blocks", "come with quiet"
        )
        return cls.__new__(cls)._begin(ladder, fields.number("threshold"), None, channels)

    def _check_length(self, rows: int) -> None:
        if rows < 2:
            raise ValueError(f"the data are too short: a step needs at least 2 samples, got {rows}")

    def _parameters(self) -> dict[str, Any]:
        ladder, shown = self._ladder, {}
        if not ladder.blocks:
            low, high = ladder.scale.min().item(), ladder.scale.max().item()
            shown = {"channels": self._channels, "noise": low if low == high else [low, ..., high]}
        shown["false_alarm_rate"] = self.false_alarm_rate
        return shown if ladder.directions is None else shown | {"directions": ladder.width}


def _directions(
    given: Any, channels: int, names: _labels.Names
) -> tuple[Floats | None, _labels.Names]:
    """The directions as rows with a largest entry of 1, and the channels' names, if known."""
    if given is None:
        return None, names
    if hasattr(given, "meters"):
        given = [given]
    if not hasattr(given, "shape") and np.iterable(given):
        given = list(given)
        if given and all(hasattr(attack, "meters") for attack in given):
            grids = {attack._grid.meters for attack in given}
            if len(grids) > 1:
                raise ValueError("directions holds attacks on different grids")
            given, [meters] = np.array([attack.a for attack in given]), grids
            if not names or not set(names).isdisjoint(meters):
                given = dict(zip(meters, given.T, strict=True))
    if isinstance(given, list | np.ndarray) and len(given) and np.isscalar(given[0]):
        given = [given]  # a single change
    values, names = _labels.table("directions", given, names)[:2]
    if values.shape[1] != channels or not len(values):
        raise ValueError(
            f"directions must have one row for each change, at least one, and a column for each "
            f"of the {channels} channels, got shape {values.shape}"
        )
    values = _checks.finite("directions", values)
    largest = np.abs(values).max(axis=1, keepdims=True)
    if not largest.all():
        raise ValueError(f"direction {largest.argmin()} is zero")
    return values / largest, names
