"""The numbers of Set 3: a control room is drawn, and its specification is fitted by simulation."""

import copy
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from nbformat import NotebookNode
from scipy import optimize

from book._tools.course import grids, phrases, rehearsal

BUSES = range(18, 41)  # enough more than case14's that the published threshold is far too low
WINDOWS = (1, 2, 4, 8, 16)  # those that the model answer tries
WATCHES = 2000
STRICT = 0.75  # the model answer's margin: the share of the false alarms that it spends
SPARE = 0.07  # the best window catches this much more than the specification asks
REACH = 1.5  # the best ramp's harm over par, against any of these windows; full marks need 1.3


@dataclass(frozen=True)
class Room:
    """The defaults are the published numbers."""

    network: grids.Network = field(default_factory=grids.published)
    noise: str = "np.r_[np.full(14, 0.02), np.resize([0.03, 0.01, 0.01], 20)]"
    samples: int = 48
    drift: float = 0.01
    rate: float = 0.05
    power: float = 0.85
    bus: int = 8
    size: float = 9
    target: str = "F4-5"
    caution: float = 5
    best: int = 4
    caught: float = 0.95
    peaks: tuple[int, int] = (250, 3)  # Part 2: n, and q in per cent
    limit: tuple[int, int] = (4, 6)  # Part 6: w and B


def wording(room: Room) -> phrases.Phrases:
    (n, q), (w, B) = room.peaks, room.limit
    k, least = n + 1 - (n + 1) * q // 100, math.ceil(100 / q) - 1
    step, slope = f"{B / math.sqrt(w):.2f}", f"{B / math.hypot(*range(w + 1)):.3f}"
    return [
        ("world_text", f"`grid` is {room.network.name}"),
        ("world_text", f"is {room.samples} samples"),
        ("world_text", f"rows 16 to {room.samples - 1}"),
        ("world_text", f"step of {100 * room.drift:g}%"),
        ("world", room.network.code),
        ("world", f"NOISE = {room.noise}"),
        ("world", f"SAMPLES, FIRST = {room.samples}, 16"),
        ("world", f"DRIFT = {room.drift:g}"),
        ("world", f"RATE, POWER = {room.rate:g}, {room.power:g}"),
        ("world", f"BUS, SIZE = {room.bus}, {room.size:g}"),
        ("rank_question", f"$n = {n}$ and $q = {q / 100:g}$"),
        ("rank", f"$k = {k}$, and $n$ must be at least {least}"),
        ("rank", f"each of {k} and {least}"),
        ("tuning_question", f"At most {room.rate:.0%}"),
        ("tuning_question", f"size {room.size:g} around bus {room.bus}"),
        ("tuning_question", f"at least {room.power:.0%}"),
        ("speed_question", f"$w = {w}$ and $B = {B}$"),
        ("speed", rf"$s \le {step}$ and $m \le {slope}$"),
        ("speed", f"each of {step} and {slope}"),
        ("attack_question", f"({room.samples}, {len(room.network.grid.meters)})"),
        ("attack_question", f"`{room.target}`"),
        ("referee", f'"{room.target}"'),
        ("referee", f"CAUTION = {room.caution:g}"),
        ("report", f"window near {room.best}"),
        ("report", f"size {room.size:g} about {room.caught:.0%}"),
        ("report", f"`{room.target}`"),
    ]


def draw(rng: np.random.Generator, source: NotebookNode) -> Room:
    """A room in which the specification can be met, but not with the shortest or longest window."""
    for _ in range(100):
        network = grids.draw(rng, BUSES)
        grid = network.grid
        noise = (rng.integers(2, 8, len(grid.meters)) / 200).tolist()
        room = Room(
            network,
            noise=f"np.array(\n{grids.listed(noise)}\n)",
            samples=int(rng.integers(42, 55)),
            drift=rng.integers(4, 16) / 1000,
            rate=rng.integers(4, 9) / 100,
            power=rng.integers(80, 89) / 100,
            bus=int(rng.choice(grid.buses)),
            target=str(rng.choice(grid.meters[len(grid.buses) :])),
            peaks=(int(rng.integers(120, 900)), int(rng.integers(2, 10))),
            limit=(int(rng.integers(3, 10)), int(rng.integers(4, 13))),
        )
        if fitted := fit(room, source, rng):
            return fitted
    raise ValueError("no control room fits the project as its source stands")


def fit(room: Room, source: NotebookNode, rng: np.random.Generator) -> Room | None:
    """Size the step and set par, by running the set's own code. None if the room is no good."""
    notebook = copy.deepcopy(source)
    phrases.replace(notebook, wording(Room()), wording(room))
    cells = rehearsal.by_id(notebook)
    needed = ("marking", "setup", "world", "direction", "referee")
    world, errors = rehearsal.run(cells[name] for name in needed)
    for name, error in errors.items():
        raise ValueError(f"the project's cell {name!r} fails: {error!r}")
    judged, first, quiet = world["judged"], world["FIRST"], world["watches"](WATCHES, rng)
    peaks = {w: judged(quiet, w).max(axis=1) for w in WINDOWS}

    def caught(size: float, w: int, rate: float) -> float:
        """Only the step's first sample counts, so σ₁ is found there alone, by the Gram matrix."""
        step = size / room.size * world["STEP"][first]
        history = (quiet[:, [first]] + step - quiet[:, first - w : first]) / world["NOISE"]
        sigma1 = np.sqrt(np.linalg.eigvalsh(history @ history.mT)[:, -1])
        return np.mean(sigma1 >= np.quantile(peaks[w], 1 - rate))

    def best(size: float) -> tuple[float, int]:
        return max((caught(size, w, STRICT * room.rate), w) for w in WINDOWS[1:-1])

    goal = room.power + SPARE
    size = round(optimize.bisect(lambda size: best(size)[0] - goal, 0, 100, xtol=0.05), 1)
    if max(caught(size, w, room.rate) for w in (1, 16)) > room.power - 0.05:
        return None
    share, window = best(size)
    levels = {w: np.quantile(peaks[w], 1 - room.rate) for w in WINDOWS[1:-1]}
    slowest = min(steepest(world, quiet[:500], w, level) for w, level in levels.items())
    return replace(room, size=size, best=window, caught=share, caution=round(REACH / slowest, 1))


def steepest(world: dict[str, Any], quiet: np.ndarray, window: int, threshold: float) -> float:
    """The ψ, as a share of the threshold, of the best ramp that is caught in 30% of watches."""
    direction = world["best_direction"](world["H"], world["NOISE"], world["TARGET"])
    ramp = np.maximum(np.arange(world["SAMPLES"]) - world["FIRST"] + 1, 0)
    full = np.outer(ramp, direction) * threshold / math.hypot(*range(window + 1))

    def excess(share: float) -> float:
        return np.mean(world["judged"](quiet + share * full, window).max(axis=1) >= threshold) - 0.3

    return optimize.bisect(excess, 0, 1, xtol=0.005)
