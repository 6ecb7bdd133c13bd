"""Weighted least-squares state estimation, and the χ² test on its residual."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, norm, splu
from scipy.special import chdtri

from svdlib import _checks, _labels
from svdlib._checks import Floats

_Matrix: TypeAlias = (
    Any  # dense, sparse or a DataFrame, which is known by its looks and never imported
)

_SAMPLES_SOLVED = 32  # at once, so that the work space stays small on large grids
_BALANCE = 1e-3  # a small multiple of I in the system gives the same x, better conditioned
_RECOVERED = 1e-6  # a trial state comes back to rounding if observable, and far off if not
_SYMMETRIC = 1e-10  # in correlation: far above rounding, and far below a slip of the pen


class Estimator:
    """The WLS estimator for y = Hx + e, where e has covariance Λ.

    Give either ``noise``, the standard deviation (one number, or one for each meter), or
    ``covariance``, the full matrix Λ. ``H`` may be dense or sparse; for some of a grid's meters
    pass ``grid.H[grid.rows(names)]``. Each method takes one sample or a stream of them.

    A DataFrame, Series, dict or :class:`Recording` is matched to the meters by name. ``grid.H``
    and its rows bring their names with them; for any other ``H``, give ``meters``. Results are
    arrays, and a residual is in the order of :attr:`meters`.

    No inverse is formed. With Λ = LLᵀ and W = L⁻¹H, one sparse factorisation of
    [[I, W], [Wᵀ, 0]] serves every sample, and avoids the squared condition number of WᵀW.

    >>> estimator = Estimator([[1.0], [1.0]], noise=[1, 2])
    >>> estimator.estimate([10, 20]).round(6), round(float(estimator.chi_square([10, 20])), 6)
    (array([12.]), 20.0)
    """

    def __init__(
        self,
        H: _Matrix,
        *,
        noise: object = None,
        covariance: _Matrix | None = None,
        meters: Iterable[str] | None = None,
    ) -> None:
        self._H = _matrix(H)
        count, states = self._H.shape
        self.meters = _row_names(H, meters, count)
        """The name of each row of H. Empty if they are not known."""
        if covariance is not None and hasattr(covariance, "columns"):
            # A frame: match its rows, then its columns.
            columns = zip(
                covariance.columns, self._matched("covariance", covariance.T), strict=True
            )
            covariance = self._matched("covariance", dict(columns))
        deviations = None if noise is None else self._matched("noise", noise)
        self._root = _covariance_root(count, deviations, covariance)
        if count < states:
            raise ValueError(
                f"the meter set is unobservable: {count} meters cannot determine {states} states"
            )
        if self._root.ndim == 1:
            W = sparse.diags_array(1 / self._root) @ self._H
        else:
            W = sparse.csr_array(self._whiten(self._H.toarray().T).T)
        self._scale = norm(W, axis=0)
        if not self._scale.all():
            raise ValueError(
                "the meter set is unobservable: no meter depends on the state in column "
                f"{np.argmin(self._scale)} of H"
            )
        W = W @ sparse.diags_array(1 / self._scale)
        self._system = sparse.block_array([[_BALANCE * sparse.eye_array(count), W], [W.T, None]])
        # Observable means that any state can be recovered from its own readings: try one.
        probe = np.random.default_rng(0).standard_normal(states)
        try:
            error = self.estimate(self._H @ (probe / self._scale)) * self._scale - probe
        except RuntimeError:
            error = np.array([np.inf])
        if not np.abs(error).max() < _RECOVERED:
            raise ValueError(
                "the meter set is unobservable: the columns of H are linearly dependent, or too "
                "nearly so for double precision, and some change of state moves no meter"
            )

    def __repr__(self) -> str:
        errors = f"noise={_labels.span(self._root)}" if self._root.ndim == 1 else "full covariance"
        return "<Estimator: {} meters, {} states, {}>".format(*self._H.shape, errors)

    def __getstate__(self) -> dict[str, object]:
        """SciPy's factors cannot be pickled, so a copy makes its own."""
        return {key: value for key, value in vars(self).items() if key != "_factors"}

    @cached_property
    def _factors(self) -> SuperLU:
        return splu(self._system.tocsc())

    @property
    def degrees_of_freedom(self) -> int:
        """M − N, the number of redundant meters."""
        return self._H.shape[0] - self._H.shape[1]

    def estimate(self, y: object) -> Floats:
        """The estimate x̂ = Ky."""
        values = self._readings(y)
        rows = np.atleast_2d(values)
        meters, states = self._H.shape
        x = np.empty((len(rows), states))
        for first in range(0, len(rows), _SAMPLES_SOLVED):
            right = np.pad(
                self._whiten(rows[first : first + _SAMPLES_SOLVED]), ((0, 0), (0, states))
            )
            x[first : first + _SAMPLES_SOLVED] = (
                self._factors.solve(right.T)[meters:].T / self._scale
            )
        return x if values.ndim == 2 else x[0]

    def residual(self, y: object) -> Floats:
        """The residual r = y − Hx̂."""
        values = self._readings(y)
        return values - (self._H @ self.estimate(values).T).T

    def chi_square(self, y: object) -> Any:
        """J = rᵀΛ⁻¹r for each sample. With honest meters it is χ² with M − N degrees of freedom."""
        white = self._whiten(self.residual(y))
        return np.einsum("...m,...m->...", white, white)

    def threshold(self, false_alarm_rate: float) -> float:
        """The level that J exceeds at the given rate when the meters are honest."""
        rate = _checks.probability("false_alarm_rate", false_alarm_rate)
        if self.degrees_of_freedom == 0:
            raise ValueError("there is no residual to test: no meter is redundant (M = N)")
        return float(chdtri(self.degrees_of_freedom, rate))

    def _matched(self, name: str, y: object) -> Floats:
        given = _labels.samples(name, y, self.meters)
        if given.names and not self.meters:
            warnings.warn(
                f"{name} has names, but H has none, so its order is taken on trust; "
                "give Estimator the names of H's rows, as in meters=grid.meters",
                stacklevel=2,
            )
        return _checks.finite(name, given.values, names=given.names)

    def _readings(self, y: object) -> Floats:
        values, meters = self._matched("y", y), self._H.shape[0]
        if values.ndim not in (1, 2) or values.shape[-1] != meters:
            raise ValueError(
                f"y must have shape ({meters},) or (samples, {meters}), got shape {values.shape}"
            )
        return values

    def _whiten(self, rows: Floats) -> Floats:
        if self._root.ndim == 1:
            return rows / self._root
        return linalg.solve_triangular(self._root, rows.T, lower=True).T


