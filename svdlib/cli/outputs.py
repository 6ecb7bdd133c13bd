"""The command's output files: checking their paths, and drawing the picture."""

import io
import os
import warnings
from pathlib import Path

from svdlib.cli.flags import Flags
from svdlib.cli.terminal import printable
from svdlib.monitor.alarms import Report
from svdlib.monitor.saved import archive
from svdlib.reading import Recording
from svdlib.reading.cycles import Cycles

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_COMTRADE = (".cfg", ".dat", ".CFG", ".DAT")  # a record is a pair of files, and either names it


def check_outputs(flags: Flags) -> None:
    """Find out before the scan, which may be long, whether its files can be saved."""
    file = Path(flags.file)
    taken = {file: "the input"}
    if file.suffix in _COMTRADE:
        taken |= {file.with_suffix(suffix): "the input" for suffix in _COMTRADE}
    if flags.detector is not None:
        taken[Path(flags.detector)] = "the saved detector"
    if flags.plot is not None:
        picture = Path(flags.plot)
        _check_free("--plot", picture, taken)
        if picture.suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot {picture} must end in one of {', '.join(_PICTURES)}")
        _check_writable("--plot", picture)
        taken[picture] = "the picture"
    if flags.save_detector is not None:
        _check_free("--save-detector", Path(flags.save_detector), taken)
        _check_writable("--save-detector", Path(flags.save_detector))
        archive.check_writable(flags.save_detector)


def _check_free(flag: str, path: Path, taken: dict[Path, str]) -> None:
    for other, what in taken.items():
        both_exist = path.exists() and other.exists()
        is_same = path.samefile(other) if both_exist else path.resolve() == other.resolve()
        if is_same:
            raise ValueError(f"{flag} {path} would overwrite {what}")


def _check_writable(flag: str, path: Path) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"{flag} {path}: there is no folder {path.parent}")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{flag} {path} cannot be written")


def save_plot(path: Path, watched: Recording, report: Report, quiet: range | None) -> list[str]:
    """Draw the scan. Returns notes on what could not be drawn as it is."""
    import matplotlib

    from svdlib import plots

    picture = io.BytesIO()  # so that a failure leaves an older picture as it was
    with (
        matplotlib.rc_context({"text.usetex": False}),
        warnings.catch_warnings(record=True) as told,
    ):
        warnings.simplefilter("always")
        plots.use_style()
        names = [printable(name) for name in watched.channels]
        figure = plots.plot_scan(report, watched.values, names, quiet=quiet, times=watched.times)
        if watched.times is None and isinstance(watched, Cycles):
            figure.axes[-1].set_xlabel("cycle")
        figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150)
    try:
        path.write_bytes(picture.getvalue())
    except OSError as error:
        raise ValueError(f"--plot {path} cannot be written: {error.strerror}") from None
    return list({str(each.message) for each in told if each.category is UnicodeWarning})
