"""The best match among a list of attacks: a detector that also names the falsified meters."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.special import ndtr, ndtri, owens_t

from svdlib import _checks, _labels
from svdlib._checks import Floats
from svdlib.power.attacks import Attack, sparse_attacks
from svdlib.power.grid import Grid

_SCORED_CELLS = 2**20  # rows are scored a block at a time, so that the work space stays small
# The spread of the difference of two scores, so a jump is as rare as an alarm.
_SCORE_JUMP = math.sqrt(2)
_SAME_TO = 12  # decimals: two candidates that differ only by rounding are one
_LOWEST_RATE = 1e-100  # as in thresholds, and well clear of where the normal tail underflows


@dataclass(frozen=True, kw_only=True)
class Match:
    """One abrupt change, and the candidate that explains it best."""

    row: int
    """The row at which the best score reached the threshold."""
    attack: Attack
    """The best candidate. A change that is not on the list gets the one most like it."""
    size: float
    """The step is estimated as ``size * attack.a``. The sign may be either."""
    time: object = None
    """The time of that row, if the input had times."""

    @property
    def meters(self) -> tuple[str, ...]:
        """The meters that the candidate falsifies."""
        return self.attack.meters

    @property
    def names(self) -> tuple[str, ...]:
        """The same as ``meters``, under the name that an :class:`Alarm` uses."""
        return self.meters


@dataclass(frozen=True, eq=False, kw_only=True)
class MatchReport:
    """The result of :meth:`Matcher.scan`."""

    statistic: Floats
    """The best score at each row, in standard deviations; NaN in the first ``window`` places."""
    threshold: float
    alarms: list[Match]


@dataclass
class _Past:
    """The latest row at the threshold, its scores, and the last row that an alarm covers."""

    row: int = -1
    scores: Floats | None = None
    covered: int = -1


class Matcher:
    """Raise an alarm when the latest sample has stepped along one of the candidate attacks.

    A candidate's score is the part of d (the sample less the mean of the ``window`` before it)
    that lies along it, in standard deviations. To take the best score is the generalised
    likelihood ratio test for a step of unknown size along one of the candidates. ``noise`` is one
    number, or one for each meter. While the noise is independent and Gaussian, the best score
    reaches ``threshold`` at no more than ``false_alarm_rate`` per sample (the Hunter–Worsley
    bound), and usually at very nearly that.

    **It assumes a still grid.** When the loads of the 39-bus grid move by 1% per sample, a matcher
    set for 1e-3 at a noise of 0.05 is over its threshold on about 47% of quiet samples. There, use
    ``StepDetector.fit(quiet, directions=attacks)``, which learns how the grid moves.

    The candidates are ``attacks``, by default :func:`sparse_attacks`. ``every_bus`` adds a false
    angle at each single bus, and so does the default on a grid that has no sparse attack.
    **An attack unlike every candidate is not seen.**

    A step stays in d for a window, so an alarm covers the ``window`` rows after it. While a ramp
    holds the score at the threshold beyond those, only a sharp jump opens another alarm. A ramp
    so slow that the score hovers around the threshold can open one a window.

    >>> from svdlib import load_grid, simulate
    >>> grid = load_grid("case39")
    >>> run = simulate(grid, 257, 0.05, attack=sparse_attacks(grid)[1].a, start=129, seed=0)
    >>> [match] = Matcher(grid, noise=0.05, false_alarm_rate=1e-6).scan(run.y).alarms
    >>> match.row, match.meters
    (129, ('P16', 'P33', 'F16-19', 'F19-33'))
    """

    def __init__(
        self,
        grid: Grid,
        *,
        noise: object,
        false_alarm_rate: float,
        window: int = 16,
        attacks: Iterable[Attack] | None = None,
        every_bus: bool = False,
    ) -> None:
        if not isinstance(grid, Grid):
            raise ValueError(f"grid must come from load_grid, got {type(grid).__name__}")
        self._meters = grid.meters
        noise = _labels.row("noise", noise, grid.meters).values
        self._noise = deviations = _checks.deviations(noise, len(grid.meters))
        if not deviations.all():
            raise ValueError("noise must be positive: a meter's weight is 1 / noise²")
        self.false_alarm_rate = _checks.probability("false_alarm_rate", false_alarm_rate)
        self.window = _checks.integer("window", window)
        self.attacks = _candidates(grid, attacks, every_bus)

        rows = np.concatenate([attack._rows for attack in self.attacks])
        values = np.concatenate([attack._values for attack in self.attacks]) / deviations[rows]
        starts = np.cumsum([0, *(len(attack._rows) for attack in self.attacks)])
        lengths = np.hypot.reduceat(np.abs(values), starts[:-1])
        values /= np.repeat(lengths, np.diff(starts))
        unit = sparse.csr_array((values, rows, starts), shape=(len(lengths), len(deviations)))
        spread = math.sqrt(1 + 1 / self.window)  # of each entry of d, in units of its noise

        self.threshold = _threshold(unit, self.false_alarm_rate)
        self._filters = unit @ sparse.diags_array(1 / (spread * deviations))
        self._size_of_one_score = spread / lengths
        self._recent: tuple[Floats, ...] = ()  # replaced, never changed: a copy runs on by itself
        self._row = -1
        self._past = _Past()

    def __repr__(self) -> str:
        return (
            f"<Matcher: {len(self.attacks)} attacks, {len(self._meters)} meters, "
            f"noise={_labels.span(self._noise)}, false_alarm_rate={self.false_alarm_rate:g}, "
            f"window={self.window}>"
        )

    def scan(self, y: object) -> MatchReport:
        """Find the alarms in a whole stream. What :meth:`update` has seen is left as it was.

        A DataFrame or :class:`Recording` is matched to the grid's meters by name, and gives each
        match its time. An array has its columns in the order of ``grid.meters``.
        """
        values, meters, times, _ = _labels.table("y", y, self._meters)
        if values.shape[1] != len(meters):
            raise ValueError(
                f"y must have a column for each of {len(meters)} meters, got {values.shape}"
            )
        window = _checks.window_for(self.window, len(values))
        statistic, alarms, past = np.full(len(values), np.nan), [], _Past()
        block = max(window, _SCORED_CELLS // max(self._filters.shape))
        for first in range(window, len(values), block):
            start = first - window
            rows = _checks.finite("y", values[start : first + block], start, meters)
            scores = self._scores((self._filters @ rows.T).T)
            best = statistic[first : first + block] = np.abs(scores).max(axis=1)
            for row in (first + np.flatnonzero(best >= self.threshold)).tolist():
                if match := self._crossing(row, scores[row - first], past):
                    alarms.append(match if times is None else replace(match, time=times[row]))
        return MatchReport(statistic=statistic, threshold=self.threshold, alarms=alarms)

    def update(self, row: object, time: object = None) -> Match | None:
        """Take the next sample. Returns a match on the row that opens an alarm, else None.

        ``row`` is a vector, or a Series or dict that is matched by name.
        """
        values, meters, stamp = _labels.row("row", row, self._meters)
        along = self._filters @ _checks.vector("row", values, len(meters), meters)
        match = None
        if len(self._recent) == self.window:
            [scores] = self._scores(np.array([*self._recent, along]))
            if np.abs(scores).max() >= self.threshold:
                self._past = replace(self._past)
                match = self._crossing(self._row + 1, scores, self._past)
        self._recent = (*self._recent, along)[-self.window :]
        self._row += 1
        return match and replace(match, time=stamp if time is None else time)

    def _scores(self, along: Floats) -> Floats:
        """Each row less the mean of the window before it. A spike would spoil a running sum."""
        along = np.ascontiguousarray(along)
        past = sliding_window_view(along[:-1], self.window, axis=0).mean(axis=-1)
        scores = along[self.window :] - past
        if not np.isfinite(scores).all():
            raise ValueError("the readings are too large for the noise: a score overflows")
        return scores

    def _crossing(self, row: int, scores: Floats, past: _Past) -> Match | None:
        """The match for a row at the threshold, if the row opens an alarm. Updates ``past``."""
        before = past.scores if past.row == row - 1 else None
        past.row, past.scores = row, scores
        if row <= past.covered:
            return None
        if before is not None:  # the last change is still going on: only a jump is a new one
            if (np.abs(scores) - np.abs(before)).max() < _SCORE_JUMP * self.threshold:
                return None
            scores = scores - before
        past.covered = row + self.window
        best = int(np.abs(scores).argmax())
        size = float(scores[best] * self._size_of_one_score[best])
        return Match(row=row, attack=self.attacks[best], size=size)


def _candidates(
    grid: Grid, attacks: Iterable[Attack] | None, every_bus: bool
) -> tuple[Attack, ...]:
    if attacks is not None and not isinstance(attacks, Iterable):
        raise ValueError(f"attacks must be a list of attacks, got {type(attacks).__name__}")
    found = sparse_attacks(grid) if attacks is None else list(attacks)
    for attack in found:
        if not isinstance(attack, Attack):
            raise ValueError(
                "attacks must come from sparse_attacks or shift_attack, "
                f"got {type(attack).__name__}"
            )
    for other in {attack._grid for attack in found} - {grid}:
        if other.meters != grid.meters or not np.array_equal(other.susceptance, grid.susceptance):
            raise ValueError(f"attacks holds an attack on another grid, {other!r}")
    if every_bus or (attacks is None and not found):
        shifts = grid._every_angle()  # what shift_attack gives for each bus, all at once
        shifts.eliminate_zeros()
        for rows, values in zip(
            np.split(shifts.indices, shifts.indptr[1:-1]),
            np.split(shifts.data, shifts.indptr[1:-1]),
            strict=True,
        ):
            found.append(Attack(grid, dict(zip(rows.tolist(), values, strict=True))))
    if not found:
        raise ValueError("attacks is empty: leave it out, or pass every_bus=True")
    # A bus at the end of a bridge is in both families, with either sign.
    distinct: dict[tuple[float, ...], Attack] = {}
    for attack in found:
        shape = (attack._values * np.sign(attack._values[0])).round(_SAME_TO)
        distinct.setdefault((*attack._rows, *shape), attack)
    return tuple(distinct.values())


def _threshold(unit: sparse.csr_array, rate: float) -> float:
    """A level that standard normal noise reaches along any row of ``unit`` at most at ``rate``.

    If any score reaches it, there is a first on the list that does. So we add up, over the list,
    the chance that a score does while the most similar one before it does not. This is the
    Hunter–Worsley bound, on the tree that joins each candidate to that one. For two normal scores
    with correlation ρ the chance is at most 4·T(level, √((1 − |ρ|) / (1 + |ρ|))), with Owen's T.
    """
    from scipy.optimize import brentq

    if rate < _LOWEST_RATE:
        raise ValueError(f"false_alarm_rate must be at least {_LOWEST_RATE}, got {rate}")
    earlier = sparse.csr_array(sparse.tril(abs(unit @ unit.T), k=-1))
    likeness = np.minimum(earlier.max(axis=1).toarray().ravel()[1:], 1)
    slopes = np.sqrt((1 - likeness) / (1 + likeness))

    def excess(level: float) -> float:
        return (2 * ndtr(-level) + 4 * owens_t(level, slopes).sum()) / rate - 1

    return float(brentq(excess, 0, 1 - ndtri(rate / 2 / unit.shape[0])))
