"""The file of a saved detector: a zip of JSON and arrays. The page "Saved detectors" defines it."""

import io
import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import read_array, write_array
from numpy.typing import NDArray

from svdlib import _checks

FORMAT, VERSION = "svdlib detector", 1
_HEADER = "detector.json"
_MOST_PACKING = (
    1000  # we do not compress; a file that unpacks to this many times its size is a trap
)


class Fields:
    """What a file holds under one prefix. A field that is absent or unfit raises a ValueError."""

    def __init__(self, stored: Mapping[str, Any], prefix: str = "") -> None:
        self._stored, self._prefix = stored, prefix

    def part(self, name: str) -> "Fields":
        """The fields that were saved as the dict ``name``."""
        return Fields(self._stored, f"{self._prefix}{name}/")

    def has(self, name: str) -> bool:
        """Whether there is such a field or part, and it is not null."""
        key = self._prefix + name
        return self._stored.get(key) is not None or any(
            other.startswith(key + "/") for other in self._stored
        )

    def require(self, holds: Any, name: str, what: str) -> None:
        """Refuse the field ``name`` unless ``holds`` is true throughout."""
        if not np.all(holds):
            raise ValueError(f"{self._prefix}{name} must {what}")

    def value(self, name: str, kind: Any) -> Any:
        """A field of the Python type ``kind``."""
        self.require(self._prefix + name in self._stored, name, "be present")
        value = self._stored[self._prefix + name]
        self.require(isinstance(value, kind), name, f"not be of type {type(value).__name__}")
        return value

    def integer(self, name: str, least: int = 0) -> int:
        """An integer of at least ``least``."""
        return _checks.integer(self._prefix + name, self.value(name, int), least)

    def number(self, name: str) -> float:
        """A finite number, zero or more. Any other is saved as an array of shape ``()``."""
        return _checks.non_negative(self._prefix + name, self.value(name, int | float))

    def texts(self, name: str, *lengths: int) -> tuple[str, ...]:
        """A list of strings, with one of the ``lengths``."""
        texts = self.value(name, list)
        fit = len(texts) in lengths and all(isinstance(text, str) for text in texts)
        self.require(fit, name, f"hold {' or '.join(map(str, lengths))} strings")
        return tuple(texts)

    def array(
        self, name: str, shape: tuple[int | None, ...], dtype: type = float, finite: bool = True
    ) -> NDArray[Any]:
        """An array of float, int or bool. None in ``shape`` is any length."""
        array = self.value(name, np.ndarray)
        self.require(array.dtype.kind == np.dtype(dtype).kind, name, f"hold {dtype.__name__}s")
        sizes = zip(shape, array.shape, strict=False)
        fit = array.ndim == len(shape) and all(want in (None, got) for want, got in sizes)
        self.require(fit, name, f"have shape {shape}, not {array.shape}")
        self.require(not finite or np.isfinite(array), name, "be finite")
        return array.astype(dtype)

    def positive(self, name: str, shape: tuple[int | None, ...], dtype: type = float) -> Any:
        """An array of finite numbers above zero."""
        array = self.array(name, shape, dtype)
        self.require(array > 0, name, "be positive")
        return array

    def columns(self, name: str, channels: int) -> NDArray[np.intp]:
        """A vector of distinct column numbers."""
        found = self.array(name, (None,), int)
        fit = len(set(found)) == len(found) and ((found >= 0) & (found < channels)).all()
        self.require(fit, name, f"hold distinct columns from 0 to {channels - 1}")
        return found


def write(path: str | os.PathLike[str], fields: Mapping[str, Any]) -> None:
    """Write nested dicts of arrays and JSON values, whole or not at all."""
    target = Path(os.path.realpath(_path(path)))  # through a link, not over it
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise ValueError(f"{path} cannot be written: it is read-only, or not a file")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    try:
        with open(draft, "xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                for name, value in _flat(fields):
                    if isinstance(value, np.ndarray):
                        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                            write_array(member, value, allow_pickle=False)
                    else:
                        header[name] = value.item() if isinstance(value, np.generic) else value
                with archive.open(_HEADER, "w") as member:
                    member.write(json.dumps(header, indent=1, allow_nan=False).encode())
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise ValueError(f"{path} cannot be written: {error.strerror or error}") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def read(path: str | os.PathLike[str]) -> Fields:
    """The fields of a file whose format and version we know."""
    try:
        content = _path(path).read_bytes()
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from None
    if not content.startswith(b"PK") or _HEADER.encode() not in content:
        raise ValueError(f"{path} is not a saved detector, or is cut short: it has no {_HEADER}")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > _MOST_PACKING * len(content):
            raise ValueError("it unpacks to far more than a detector needs")
        stored = json.loads(archive.read(_HEADER))
        if stored["format"] != FORMAT:
            raise ValueError(f"its format is {stored['format']!r}, not {FORMAT!r}")
        version = Fields(stored).integer("version", least=1)
        for name in archive.namelist() if version <= VERSION else ():
            if name != _HEADER:  # read whole, so that its checksum is tested
                member = io.BytesIO(archive.read(name))
                stored[name.removesuffix(".npy")] = read_array(member, allow_pickle=False)
    except Exception as error:  # zipfile, zlib, json and NumPy raise a dozen kinds between them
        raise ValueError(f"{path} is damaged: {error or type(error).__name__}") from None
    if version > VERSION:
        raise ValueError(
            f"{path} was saved by a newer svdlib, in format version {version}; "
            f"this one reads up to version {VERSION}, so upgrade it"
        )
    return Fields(stored)


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file, got {type(path).__name__}")
    return Path(path)


def _flat(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}/")
        else:
            yield prefix + name, value
