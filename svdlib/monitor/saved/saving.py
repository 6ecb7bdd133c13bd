"""The fields that every saved detector has. The page "Saved detectors" says what each means."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from svdlib import _checks
from svdlib.monitor.channels.watch import Habits
from svdlib.monitor.saved import storage
from svdlib.monitor.saved.storage import Fields


def save(detector: Any, path: str | os.PathLike[str]) -> None:
    """Write a detector. Its class and its stream add fields of their own."""
    fields = {
        "method": detector.method,
        "threshold": detector.threshold,
        "false_alarm_rate": detector.false_alarm_rate,
        "channels": detector._channels,
        "names": detector.names,
    }
    if detector._habits:
        fields["quiet"] = detector._habits.fields() | {
            "set_aside": np.array(list(detector.set_aside), dtype=np.intp),
            "reasons": list(detector.set_aside.values()),
            "strays": np.array(detector.strays, dtype=np.intp),
            "extrapolated": detector.extrapolated,
        }
    if detector._stream:
        seen = {"rows": detector._count, "channels": detector._width, "names": detector._row_names}
        fields["stream"] = detector._stream.state() | seen
    if detector._watch:
        fields["watch"] = detector._watch.state()
    storage.write(path, fields | detector._fields())


def load(path: str | os.PathLike[str], classes: Mapping[str, Any]) -> Any:
    """Read a detector, of the class that its method names."""
    fields = storage.read(path)
    try:
        method = fields.value("method", str)
        fields.require(method in classes, "method", f"be {' or '.join(classes)}, not {method!r}")
        detector = classes[method]._from_fields(fields)
        _restore(detector, fields)
    except (ValueError, OverflowError, MemoryError) as error:
        raise ValueError(f"{path} is inconsistent: {error}") from None
    return detector


def _restore(detector: Any, fields: Fields) -> None:
    detector.threshold = _checks.positive("threshold", fields.number("threshold"))
    if fields.has("false_alarm_rate") or fields.has("quiet"):
        rate = fields.number("false_alarm_rate")
        detector.false_alarm_rate = _checks.probability("false_alarm_rate", rate)
    if fields.has("channels") or fields.has("quiet"):
        detector._channels = fields.integer("channels", least=1)
    detector.names = fields.texts("names", 0, detector._channels or 0)
    if fields.has("quiet"):
        quiet = fields.part("quiet")
        detector._habits = Habits.load(quiet, fields.integer("channels"))
        columns = quiet.columns("set_aside", fields.integer("channels")).tolist()
        detector.set_aside = dict(zip(columns, quiet.texts("reasons", len(columns)), strict=True))
        detector.strays = tuple(quiet.array("strays", (None,), int).tolist())
        detector.extrapolated = quiet.value("extrapolated", bool)
    if fields.has("stream"):
        stream = fields.part("stream")
        detector._count, detector._width = stream.integer("rows", 1), stream.integer("channels", 1)
        stream.require(detector._channels in (None, detector._width), "channels", "equal channels")
        detector._row_names = stream.texts("names", 0, detector._width)
        detector._stream, detector._watch = (
            detector._start(detector._width),
            detector._new_watch(detector._row_names),
        )
        detector._stream.restore(stream)
        if detector._watch:
            detector._watch.restore(fields.part("watch"), detector._count)
