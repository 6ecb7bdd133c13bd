"""Simulated measurements y = Hx + θa + e, returned with the truth behind them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from svdlib import _checks, _labels
from svdlib._checks import Floats, Seed
from svdlib.power.grid import Grid

_MEMORY = 0.99  # the part of a load's or generator's offset from its level that lasts a sample
_WANDER_STEPS = 10  # in γ: so the state reaches the edge of its ball in some 25 samples

_ByMeter = ArrayLike | Mapping[str, float]  # in the meters' order, or by their names


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """One simulated stream, from :func:`simulate`."""

    y: Floats
    """The measurements, ``(samples, M)``."""
    x: Floats
    """The true angles, ``(samples, N)``."""
    e: Floats
    """The noise, ``(samples, M)``."""
    a: Floats
    """The attack at full strength, ``(M,)``; zero if there is none."""
    theta: Floats
    """The attack's strength at each sample, from 0 to 1."""
    load: Floats
    """The power drawn at each bus, ``(samples, buses)``; read-only."""

    @property
    def injected(self) -> Floats:
        """What the attacker added, θa, ``(samples, M)``."""
        return np.outer(self.theta, self.a)


def simulate(
    grid: Grid,
    samples: int,
    noise: _ByMeter,
    *,
    attack: _ByMeter | None = None,
    start: int | None = None,
    ramp: int = 1,
    gamma: float = 0,
    load_step: float = 0,
    generation_step: float = 0,
    seed: Seed = None,
) -> Run:
    """Simulate the meters of ``grid`` around its operating point.

    ``noise`` is the standard deviation of independent Gaussian errors: one number, or one for
    each meter. The vector ``attack`` is added from row ``start`` on, and reaches full strength in
    ``ramp`` equal steps (1 is the paper's abrupt attack). A Series or dict, for either, is
    matched to ``grid.meters`` by name.

    With ``gamma`` the state wanders, and no two states are more than γ apart: it takes random
    steps of about γ/10 and is held within γ/2 of the operating point.

    With ``load_step`` the loads move instead. At each sample every load takes an independent
    Gaussian step of that fraction of its usual level (0.01 is 1%), and gives back a hundredth of
    its departure from that level, so that its spread settles at about seven steps. The generators
    share the change in the total in proportion to their scheduled output; if none is scheduled,
    the reference bus supplies it.

    With ``generation_step`` each generator also wanders by itself, in the same way, by that
    fraction of its scheduled output. The generators share the imbalance as they share a change in
    the load, so one that makes a tenth of the power takes back a tenth of its own step, and a
    grid's only generator cannot wander. The loads may move or stand still.

    One seed gives the same noise whatever the attack and the state do, and the same loads whatever
    the generators do, so runs can be paired.

    >>> from svdlib import load_grid, sparse_attacks
    >>> grid = load_grid("case39")
    >>> run = simulate(grid, 5, 0.05, attack=sparse_attacks(grid)[0].a, start=2, ramp=2, seed=0)
    >>> run.y.shape, run.theta
    ((5, 85), array([0. , 0. , 0.5, 1. , 1. ]))
    >>> run = simulate(grid, 1000, 0.05, load_step=0.01, seed=0)
    >>> round(float(np.diff(run.load[:, 2] / grid.load[2]).std()), 2)
    0.01
    >>> run = simulate(grid, 1000, 0, generation_step=0.01, seed=0)
    >>> [output] = run.y[:, grid.rows(["P30"])].T  # the smallest generator
    >>> round(float(np.diff(output / output[0]).std()), 2)
    0.01
    """
    if not isinstance(grid, Grid):
        raise ValueError(f"grid must come from load_grid, got {type(grid).__name__}")
    samples, meters = _checks.integer("samples", samples), len(grid.meters)
    deviations = _checks.deviations(_labels.row("noise", noise, grid.meters).values, meters)
    gamma = _checks.non_negative("gamma", gamma)
    load_step = _step("load_step", load_step, gamma)
    generation_step = _step("generation_step", generation_step, gamma)
    a, theta = _schedule(attack, start, ramp, samples, grid.meters)
    rng = _checks.generator(seed)

    e = rng.standard_normal((samples, meters))
    e *= deviations
    x = np.tile(grid.state, (samples, 1))
    if gamma > 0:
        x += _wander(x.shape, gamma, rng)
    load = grid.load.copy()
    if load_step > 0:
        change = load * _offsets((samples, len(load)), load_step, rng)
        x += grid.angles(_balanced(grid, -change))
        load = load + change
    if generation_step > 0:
        output = np.maximum(grid.generation, 0)
        change = output * _offsets((samples, len(output)), generation_step, rng)
        x += grid.angles(_balanced(grid, change))
    y = e + (grid.H @ x.T).T
    touched = np.flatnonzero(a)
    y[:, touched] += np.outer(theta, a[touched])
    load = np.broadcast_to(load, (samples, len(grid.buses)))
    return Run(y=y, x=x, e=e, a=a, theta=theta, load=load)


def _step(name: str, value: float, gamma: float) -> float:
    """The checked step of the loads or of the generators."""
    step = _checks.non_negative(name, value)
    if step >= 1:
        raise ValueError(f"{name} is a fraction below 1 (0.01 is 1%), got {step:g}")
    if gamma > 0 and step > 0:
        raise ValueError(f"give gamma or {name}, not both: such steps do not keep within gamma")
    return step


def _schedule(
    attack: _ByMeter | None, start: int | None, ramp: int, samples: int, meters: tuple[str, ...]
) -> tuple[Floats, Floats]:
    """The attack vector and its strength at each sample."""
    ramp = _checks.integer("ramp", ramp)
    if attack is None:
        if start is not None or ramp != 1:
            raise ValueError("start and ramp describe an attack, but no attack was given")
        return np.zeros(len(meters)), np.zeros(samples)
    if start is None:
        raise ValueError("an attack needs start, the row at which it begins")
    start = _checks.integer("start", start, least=0)
    if start >= samples:
        raise ValueError(f"start must be a row of the run (0 to {samples - 1}), got {start}")
    theta = np.clip((np.arange(samples) - start + 1) / ramp, 0, 1)
    a = _labels.row("attack", attack, meters).values
    return _checks.vector("attack", a, len(meters), meters).copy(), theta


def _wander(shape: tuple[int, ...], gamma: float, rng: np.random.Generator) -> Floats:
    """A random walk that is pulled back whenever it leaves the ball of radius γ/2."""
    walk = rng.standard_normal(shape) * (gamma / _WANDER_STEPS / np.sqrt(shape[1]))
    position = np.zeros(shape[1])
    for step in walk:
        position += step
        position /= max(1.0, float(np.linalg.norm(position)) / (gamma / 2))
        step[:] = position
    return walk


def _offsets(shape: tuple[int, int], step: float, rng: np.random.Generator) -> Floats:
    """Each bus's offset from its usual level, as a fraction of it; zero at the first row."""
    walk = step * rng.standard_normal(shape)
    walk[0] = 0
    for t in range(1, len(walk)):
        walk[t] += _MEMORY * walk[t - 1]
    return walk


def _balanced(grid: Grid, injections: Floats) -> Floats:
    """Changes in the injections, once the generators have taken up each row's surplus."""
    return injections - np.outer(injections.sum(axis=1), _shares(grid))


def _shares(grid: Grid) -> Floats:
    """The part of a change in the total load that each bus supplies."""
    output = np.maximum(grid.generation, 0)
    return output / output.sum() if output.any() else 1.0 * (grid.buses == grid.reference)
