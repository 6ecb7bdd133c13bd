"""What the detectors share: checking rows, and passing them to a stream of their own."""

import functools
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from svdlib import _checks, _labels
from svdlib._checks import Floats
from svdlib.monitor.alarms import Alarm, ChannelNote, Report, completed, in_rows, labelled
from svdlib.monitor.channels import gaps
from svdlib.monitor.channels.watch import Habits, Watch
from svdlib.monitor.learning.quiet import Quiet
from svdlib.monitor.saved import saving
from svdlib.monitor.saved.storage import Fields

_BLOCK_CELLS = 2**19  # a scan works on 4 MB at a time, so its memory does not grow with the rows
_BLOCK_MEMORIES = 8  # but on enough rows that those carried over are a small part


class Stream(Protocol):
    """What a detector remembers while rows go by, counted from 0.

    Rows are float64, with every column and no infinity, and must not be written to or kept.
    One stream is fed either by ``take`` or by ``push``.
    """

    def take(self, block: Floats, threshold: float) -> tuple[Floats, list[Alarm]]:
        """The statistic and the alarms of the next rows."""

    def push(self, row: Floats, threshold: float) -> Alarm | None:
        """The alarm that the next row opens, if any."""

    def state(self) -> dict[str, Any]:
        """What ``push`` remembers, as arrays and JSON values in nested dicts."""

    def restore(self, fields: Fields) -> None:
        """Go on from a ``state``."""


class _Fit(classmethod):
    """``fit`` returns a new detector. This marks one on which it was called as if in place."""

    def __get__(self, detector: Any, owner: Any = None) -> Any:
        fit = super().__get__(detector, owner)
        if detector is None:
            return fit

        @functools.wraps(fit)
        def marking(*args: Any, **kwargs: Any) -> Any:
            fitted = fit(*args, **kwargs)
            detector._passed_over = True
            return fitted

        return marking


