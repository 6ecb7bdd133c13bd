"""How far each rung's contrast strays on quiet rows, judged on rows that a model has not seen.

The moves from row to row are whitened first. The channels are then turned into modes, ordered
from still to drifting, and each rung learns how much more than independent noise each mode has.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.learning import correlation
from svdlib.monitor.step.ladder import Block, Integers, Ladder, typical, white

Rows = NDArray[np.intp]

_FOLDS = 5  # fewer than σ₁ uses, so that a fold is long beside a rung
_MIXINGS = 1, 0.3, 0  # the share of the drift between channels to believe; held-out rows choose
_SHORT_FIRST = 1.5  # a walk's power grows as w, and a rung's error as √w: both are divided out
_CHANCE = 3.5  # variances within this many standard errors of each other are taken to be alike
_DOUBT = 2  # a drift is raised by this many times √(span / rows): few spans have measured it
_LASTING = 128  # drift holds a long present over the threshold for long, so 1 + j/128 is added
_LEAST_SHARE = 0.05  # of a channel's cells present: the correction for the rest stops here


class Record(NamedTuple):
    """Quiet rows, and which of them each rung may learn from."""

    pairs: Integers
    usable: NDArray[np.bool_]
    """(rungs, rows)."""
    sums: list[Floats]
    """For each rung, running sums of the rows with their gaps filled, after a row of zeros."""
    moves: Floats
    """Into each row, over √2. NaN where it or the row before is missing."""
    present: NDArray[np.bool_]
    floor: Floats
    """The least variance of each channel's moves."""
    flicker: Floats
    """What its moves lack of that. Every contrast is granted it, so one digit is never an alarm."""

    def contrasts(self, rung: int, rows: Rows, part: slice = slice(None)) -> Floats:
        """The rung's contrasts over √white, at those of ``rows`` that it may use."""
        (j, w), sums = self.pairs[rung], self.sums[rung][:, part]
        ends = rows[self.usable[rung, rows]] + 1
        middle = sums[ends - j]
        return ((sums[ends] - middle) / j - (middle - sums[ends - j - w]) / w) / white(j, w) ** 0.5

    def chance(self, counts: Integers) -> Floats:
        """The factor by which a variance from each rung's ``counts`` rows may be off by chance."""
        return 1 + _CHANCE * np.sqrt((2 * self.pairs[:, :1] + 1) / counts[:, None])


def cross_validate(record: Record) -> tuple[Ladder, list[tuple[Rows, Ladder]]]:
    """The ladder learned from all rows, and each fold with the one learned from the rest."""
    rows, channels = np.flatnonzero(record.usable[0]), record.moves.shape[1]
    folds = np.array_split(rows, _FOLDS)
    trains = [*(rows[(rows < fold[0] - 1) | (rows > fold[-1] + 1)] for fold in folds), rows]
    scales = [_scale(record, train) for train in trains]
    blocks: list[list[Block]] = [[] for _ in trains]
    power = np.zeros((_FOLDS, len(record.pairs), channels))
    for part in correlation.parts(channels, len(rows)):
        # A lag as long as the record: a trend is a mode here, and is no reason to shrink.
        lag = len(record.moves)
        groups = correlation.learn_groups(record.moves, part, trains, folds, scales, lag)
        roots = [each.root / scale[part, None] for each, scale in zip(groups, scales, strict=True)]
        bases, power[..., part] = _modes(record, part, folds, roots)
        for mine, group, basis in zip(blocks, groups, bases, strict=True):
            mine.append(Block(part, group.root, basis))

    ladders, counts = [], np.array([record.usable[:, fold].sum(axis=1) for fold in folds])
    for k, scale in enumerate(scales):
        others = np.arange(_FOLDS) != k
        count = np.maximum(counts[others].sum(axis=0), 1)
        seen = power[others].sum(axis=0) / count[:, None]
        ladders.append(
            Ladder(
                pairs=record.pairs,
                weights=np.ones(len(record.pairs)),
                columns=np.arange(channels),
                centre=np.zeros(channels),
                scale=scale,
                blocks=blocks[k],
                excess=_excess(record, seen, count, blocks[k], scale),
            )
        )
    return ladders[-1], list(zip(folds, ladders, strict=False))