def _matrix(H: _Matrix) -> sparse.csr_array:
    if not sparse.issparse(H):
        H = _checks.finite("H", H)
    if H.ndim != 2 or 0 in H.shape:
        raise ValueError(f"H must have shape (meters, states), got shape {H.shape}")
    matrix = sparse.csr_array(H)
    _checks.finite("H (counting its stored entries)", matrix.data)
    return matrix.astype(np.float64)


def _row_names(H: _Matrix, meters: Iterable[str] | None, count: int) -> tuple[str, ...]:
    own = _labels.names_of(H.index) if hasattr(H, "iloc") else getattr(H, "meters", ())
    if meters is None:
        return own
    names = (meters,) if isinstance(meters, str) else tuple(map(str, meters))
    if len(names) != count:
        raise ValueError(f"meters must name each of the {count} rows of H, got {len(names)} names")
    if own and names != own and set(names) == set(own):
        raise ValueError("meters names the rows of H in another order than H itself; leave it out")
    return names


def _covariance_root(meters: int, noise: Floats | None, covariance: _Matrix | None) -> Floats:
    """The standard deviations, or the lower Cholesky factor of a full covariance."""
    if noise is not None and covariance is None:
        deviations = _checks.deviations(noise, meters)
        if not deviations.all():
            raise ValueError("noise must be positive: a meter's weight is 1 / noise²")
        return deviations
    if covariance is None or noise is not None:
        raise ValueError("give exactly one of noise (standard deviations) and covariance")
    matrix = _checks.finite(
        "covariance",
        sparse.csr_array(covariance).toarray() if sparse.issparse(covariance) else covariance,
    )
    if matrix.shape != (meters, meters):
        raise ValueError(f"covariance must have shape {(meters, meters)}, got shape {matrix.shape}")
    size = np.sqrt(np.abs(np.diag(matrix)))
    if (np.abs(matrix - matrix.T) > _SYMMETRIC * np.outer(size, size)).any():
        raise ValueError("covariance must be symmetric")
    try:
        return linalg.cholesky(matrix, lower=True)
    except linalg.LinAlgError:
        raise ValueError("covariance must be positive definite") from None
