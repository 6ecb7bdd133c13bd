"""What an alarm says: when the change began, on which channels, and by how much."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from svdlib._checks import Floats
from svdlib.monitor.learning.whitening import Model, leading
from svdlib.monitor.step.ladder import LARGEST, Ladder, white
from svdlib.monitor.step.score import score

_REACH = 3  # the onset is sought this many times as far back as the rung's present reaches
_ZERO = 1e-9  # an entry of a direction that is this small beside its largest is only rounding


def explain(
    ladder: Ladder, moves: Floats, rung: int, level: Any, missing: NDArray[np.bool_]
) -> tuple[int, tuple[int, ...], tuple[float, ...]]:
    """The rows since the onset, the channels and their steps, for an alarm that ``rung`` raised.

    The onset is where a split of the last ``moves`` scores highest: the likeliest place.
    """
    present, past = ladder.pairs[rung].tolist()
    # Each row less the newest, newest first, and then the sums of the newest 1, 2, ... of them.
    sums = np.pad(-moves[::-1], ((1, 0), (0, 0))).cumsum(axis=0).cumsum(axis=0)
    presents = np.arange(1, min(_REACH * present if past > 1 else 1, len(moves)) + 1)
    pasts, now = np.minimum(past, len(sums) - presents), sums[presents - 1]
    contrasts = now / presents[:, None] - (sums[presents + pasts - 1] - now) / pasts[:, None]

    kin = np.flatnonzero(ladder.pairs[:, 1] == past)
    nearest = kin[np.abs(np.log(ladder.pairs[kin, 0] / presents[:, None])).argmin(axis=1)]
    unit = max(np.abs(contrasts).max() / LARGEST, 1)  # so that no square overflows
    scaled = ladder.project(contrasts / unit / np.sqrt(white(presents, pasts))[:, None])
    squares = ladder.standard(scaled, nearest) ** 2 / (1 if level is None else level)
    best = int(score(squares, ladder.directions is not None).argmax())

    contrast, model = contrasts[best], ladder.model(nearest[best]) if ladder.blocks else None
    if ladder.directions is not None:
        channels, steps = _along(ladder.directions[squares[best].argmax()], contrast, model)
    elif model is not None:
        loudness = 1 if level is None else float(np.median(level)) ** 0.5
        channels = model.carriers(contrast / model.scale / loudness, missing)
        steps = _given_the_rest(channels, contrast, model)
    else:
        channels, steps = leading(squares[best]), contrast
    own = steps[channels] * ladder.scale[channels]
    return best, tuple(ladder.columns[channels].tolist()), tuple(own.tolist())


def _along(direction: Floats, contrast: Floats, model: Model | None) -> tuple[Any, Floats]:
    """The direction's channels, and the multiple of it that fits the contrast best."""
    direction = pull = direction / np.abs(direction).max()
    if model is not None:
        scaled = direction / model.scale
        pull = np.hstack([g.precision @ scaled[g.part] for g in model.groups]) / model.scale
    sizes = np.abs(direction)
    channels = np.argsort(-(sizes / _ZERO).round(), kind="stable")[: np.sum(sizes > _ZERO)]
    return channels, direction * (pull @ contrast) / (pull @ direction)


def _given_the_rest(channels: NDArray[np.intp], contrast: Floats, model: Model) -> Floats:
    """The steps of ``channels``, less the drift that the other channels show them to share."""
    steps, change = np.zeros(len(contrast)), contrast / model.scale
    for part, precision, _ in model.groups:
        own = channels[(part.start <= channels) & (channels < part.stop)] - part.start
        pull = precision[own] @ change[part]
        steps[part.start + own] = np.linalg.solve(precision[np.ix_(own, own)], pull)
    return steps * model.scale
