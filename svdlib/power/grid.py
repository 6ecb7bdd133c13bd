"""A grid as the linear model y = Hx of the DC power flow."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu, svds

from svdlib import _checks, _labels
from svdlib._checks import Floats


class _MeterMatrix(sparse.csr_array):
    """A sparse array that keeps the names of its rows when it is indexed or copied.

    They let an :class:`Estimator` match readings by name. Arithmetic drops them.
    """

    meters: tuple[str, ...] = ()

    def __getitem__(self, key: Any) -> object:
        part = super().__getitem__(key)
        if self.meters and isinstance(part, _MeterMatrix) and part.ndim == 2:
            rows = key[0] if isinstance(key, tuple) else key
            if not sparse.issparse(rows):  # a sparse mask picks cells, not rows
                names = np.array(self.meters)[rows].ravel().tolist()
                part.meters = tuple(names) if len(names) == part.shape[0] else ()
        return part

    def copy(self) -> "_MeterMatrix":
        twin = super().copy()
        twin.meters = self.meters
        return twin


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Grid:
    """A connected grid with a meter on every bus and branch. Get one from :func:`load_grid`.

    Buses go by the case's own numbers. Power is in per unit and angles are in radians.
    """

    buses: NDArray[np.int64]
    """The bus numbers, in the case's order."""
    reference: int
    """The bus whose angle is zero, and which balances generation and load."""
    branches: NDArray[np.int64]
    """The (from, to) buses of each branch in service."""
    susceptance: Floats
    """For each branch, 1 / (reactance × tap ratio)."""
    phase_shift: Floats
    """For each branch, the angle of its phase-shifting transformer; mostly zero."""
    load: Floats
    """The power drawn at each bus, shunt conductance included."""
    generation: Floats
    """The power scheduled at each bus, before the reference bus balances the total."""
    base_mva: float
    """The megawatts in one per unit."""

    def __repr__(self) -> str:
        return (
            f"<Grid: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"reference bus {self.reference}>"
        )

    @cached_property
    def H(self) -> sparse.csr_array:
        """The sparse ``(M, N)`` matrix from angles to injections (bus order), then flows."""
        H = _MeterMatrix(self._every_angle()[:, self._free])
        H.meters = self.meters
        return H

    @cached_property
    def meters(self) -> tuple[str, ...]:
        """The name of each row of H: "P16", "F16-19", and "F16-19#2" for a parallel branch."""
        seen: Counter[str] = Counter()
        names = [f"P{bus}" for bus in self.buses]
        for start, end in self.branches:
            name = f"F{start}-{end}"
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
        return tuple(names)

    @property
    def state_buses(self) -> NDArray[np.int64]:
        """The bus of each column of H: every bus but the reference."""
        return self.buses[self._free]

    @cached_property
    def offset(self) -> Floats:
        """What phase shifters add to the meters: they read ``H @ x + offset``.

        The library works with readings net of this known constant, so that y = Hx.
        """
        flows = -self.susceptance * self.phase_shift
        return np.concatenate([self._incidence.T @ flows, flows])

    @cached_property
    def state(self) -> Floats:
        """The angles x at the case's operating point, from the DC power flow."""
        return self.angles(self.generation - self.load - self.offset[: len(self.buses)])

    @cached_property
    def h_norm(self) -> float:
        """The spectral norm ‖H‖₂."""
        if self.H.shape[1] < 3:
            return float(np.linalg.norm(self.H.toarray(), 2))
        start = np.random.default_rng(0).standard_normal(self.H.shape[1])
        return float(svds(self.H, k=1, v0=start, return_singular_vectors=False)[0])

    def angles(self, injections: object) -> Floats:
        """The state x for which the injection rows of Hx equal ``injections``.

        Takes one value a bus, or a ``(samples, buses)`` array. The reference bus's entry is
        not used: that bus takes up the balance. Names such as "P16" are matched.
        """
        given = _labels.samples("injections", injections, self.meters[: len(self.buses)])
        power = _checks.finite("injections", given.values, names=given.names)
        if power.ndim not in (1, 2) or power.shape[-1] != len(self.buses):
            raise ValueError(
                f"injections must have one value for each of the {len(self.buses)} buses, "
                f"got shape {power.shape}"
            )
        try:
            factors = splu(sparse.csc_array(self.H[self._free]))
        except RuntimeError:
            raise ValueError(
                "the power flow has no unique solution: some reactances cancel exactly"
            ) from None
        return factors.solve(power[..., self._free].T).T

    def rows(self, meters: Iterable[str]) -> list[int]:
        """The rows of H that belong to the named meters.

        >>> from svdlib import load_grid
        >>> load_grid("case39").rows(["P16", "F1-2"])
        [15, 39]
        """
        row = {name: index for index, name in enumerate(self.meters)}
        try:
            return [row[name] for name in ([meters] if isinstance(meters, str) else meters)]
        except KeyError as error:
            raise ValueError(f"this grid has no meter {error}; see grid.meters") from None

    def _every_angle(self) -> sparse.csc_array:
        """H with a column for every bus, the reference included."""
        flows = sparse.diags_array(self.susceptance) @ self._incidence
        return sparse.csc_array(sparse.vstack([self._incidence.T @ flows, flows], format="csc"))

    @cached_property
    def _free(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.buses != self.reference)

    @cached_property
    def _ends(self) -> NDArray[np.intp]:
        """``branches``, as positions in ``buses``."""
        order = np.argsort(self.buses)
        return order[np.searchsorted(self.buses, self.branches, sorter=order)]

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        count = len(self.branches)
        entries = np.tile([1.0, -1.0], count), (np.repeat(np.arange(count), 2), self._ends.ravel())
        return sparse.csr_array(entries, shape=(count, len(self.buses)))
