"""Whether a change lasted or came back, judged from the rows that follow its alarm.

The rows are reduced to one series that shows the change as clearly as possible. The change came
back if that series ends up near its old level. On a stream that drifts, we may only look as far
ahead as the drift stays small beside the change.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from svdlib._checks import Floats
from svdlib.monitor.alarms import Alarm
from svdlib.monitor.channels.gaps import interpolated
from svdlib.monitor.learning.scales import DEVIATIONS_PER_MEDIAN

_HORIZONS = 4, 8, 16, 32, 64, 128  # rows to look ahead. A longer change has lasted
_LEAST_SEEN = 8  # rows after an alarm, before we say that it lasted
_NEAR = 1 / 3  # of the change. Less than a half, as an alarm comes when the noise happens to help


class _Outcome(Enum):
    LASTED = auto()
    CAME_BACK = auto()
    CAME_BACK_WITH_NEXT_ALARM = auto()
    UNKNOWN = auto()


@dataclass(frozen=True)
class _Rows:
    """The rows around one alarm."""

    first: int
    """The first that shows the old level: none before the last alarm does."""
    onset: int
    after: int
    """The row after the alarm's."""
    next_onset: int
    stop: int


def with_lasting(
    alarms: list[Alarm],
    count: int,
    cleaned: Callable[[slice], Floats],
    weights_for: Callable[[Floats], Floats],
) -> Iterator[Alarm]:
    """The alarms of a scan of ``count`` rows, each with ``lasting``.

    ``cleaned`` gives rows. ``weights_for`` gives the weights on the channels that show a change
    best. An alarm that is only the end of the last one's change has not lasted either.
    """
    onsets = [alarm.row if alarm.onset is None else alarm.onset for alarm in alarms] + [count]
    outcome, reach = _Outcome.UNKNOWN, _HORIZONS[-1]
    for k, alarm in enumerate(alarms):
        if outcome is _Outcome.CAME_BACK_WITH_NEXT_ALARM:
            outcome = _Outcome.CAME_BACK
        else:
            onset, after = max(onsets[k], 1), alarm.row + 1
            settled = min(alarms[k - 1].row + 1, onset - 1) if k else 0
            first = max(onset - 2 * reach, settled)
            stop = min(after + max(reach, _HORIZONS[0] * (after - onset)), count)
            around = _Rows(first, onset, after, onsets[k + 1], stop)
            with np.errstate(all="ignore"):
                outcome = _judge(_series(alarm, around, cleaned, weights_for), around)
        lasting = None if outcome is _Outcome.UNKNOWN else outcome is _Outcome.LASTED
        yield replace(alarm, lasting=lasting)


def _series(
    alarm: Alarm,
    around: _Rows,
    cleaned: Callable[[slice], Floats],
    weights_for: Callable[[Floats], Floats],
) -> Floats:
    """The rows ``around`` as one series that rises with the change. NaN where it cannot show."""
    rows, channels = cleaned(slice(around.first, around.stop)), list(alarm.channels)
    unseen = np.isnan(rows[:, channels[0]])
    onset, after = around.onset - around.first, around.after - around.first
    unseen[onset:after] = False  # the alarm rests on these rows, however they were filled
    if unseen[:onset].all():
        return np.full(len(rows), np.nan)
    rows = interpolated(rows)
    last_seen = rows[:onset][~unseen[:onset]][-_HORIZONS[0] :]
    rows = np.nan_to_num(rows - np.median(last_seen, axis=0))
    change = np.zeros(rows.shape[1])
    change[channels] = alarm.steps or rows[onset:after, channels].mean(axis=0)
    weights = weights_for(change / np.abs(change).max())
    series = rows @ (weights / np.abs(weights).max())
    series[unseen] = np.nan
    return series / np.nanmax(np.abs(series[:after]))


def _judge(series: Floats, around: _Rows) -> _Outcome:
    onset, after = around.onset - around.first, around.after - around.first
    before, during = series[:onset][~np.isnan(series[:onset])], series[onset:after]
    if not len(before):
        return _Outcome.UNKNOWN
    rough_size = during.mean() - np.median(before[-_HORIZONS[0] * len(during) :])
    horizon = max(_still_for(before, rough_size * _NEAR), _HORIZONS[0] * len(during))
    old = np.median(before[-horizon:])
    near_old = old + _NEAR * (during.mean() - old)

    def is_back(later: Floats) -> bool:
        later = later[~np.isnan(later)]
        return bool(len(later)) and bool(np.median(later[len(later) // 2 :]) < near_old)

    later = series[after : after + horizon]
    until_next = later[: max(around.next_onset - around.after, 0)]
    if is_back(until_next):
        return _Outcome.CAME_BACK
    if is_back(later):
        return _Outcome.CAME_BACK_WITH_NEXT_ALARM
    enough = np.sum(~np.isnan(later)) >= min(_LEAST_SEEN, horizon)
    return _Outcome.LASTED if enough and np.isfinite(near_old) else _Outcome.UNKNOWN


def _still_for(series: Floats, limit: float) -> int:
    """The longest horizon over which the series drifts by well under ``limit``."""

    def variance(lag: int) -> float:
        return float(DEVIATIONS_PER_MEDIAN * np.median(np.abs(series[lag:] - series[:-lag]))) ** 2

    still = _HORIZONS[0]
    for horizon in _HORIZONS[1:]:
        lag = min(horizon, len(series) // 2)  # a short past is taken to drift as a random walk
        drift = (variance(lag) - variance(1)) * horizon / lag if lag > 1 else 0
        if drift > (limit / 2) ** 2:
            break
        still = horizon
    return still
