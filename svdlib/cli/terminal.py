"""Writing to a terminal: progress, and text that any terminal can show."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A function that shows a stage and its share done, on a terminal, after half a second."""
    start, shown = time.monotonic(), ""

    def show(stage: str, share: float) -> None:
        nonlocal shown
        line = f"\r{stage:8} {share:4.0%}"
        worth_showing = sys.stderr.isatty() and time.monotonic() - start > 0.5
        if worth_showing and line != shown:
            shown = line
            print(line, end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print("\r" + " " * len(shown), end="\r", file=sys.stderr, flush=True)


def write(stream: TextIO, text: str) -> None:
    """Print, spelling out any character that the stream's encoding lacks."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
