"""From a case in MATPOWER's layout to a checked :class:`Grid`."""

import importlib
import os
import pkgutil
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from svdlib import _checks
from svdlib._checks import Floats
from svdlib.power.grid import Grid
from svdlib.power.matfile import is_mat_file, read_mat_case
from svdlib.power.matpower import read_case

# The columns that the DC model reads, in each of the case's tables.
_COLUMNS = {
    "bus": {"number": 0, "type": 1, "load": 2, "shunt": 4},
    "gen": {"bus": 0, "power": 1, "status": 7},
    "branch": {"from": 0, "to": 1, "reactance": 3, "tap": 8, "shift": 9, "status": 10},
}
_GENERATOR, _REFERENCE, _SWITCHED_OFF = 2, 3, 4  # types of bus


def load_grid(case: str | os.PathLike[str] | Mapping[str, object]) -> Grid:
    """The grid of a PYPOWER case, by name or as a dict, or of a MATPOWER ``.m`` or ``.mat`` file.

    Open branches, and buses that the case marks as switched off (type 4), are left out. DC lines
    are ignored, as they are by default in MATPOWER.

    The reference is the first bus of type 3 that has a running generator, and any others keep
    their schedule. If none has one, it is the first bus of type 2 that has, as in MATPOWER.

    A ``.m`` file is read and never run. The stock conversions from ohms and kilowatts that end
    MATPOWER's distribution cases are applied, and any other code that could change the tables is
    refused. A ``.mat`` file holds the case as one struct, or as separate variables.

    >>> grid = load_grid("case39")
    >>> grid.H.shape, grid.reference, grid.meters[39]
    ((85, 38), 31, 'F1-2')
    """
    if isinstance(case, os.PathLike) or (isinstance(case, str) and re.search(r"[./\\]", case)):
        try:
            path = Path(case).expanduser()
            return load_grid(read_mat_case(path) if is_mat_file(path) else read_case(path))
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise ValueError(f"{os.fspath(case)}: {reason}") from None
    if isinstance(case, str):
        case = _bundled(case)
    if not isinstance(case, Mapping):
        raise ValueError(f"case must be a name, a path or a dict, got {type(case).__name__}")
    grid = _build(case)
    _require_connected(grid)
    return grid


def _bundled(name: str) -> Mapping[str, object]:
    import pypower

    modules = (module.name for module in pkgutil.iter_modules(pypower.__path__))
    names = [module for module in modules if re.match(r"case\d", module)]
    if name not in names:
        raise ValueError(
            f"unknown case {name!r}; give the path of a MATPOWER .m or .mat file, "
            f"or one of the cases that PYPOWER bundles: {', '.join(sorted(names))}"
        )
    return getattr(importlib.import_module(f"pypower.{name}"), name)()


def _build(case: Mapping[str, object]) -> Grid:
    if missing := [key for key in ("baseMVA", *_COLUMNS) if key not in case]:
        raise ValueError(f"the case has no {' and no '.join(map(repr, missing))}")
    base = _checks.positive("baseMVA", case["baseMVA"])
    bus, gen, branch = (_table(case, name) for name in _COLUMNS)
    _require_known_buses(bus["number"], gen["bus"], branch["from"], branch["to"])

    bus = _keep(bus, bus["type"] != _SWITCHED_OFF)
    numbers = bus["number"].astype(np.int64)
    gen = _keep(gen, (gen["status"] > 0) & np.isin(gen["bus"], numbers))
    live = np.isin(branch["from"], numbers) & np.isin(branch["to"], numbers)
    branch = _keep(branch, live & (branch["status"] > 0))
    ends = np.column_stack([branch["from"], branch["to"]]).astype(np.int64)

    if len(numbers) < 2:
        raise ValueError(f"a grid needs at least two buses in service, got {len(numbers)}")
    if _REFERENCE not in bus["type"]:
        raise ValueError("the case has no reference bus (a bus of type 3)")
    for fault, bad in {
        "has zero reactance": branch["reactance"] == 0,
        "joins a bus to itself": ends[:, 0] == ends[:, 1],
    }.items():
        if bad.any():
            raise ValueError("branch {}-{} {}".format(*ends[bad][0], fault))

    position = {number: index for index, number in enumerate(numbers)}
    generation = np.zeros(len(numbers))
    np.add.at(generation, [position[number] for number in gen["bus"]], gen["power"])
    return Grid(
        buses=numbers,
        reference=_balancing_bus(numbers, bus["type"], gen["bus"]),
        branches=ends,
        susceptance=1 / (branch["reactance"] * np.where(branch["tap"] == 0, 1, branch["tap"])),
        phase_shift=np.radians(branch["shift"]),
        load=(bus["load"] + bus["shunt"]) / base,
        generation=generation / base,
        base_mva=base,
    )


def _balancing_bus(numbers: NDArray[np.int64], types: Floats, running: Floats) -> int:
    """The choice of MATPOWER's ``bustypes``. Where that finds none, the case's own reference."""
    marked, able = types == _REFERENCE, np.isin(numbers, running)
    choices = marked & able, (types == _GENERATOR) & able, marked
    return int(np.concatenate([numbers[choice] for choice in choices])[0])


def _table(case: Mapping[str, object], name: str) -> dict[str, Floats]:
    """The columns that matter, as floats: some cases hold integers. Others may hold anything."""
    columns = _COLUMNS[name]
    table = _checks.real_array(f"the {name} table", case[name])
    needed = max(columns.values()) + 1
    if table.ndim != 2 or table.shape[1] < needed:
        raise ValueError(
            f"the {name} table must have at least {needed} columns, got shape {table.shape}"
        )
    return {
        key: _checks.finite(f"the {key} column of the {name} table", table[:, column])
        for key, column in columns.items()
    }


def _keep(table: dict[str, Floats], rows: NDArray[np.bool_]) -> dict[str, Floats]:
    return {key: column[rows] for key, column in table.items()}


def _require_known_buses(numbers: Floats, *mentioned: Floats) -> None:
    unique, counts = np.unique(numbers, return_counts=True)
    for fault, bad in {
        "is not a whole number": unique[unique != np.round(unique)],
        "appears twice in the bus table": unique[counts > 1],
        "has a branch or generator but is not in the bus table": np.setdiff1d(
            np.concatenate(mentioned), unique
        ),
    }.items():
        if len(bad):
            raise ValueError(f"bus {bad[0]:.15g} {fault}")


def _require_connected(grid: Grid) -> None:
    _, island = connected_components(grid._incidence.T @ grid._incidence, directed=False)
    cut_off = grid.buses[island != island[grid.buses == grid.reference]]
    if len(cut_off):
        listed = ", ".join(map(str, cut_off[:10])) + (", ..." if len(cut_off) > 10 else "")
        raise ValueError(
            f"the grid is islanded: no branch in service leads from reference bus "
            f"{grid.reference} to bus {listed}"
        )
