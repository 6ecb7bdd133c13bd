"""σ₁ against batched NumPy: many Gram matrices at once, and LAPACK's eigenvalues.

Writes book/results/speed_batched.json. Needs the ``bench`` extra.
"""

from functools import partial

import numpy as np
import results
from large_grid import DATA
from numpy.lib.stride_tricks import sliding_window_view
from speed import NOISE, attacked, race
from threadpoolctl import threadpool_limits

import svdlib

BATCHES = 1, 4, 16, 64, 256  # samples at once: the rival gets the best of these
MOST_CELLS = 2**25  # that the rival forms in one timing


def batched(y, window, batch):
    windows, found = sliding_window_view(y, window + 1, axis=0).mT, []
    for first in range(0, len(windows), batch):
        rows = windows[first : first + batch]
        delta = rows[:, -1:] - rows[:, :-1]
        found.append(np.sqrt(np.linalg.eigvalsh(delta @ delta.mT)[:, -1]))
    return np.concatenate(found)


def against_batched(y, window):
    count = len(y) - window
    few = min(count, MOST_CELLS // (window * y.shape[1]), 2048)
    head = y[: window + few]
    ours = svdlib.sigma1(y, window)[window:][:few]
    np.testing.assert_allclose(ours, batched(head, window, BATCHES[1]), 1e-8)
    rivals = {str(batch): (partial(batched, head, window, batch), few) for batch in BATCHES}
    times = race(sigma1=(partial(svdlib.sigma1, y, window), count), **rivals)
    shape = {"channels": y.shape[1], "window": window}
    return shape | {"sigma1": times.pop("sigma1"), "batched": min(times.values())}


def main():
    small, large = svdlib.load_grid("case39"), svdlib.load_grid(DATA / "case2869pegase.m")
    moving = svdlib.simulate(small, 20_000, NOISE, load_step=0.01, seed=0).y
    walk = np.random.default_rng(0).standard_normal((3000, 85)).cumsum(axis=0)
    spiky = np.random.default_rng(1).standard_normal((3000, 85))
    spiky[::7] *= 1e6
    streams = {
        "still grid": against_batched(attacked(small, 20_000), 16),
        "large still grid": against_batched(attacked(large, 1600), 64),
        "moving loads": against_batched(moving, 16),
        "random walk": against_batched(walk, 16),
        "a spike every 7 rows": against_batched(spiky, 16),
    }
    payload = {"unit": "microseconds a sample", "streams": streams}
    command = "python tests/benchmarks/speed_batched.py"
    print(results.write("speed_batched", payload, command, ["matpower"]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
