"""Learning a ladder and its threshold from quiet rows."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from svdlib._checks import Floats
from svdlib.monitor.learning import calibration
from svdlib.monitor.learning.correlation import mean_square
from svdlib.monitor.learning.quiet import Quiet
from svdlib.monitor.step import score
from svdlib.monitor.step.ladder import LARGEST, SHORT, Integers, Ladder, rungs, still_weights
from svdlib.monitor.step.moves import Moves
from svdlib.monitor.step.noise import BATCH
from svdlib.monitor.step.spread import Record, Rows, cross_validate

_FULL = 0.9  # a row with less than this share of the usual readings around it is not learned from
_RARE = 0.002  # each rung is weighed by the level that it reaches this rarely
_RUN = 8  # high scores of a rung come in runs: tail_level takes this many presents for its window
# A single move cannot tell a step from a glitch, and real channels glitch. So the rung (1, 1) must
# be three times as large as the others. It still leads where channels drift fast.
_ONE_MOVE = 1 / 9
_STILL = 1.2  # with no more variance than this beyond independent noise's, nothing drifts
_LIGHT = 0.7  # a gamma tail is too light for the best of many rungs, so it is asked for less
# The most that a threshold is raised for disagreeing with Gaussian noise, which the rows need not
# resemble: where they are enough to show the rate, and where it is extrapolated.
_MOST_RAISED = 1.04, 1.1


def learn(
    quiet: Quiet, rate: float, directions: Floats | None
) -> tuple[Ladder, float, list[int], bool]:
    """The ladder, the threshold, the stray rows left out, and whether the rate is extrapolated."""
    strays: dict[int, int] = {}
    while True:
        record = _record(quiet, strays)
        ladder, folds = cross_validate(record)
        scores, power = _held_out(record, folds)
        found = _strays(scores, record.pairs, calibration.most_strays(len(quiet.y)) - len(strays))
        if not found.keys() - strays.keys():
            break
        strays |= found
    if directions is not None:
        directions = directions / quiet.unit
        ladder = replace(ladder, directions=directions / ladder.scale)
        folds = [(rows, replace(each, directions=directions / each.scale)) for rows, each in folds]
        scores, power = _held_out(record, folds)
    if (loud := power > record.chance(record.usable.sum(axis=1))).any():
        ladder = replace(ladder, trim=np.where(loud, power, 1) ** -0.5)
        folds = [(rows, replace(each, trim=ladder.trim)) for rows, each in folds]
        scores, power = _held_out(record, folds)

    weights = _weights(ladder, scores)
    statistic = np.sqrt(np.fmax.reduce(scores * weights[:, None]))
    extrapolated = bool(rate * np.sum(~np.isnan(statistic)) < calibration.EVIDENCE)
    return (
        replace(
            ladder,
            weights=weights,
            columns=quiet.columns,
            centre=quiet.centre,
            scale=quiet.unit * ladder.scale,
        ),
        _threshold(ladder, statistic, weights * power.mean(axis=1), rate, extrapolated),
        sorted(strays),
        extrapolated,
    )


def _record(quiet: Quiet, strays: dict[int, int]) -> Record:
    """The quiet rows with their gaps filled: first by straight lines, and then as a scan would."""
    y, present = quiet.y, ~np.isnan(quiet.y)
    pairs = rungs(int(present.any(axis=1).sum()))
    usable = np.array([_usable(present, span, strays) for span in pairs.sum(axis=1)])
    kept = usable.sum(axis=1) >= pairs.sum(axis=1)
    filled, rows = y.copy(), np.arange(len(y))
    for j in np.flatnonzero(~present.all(axis=0)):
        filled[:, j] = np.interp(rows, rows[present[:, j]], y[present[:, j], j])
    sums = [_sums(np.diff(filled, axis=0, prepend=filled[:1]))] * int(kept.sum())
    moves = np.diff(y, axis=0, prepend=np.nan) / math.sqrt(2)
    flicker = np.maximum(quiet.floor - 2 * mean_square(moves[usable[0]]), 0)
    record = Record(pairs[kept], usable[kept], sums, moves, present, quiet.floor, flicker)
    if present.all():
        return record
    ladder = cross_validate(record)[0]
    bridged = Moves(ladder)
    bridged.open_bridges()
    # The first rows go in backwards before the rest, so that the bridges start settled.
    y = np.vstack([filled[: bridged.span][::-1], y]) / ladder.scale
    pieces = [bridged.take(y[k : k + BATCH]) * ladder.scale for k in range(0, len(y), BATCH)]
    sums = [_sums(each[-len(filled) :]) for each in np.concatenate(pieces, axis=1)]
    return record._replace(sums=[sums[source] for source in bridged.sources])


def _sums(moves: Floats) -> Floats:
    return np.pad(moves.clip(-LARGEST, LARGEST), ((1, 0), (0, 0))).cumsum(axis=0).cumsum(axis=0)


def _share(present: NDArray[np.bool_], rows: int) -> Floats:
    """At each row, the share of cells that are present in so many rows up to it."""
    return uniform_filter1d(present.mean(axis=1), rows, origin=(rows - 1) // 2)


def _usable(present: NDArray[np.bool_], span: int, strays: dict[int, int]) -> NDArray[np.bool_]:
    """The rows at which a rung of this span holds no stray, and about as many readings as usual."""
    share, usable = _share(present, max(span, SHORT)), present.any(axis=1)
    usable &= share >= _FULL * np.median(share[usable])
    usable[: span - 1] = False
    for row, doubt in strays.items():
        usable[max(row - doubt, 0) : row + doubt + span] = False
    return usable


def _held_out(record: Record, folds: list[tuple[Rows, Ladder]]) -> tuple[Floats, Floats]:
    """Each rung's scores, NaN at rows that it may not use, and its mean of each z², all from
    ladders that have not seen those rows."""
    scores = np.full(record.usable.shape, np.nan)
    power = np.zeros((len(scores), folds[0][1].width))
    # Gaps lower z², and later rows may have none. So it is divided by the share of real cells.
    real = [_share(record.present, present)[:, None] for present in record.pairs[:, 0]]
    for fold, original in folds:
        ladder = replace(original)  # a copy, so that the matrices that it caches are soon freed
        for rung in np.flatnonzero(record.usable[:, fold].any(axis=1)).tolist():
            rows = fold[record.usable[rung, fold]]
            contrasts = ladder.project(record.contrasts(rung, rows) / ladder.scale)
            squares = ladder.standard(contrasts, rung) ** 2 / real[rung][rows]
            scores[rung, rows] = score.score(squares, ladder.directions is not None)
            power[rung] += squares.sum(axis=0)
    return scores, power / record.usable.sum(axis=1, keepdims=True)


def _strays(scores: Floats, pairs: Integers, most: int) -> dict[int, int]:
    """The rows where a few gross changes began, each with the number of rows that it may be off."""
    for chosen in (pairs[:, 1] <= SHORT, slice(None)):  # short rungs place a change best
        statistic = np.sqrt(np.fmax.reduce(scores[chosen]))
        if peaks := calibration.stray_peaks(statistic, int(pairs[chosen].sum(axis=1).max()), most):
            presents = pairs[chosen][np.nanargmax(scores[chosen][:, peaks], axis=0), 0].tolist()
            return {peak - j + 1: j // 2 for peak, j in zip(peaks, presents, strict=True)}
    return {}


def _weights(ladder: Ladder, scores: Floats) -> Floats:
    """Less for a rung whose tail is heavier than noise's, or it would set the threshold for all."""
    gaussian = score.level(ladder.width, ladder.directions is not None, (1.0,), _RARE)
    seen = [
        calibration.tail_level(np.sqrt(each), _RARE, _RUN * present) ** 2
        for each, present in zip(scores, ladder.pairs[:, 0].tolist(), strict=True)
    ]
    weights = gaussian / np.maximum(seen, gaussian)
    if ladder.excess.max() < _STILL:
        weights *= still_weights(ladder.pairs)
    weights[0] *= _ONE_MOVE
    return weights


def _threshold(
    ladder: Ladder, statistic: Floats, loudness: Floats, rate: float, extrapolated: bool
) -> float:
    """From the held-out tail, raised by as much as it disagrees with that of Gaussian noise.

    A lighter tail is probably luck. A heavier one is no safe guide beyond the rows at hand.
    """
    seen = calibration.tail_level(statistic, _LIGHT * rate, SHORT)
    if top := float(loudness.max()):
        shares = tuple(np.maximum(loudness / top, _ONE_MOVE))
        gaussian = top * score.level(ladder.width, ladder.directions is not None, shares, rate)
        ratio = math.sqrt(gaussian) / max(seen, math.ulp(1))
        seen *= min(max(ratio, 1 / ratio if extrapolated else 1), _MOST_RAISED[extrapolated])
    # However still the quiet rows were, the threshold allows for one channel of Gaussian noise.
    return max(seen, math.sqrt(score.level(1, True, (1.0,) * len(loudness), rate)))