def _scale(record: Record, rows: Rows) -> Floats:
    """Each channel's noise, were it independent from row to row. The rough value is 1."""
    moves = record.moves[rows]
    seen = np.sum(~np.isnan(moves), axis=0) >= correlation.LEAST_PAIRS
    return np.sqrt(np.maximum(np.where(seen, correlation.mean_square(moves), 1), record.floor / 2))


def _modes(
    record: Record, part: slice, folds: list[Rows], roots: list[Floats]
) -> tuple[list[Floats], Floats]:
    """The modes under each whitening, and their sums of squares (folds, rungs, modes).

    Modes fit their own rows too well, so a fold's squares are of modes found without it.
    """
    drifts, choices = [_drift(record, fold, part) for fold in folds], []
    for k, root in enumerate(roots):
        drift = root.T @ sum(each for fold, each in enumerate(drifts) if fold != k) @ root
        own = np.diag(drift.diagonal())
        choices.append(np.linalg.eigh([own + mixing * (drift - own) for mixing in _MIXINGS])[1])
    power = np.zeros((len(_MIXINGS), len(folds), len(record.pairs), len(roots[0])))
    for k, fold in enumerate(folds):
        modes = roots[k] @ choices[k]
        for rung in range(len(record.pairs)):
            power[:, k, rung] = np.sum((record.contrasts(rung, fold, part) @ modes) ** 2, axis=1)
    # The likeliest choice leaves the smallest product of variances. Long rungs are weak evidence.
    variances = np.maximum(power.sum(axis=1) / record.usable.sum(axis=1)[:, None], 1)
    best = np.argmin(np.log(variances).sum(axis=2) @ record.pairs.sum(axis=1) ** -0.5)
    return [each[best].copy() for each in choices], power[best]


def _drift(record: Record, rows: Rows, part: slice) -> Floats:
    """Sums of products of contrasts, from a rung for each length of past, in which drift shows."""
    total = np.zeros((part.stop - part.start,) * 2)
    past = record.pairs[:, 1]
    for w in np.unique(past[past > 1]):
        rung = typical(record.pairs, w)
        contrasts = record.contrasts(rung, rows, part)
        flicker = np.diag(record.flicker[part]) / white(*record.pairs[rung])
        total += (contrasts.T @ contrasts + len(contrasts) * flicker) / w**_SHORT_FIRST
    return total


def _excess(
    record: Record, seen: Floats, count: Integers, blocks: list[Block], scale: Floats
) -> Floats:
    """Smooth the variances ``seen`` in ``count`` rows, and allow for what they cannot show."""
    from scipy.optimize import isotonic_regression

    present, past = record.pairs.T[..., None]
    cells = ~np.isnan(record.moves), record.present
    shares = np.maximum([each[record.usable[0]].mean(axis=0) for each in cells], _LEAST_SHARE)
    shares, chance = shares[(past[:, 0] > 1).astype(int)], record.chance(count)
    excess = np.empty(seen.shape)
    for part, root, basis in blocks:
        raw = seen[:, part] / (shares[:, part] @ basis**2)  # a filled cell brought no noise
        raw += (record.flicker / scale**2)[part] @ (root @ basis) ** 2 / white(present, past)
        excess[:, part] = np.maximum([isotonic_regression(each).x for each in raw], raw / chance)
    mean = excess.mean(axis=1, keepdims=True)
    alike = excess.max(axis=1, keepdims=True) <= np.maximum(mean, 1) * chance
    drift = np.maximum(np.where(alike, mean, excess) - 1, 0)  # averaging gains no more than white
    excess = 1 + drift * (1 + _DOUBT * np.sqrt((present + past) / count[:, None]))
    return excess * np.where(alike & (mean <= chance), 1, 1 + present / _LASTING)
