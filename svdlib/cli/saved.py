"""Suiting a recording to a saved detector."""

import re
from dataclasses import replace
from typing import NamedTuple

from svdlib.cli import waveform
from svdlib.cli.flags import Flags
from svdlib.monitor.base import BaseDetector
from svdlib.reading import Recording
from svdlib.reading.cycles import channels_behind
from svdlib.reading.waveforms import find_cycles


class Suited(NamedTuple):
    recording: Recording
    """With the detector's channels, in its order."""
    watched: Recording
    """What the detector is to see: the same, or its cycles."""


def suit(recording: Recording, detector: BaseDetector, flags: Flags) -> Suited:
    """Match the file's channels to the detector's."""
    waveform_channels = channels_behind(detector.names)
    by_cycle = bool(waveform_channels)
    names = waveform_channels or list(detector.names)
    notes = []
    if unnamed := _unnamed_side(names, recording.channels):
        notes.append(f"the {unnamed} has no names for its channels, so they are taken in order")
        recording = replace(recording, channels=names or recording.channels)
    elif names:
        try:
            recording = recording.with_channels(names)
        except ValueError as error:
            raise ValueError(f"{flags.file} does not suit {flags.detector}: {error}") from None
    if not by_cycle and flags.waveform is None and find_cycles(recording):
        notes.append(
            "this is a waveform, but the saved detector did not learn by the cycle, and may miss "
            "even a deep sag; learn again from a waveform"
        )
    recording = replace(recording, notes=recording.notes + notes)
    return Suited(recording, waveform.watch(recording, "yes" if by_cycle else "no", flags.file))


def check_flags(detector: BaseDetector, flags: Flags) -> None:
    """Refuse a flag that would change what the detector has learned."""
    by_cycle = bool(channels_behind(detector.names))
    for name in "method", "window", "period", "false_alarm_rate":
        asked, kept = getattr(flags, name), getattr(detector, name, None)
        if asked not in (None, kept or 0):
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


def _unnamed_side(known: list[str], given: list[str]) -> str | None:
    """Which side has no names, if the channels can only be matched by their order."""
    if not known:
        return None if _are_stand_ins(given) else "saved detector"
    if len(known) != len(given) or not set(known).isdisjoint(given):
        return None
    if _are_stand_ins(known):
        return "saved detector"
    return "file" if _are_stand_ins(given) else None


def _are_stand_ins(names: list[str]) -> bool:
    """Whether the names only count the columns, as the reader's and pandas' own do."""
    counted = names == [str(j) for j in range(len(names))]
    return counted or all(re.fullmatch(r"column \d+", name) for name in names)
