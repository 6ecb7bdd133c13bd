"""Reading the argument ``directions``: an array, a frame, or one or more attacks."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from svdlib import _checks, _labels
from svdlib._checks import Floats
from svdlib._labels import Names


class _Grid(Protocol):
    meters: Names


@runtime_checkable
class _Attack(Protocol):
    a: Floats
    _grid: _Grid


class Directions(NamedTuple):
    """The changes to look for."""

    rows: Floats | None
    """One change in each, with a largest entry of 1. None for any change."""
    names: Names
    """Of the channels, if they were known or the directions brought them."""


def read_directions(given: object, channels: int, names: Names) -> Directions:
    """The directions, with their columns in the order of ``names``."""
    if given is None:
        return Directions(None, names)
    if isinstance(given, _Attack):
        given = [given]
    if isinstance(given, Iterable) and not hasattr(given, "shape"):
        items = list(given)
        attacks = [item for item in items if isinstance(item, _Attack)]
        given = _from_attacks(attacks, names) if attacks and len(attacks) == len(items) else items
    if isinstance(given, list | np.ndarray) and len(given) and np.isscalar(given[0]):
        given = [given]  # a single change

    table = _labels.table("directions", given, names)
    if table.values.shape[1] != channels or not len(table.values):
        raise ValueError(
            f"directions must have one row for each change, at least one, and a column for each "
            f"of the {channels} channels, got shape {table.values.shape}"
        )
    rows = _checks.finite("directions", table.values)
    largest = np.abs(rows).max(axis=1, keepdims=True)
    if not largest.all():
        raise ValueError(f"direction {largest.argmin()} is zero")
    return Directions(rows / largest, table.names)


def _from_attacks(attacks: list[_Attack], names: Names) -> Floats | dict[str, Floats]:
    """Named by their grid's meters, unless the channels have quite other names."""
    grids = {attack._grid.meters for attack in attacks}
    if len(grids) > 1:
        raise ValueError("directions holds attacks on different grids")
    rows, [meters] = np.array([attack.a for attack in attacks]), grids
    if names and set(names).isdisjoint(meters):
        return rows
    return dict(zip(meters, rows.T, strict=True))