class BaseDetector(ABC):
    """A threshold on a statistic. ``memory`` is the most rows that the statistic looks back."""

    method: ClassVar[str]
    """The detector's name in a report, in a saved file, and after ``--method``."""

    def __init_subclass__(cls) -> None:
        if isinstance(fit := vars(cls).get("fit"), classmethod):
            cls.fit = _Fit(fit.__func__)  # type: ignore[attr-defined]

    def __init__(self, threshold: float, memory: int, channels: int | None = None) -> None:
        self.threshold = _checks.positive("threshold", threshold)
        self.false_alarm_rate: float | None = None
        self.names: _labels.Names = ()
        self.set_aside: dict[int, str] = {}
        self.strays: tuple[int, ...] = ()
        self.extrapolated = False
        self._memory, self._channels = memory, channels
        self._count = self._width = 0  # of the rows that update has seen
        self._habits: Habits | None = None
        self._watch: Watch | None = None
        self._passed_over = False
        self._row_names: _labels.Names = ()  # if there are no others, the first that update met
        self._stream: Stream | None = None

    @abstractmethod
    def _start(self, channels: int) -> Stream:
        """A stream that has seen no rows."""

    @abstractmethod
    def _parameters(self) -> dict[str, Any]:
        """What to print."""

    def _fields(self) -> dict[str, Any]:
        """What to save, besides what ``saving`` does for all, in the form of ``Stream.state``."""
        raise NotImplementedError

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        """The detector that has these ``_fields``."""
        raise NotImplementedError

    def _check_length(self, rows: int) -> None:  # noqa: B027
        """Refuse a stream that is too short to scan."""

    def _adopt(self, quiet: Quiet, strays: list[int], extrapolated: bool) -> Self:
        """End ``fit``. ``strays`` are the rows of ``quiet.y`` left out, besides its spikes."""
        self._habits, self._channels = quiet.habits, len(quiet.habits.level)
        self.set_aside = quiet.set_aside
        self.strays = tuple(np.unique(quiet.places.searchsorted(quiet.spikes + strays)).tolist())
        self.names, self.extrapolated = quiet.names, extrapolated
        return self

    def _new_watch(self, names: _labels.Names) -> Watch | None:
        return self._habits and Watch(self._habits, self.false_alarm_rate or 0.0, names)

    @property
    def notes(self) -> tuple[ChannelNote, ...]:
        """As in :class:`Report`, for the rows that :meth:`update` has seen."""
        return tuple(self._watch.notes()) if self._watch else ()

    @property
    def moved(self) -> dict[int, int]:
        """As in :class:`Report`, for the rows that :meth:`update` has seen."""
        return dict(self._watch.moved) if self._watch else {}

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self._parameters().items())
        text = f"{type(self).__name__}({shown})"
        return f"<{text}, fitted to {self._channels} channels>" if self._habits else text

    def scan(
        self, y: Any, times: Any = None, progress: Callable[[int], object] | None = None
    ) -> Report:
        """Find the alarms in a whole stream. What :meth:`update` has seen is left as it was.

        ``y`` is an array, a DataFrame, a Series (one channel) or a :class:`Recording`. Where both
        it and the quiet rows have names, columns are matched by name, and ``channels`` count in
        the quiet rows' order. A column of dates is no channel. A fitted detector takes a
        recording's gaps in time as missing rows.

        Alarms get their times from ``times``, one for each row, or else from ``y``. ``progress``
        is called now and then with the number of rows done.
        """
        given = _labels.table("y", y, self.names)
        rows, channels = given.values.shape
        self._check_length(rows)
        if times is not None and np.shape(times)[:1] != (rows,):
            raise ValueError(
                f"times must have one entry for each of the {rows} rows, "
                f"got shape {np.shape(times)}"
            )
        self._check_use("y", channels)
        places = gaps.places(rows, (given.gaps or {}) if self._habits else {}, self._memory)
        stream, watch = self._start(channels), self._new_watch(given.names)
        statistic, missing, alarms = np.empty(rows), 0, []
        total = int(places.max(initial=-1)) + 1
        step = max(_BLOCK_CELLS // channels, _BLOCK_MEMORIES * self._memory)
        for start in range(0, total, step):
            first, stop = places.searchsorted([start, start + step]).tolist()
            block = _checks.with_gaps("y", given.values[first:stop], first)
            missing += int(np.isnan(block).sum())
            where = places[first:stop] - start
            block = gaps.spread(block, where, min(step, total - start))
            if watch is not None:
                block = watch.take(block, np.bincount(where, minlength=len(block)) > 0)
            values, found = stream.take(block, self.threshold)
            statistic[first:stop] = values[where]
            alarms += found
            if progress is not None:
                progress(stop)
        times = given.times if times is None else getattr(times, "iloc", times)  # by position
        return Report(
            statistic=statistic,
            threshold=self.threshold,
            alarms=[
                labelled(alarm, given.names, None if times is None else times[alarm.row])
                for alarm in completed(alarms, places, statistic, self.threshold)
            ],
            missing=missing,
            set_aside=dict(self.set_aside),
            moved={j: int(places.searchsorted(t)) for j, t in watch.moved.items()} if watch else {},
            strays=self.strays,
            extrapolated=self.extrapolated,
            names=given.names,
            method=self.method,
            notes=tuple(in_rows(note, places) for note in watch.notes()) if watch else (),
        )

    def update(self, row: Any, time: Any = None) -> Alarm | None:
        """Take the next sample. Returns an alarm on the row that opens one, else None.

        ``row`` is a vector, a Series or a dict, matched by name as in :meth:`scan`. Rows are
        counted from the first call, and the alarms equal those of :meth:`scan`. A row that is
        refused leaves the detector as it was.

        A fitted detector warns, once for each channel, when one that was constant moves, and
        within 32 rows of finding one dead, frozen or off its course. See :attr:`notes`.
        """
        names = self.names or self._row_names
        if type(row) is not np.ndarray or row.dtype != np.float64:
            values, names, stamp = _labels.row("row", row, names)
            row, time = values.astype(np.float64), stamp if time is None else time
        if row.ndim != 1 or len(row) == 0:
            raise ValueError(f"row must have shape (channels,), got shape {row.shape}")
        if np.count_nonzero(np.isinf(row)):
            _checks.with_gaps("row", row[None], self._count)
        if len(row) != self._channels or self._passed_over:
            self._check_use("row", len(row))
        stream = self._stream or self._start(len(row))
        watch = self._watch or self._new_watch(names)
        alarm = stream.push(watch.push(row) if watch else row, self.threshold)
        self._stream, self._watch, self._row_names = stream, watch, names
        self._count, self._width = self._count + 1, len(row)
        if watch and watch.due and (news := watch.news()):
            warnings.warn(_labels.listed(news, "; "), stacklevel=2)
        return alarm if alarm is None else labelled(alarm, names, time)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the detector, and all that :meth:`update` has seen, for :func:`load_detector`.

        The file is written whole or not at all. :doc:`saved` describes it.
        """
        saving.save(self, path)

    def _check_use(self, name: str, channels: int) -> None:
        if self._channels not in (None, channels):
            source = "the quiet rows had" if self._habits else "the detector has"
            raise ValueError(f"{name} has {channels} channels, but {source} {self._channels}")
        if self._passed_over:
            warnings.warn(
                "this detector is not the fitted one: fit returns a new detector, and leaves the "
                f"old as it was. Write detector = {type(self).__name__}.fit(quiet)",
                stacklevel=3,
            )


def load_detector(path: str | os.PathLike[str]) -> Any:
    """The :class:`Detector` or :class:`StepDetector` that ``save`` wrote to ``path``.

    No code in the file is run. One that is damaged, or from a newer svdlib, raises a ValueError.

    >>> import pathlib, tempfile, svdlib
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     svdlib.Detector(window=16, threshold=5).save(pathlib.Path(folder, "pmu.npz"))
    ...     load_detector(pathlib.Path(folder, "pmu.npz"))
    Detector(window=16, threshold=5.0)
    """
    return saving.load(path, {kind.method: kind for kind in BaseDetector.__subclasses__()})
