"""Reading a file as a saved detector expects it."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from svdlib.cli import waveform
from svdlib.cli.flags import Flags
from svdlib.monitor.base import BaseDetector
from svdlib.reading import Recording
from svdlib.reading.cycles import channels_behind
from svdlib.reading.request import listed
from svdlib.reading.waveforms import find_cycles


def read_for(
    detector: BaseDetector, flags: Flags, read: Callable[..., Recording]
) -> tuple[Recording, Recording]:
    """The recording with the detector's channels in its order, and what the detector watches."""
    waveform_channels = channels_behind(detector.names)
    by_cycle = bool(waveform_channels)
    _check_flags(detector, flags, by_cycle)
    names = waveform_channels or list(detector.names)
    recording = read()
    lacking = set(names) - set(recording.channels)
    if lacking and not flags.columns:
        with suppress(ValueError):  # in this file a channel may look like a flag or a counter
            recording = read(columns=["*", *sorted(lacking)])

    notes = []
    one_side_unnamed = _named(names) != _named(recording.channels)
    if one_side_unnamed and len(names) in (0, len(recording.channels)):
        unnamed = "file" if _named(names) else "saved detector"
        notes.append(f"the {unnamed} has no names for its channels, so they are taken in order")
        recording = replace(recording, channels=names or recording.channels)
    elif names:
        recording = _in_order(recording, names, flags)
    if not by_cycle and flags.waveform is None and find_cycles(recording):
        notes.append(
            "this is a waveform, but the saved detector did not learn by the cycle, and may miss "
            "even a deep sag; learn again from a waveform"
        )
    recording = replace(recording, notes=recording.notes + notes)
    return recording, waveform.watch(recording, "yes" if by_cycle else "no", flags.file)


def _check_flags(detector: BaseDetector, flags: Flags, by_cycle: bool) -> None:
    """Refuse a flag that would change what the detector has learned."""
    for name in "method", "window", "false_alarm_rate":
        asked, kept = getattr(flags, name), getattr(detector, name, None)
        if asked not in (None, kept):
            raise ValueError(
                f"--{name.replace('_', '-')} {asked} does not go with --detector "
                f"{flags.detector}, which keeps its own ({kept or 'none'})"
            )
    if flags.waveform == ("no" if by_cycle else "yes"):
        source = "a waveform, by the cycle" if by_cycle else "a file's own rows"
        raise ValueError(
            f"--waveform {flags.waveform} does not go with --detector {flags.detector}, "
            f"which learned from {source}"
        )


def _named(channels: list[str]) -> bool:
    """Whether any name is more than the reader's stand-in."""
    return not all(re.fullmatch(r"column \d+", name) for name in channels)


def _in_order(recording: Recording, names: list[str], flags: Flags) -> Recording:
    place, known = {name: j for j, name in enumerate(recording.channels)}, set(names)
    faults = []
    if lacking := [name for name in names if name not in place]:
        faults.append(f"it lacks {listed('channel', lacking)}")
    if unknown := [name for name in place if name not in known]:
        faults.append(f"the detector does not know {listed('channel', unknown)} (--exclude)")
    if faults:
        raise ValueError(f"{flags.file} does not suit {flags.detector}: {'; '.join(faults)}")
    if names == recording.channels:
        return recording
    return replace(recording, values=recording.values[:, [place[n] for n in names]], channels=names)
