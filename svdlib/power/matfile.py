"""Reading a MATPOWER case that was saved as a MAT-file."""

import re
from pathlib import Path

import numpy as np

_FIELDS = ("baseMVA", "bus", "gen", "branch")
_AGAIN = "load it there, and save it again with save('case.mat', '-v7')"
_UNREADABLE_VERSIONS = {
    rb"MATLAB 7\.3": f"a MATLAB 7.3 file (HDF5), which needs MATLAB; {_AGAIN}",
    rb"\x89HDF": f"an HDF5 file, as Octave can write; {_AGAIN}",
    rb"# Created by Octave|Octave-1-": f"in a format of Octave's own; {_AGAIN}",
}


def is_mat_file(path: Path) -> bool:
    """Whether it begins as a saved workspace does. Version 4 has no mark but its suffix."""
    with path.open("rb") as file:
        start = file.read(128)
    marked = re.match(b"|".join([rb"MATLAB \d", *_UNREADABLE_VERSIONS]), start)
    return bool(marked) or (path.suffix.lower() == ".mat" and b"\0" in start[:4])


def read_mat_case(path: Path) -> dict[str, object]:
    """The ``baseMVA``, ``bus``, ``gen`` and ``branch`` of the one case in the file.

    They are the fields of a struct, or variables of their own. Of several cases, ``mpc`` is read.
    """
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        start = file.read(128)
        for mark, what in _UNREADABLE_VERSIONS.items():
            if re.match(mark, start):
                raise ValueError(f"this is {what}")
        try:
            kinds = {name: kind for name, _, kind in whosmat(file)}
            wanted = [name for name in kinds if kinds[name] == "struct" or name in _FIELDS]
            variables = loadmat(file, variable_names=wanted)
        except Exception as error:  # a damaged file fails in many ways
            raise ValueError(f"this MATLAB file is damaged: {error}") from None
    cases = {"the separate variables": variables} if set(_FIELDS) <= set(variables) else {}
    for name in wanted:
        structs = variables[name]
        if set(_FIELDS) <= set(structs.dtype.names or ()):
            for k, struct in enumerate(structs.flat, 1):
                cases[name if structs.size == 1 else f"{name}({k})"] = struct
    if not cases:
        raise ValueError(
            f"there is no case among the variables {list(kinds)}: a case has "
            f"{', '.join(_FIELDS)}, as the fields of a struct or as separate variables"
        )
    if len(cases) > 1 and "mpc" not in cases:
        raise ValueError(f"there are several cases, {list(cases)}; save one, or name one mpc")
    case = cases.get("mpc", next(iter(cases.values())))
    # MATLAB holds even one number as a matrix, and may hold real numbers as complex ones.
    tables = {field: np.real_if_close(case[field]) for field in _FIELDS}
    base = tables["baseMVA"]
    return tables | {"baseMVA": base.item() if base.size == 1 else base}
