"""Moving loads and generators in `simulate`, against PYPOWER's own DC power flow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypower import api
from pypower.idx_brch import PF, SHIFT
from pypower.idx_bus import GS, PD
from pypower.idx_gen import GEN_BUS, PG
from scipy import stats

import svdlib

GRID = svdlib.load_grid("case39")


def float_case(name):
    case = getattr(api, name)()
    return case | {table: case[table].astype(float) for table in ("bus", "gen", "branch")}


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize("name", ["case9", "case14", "case39", "case118", "case300"])
def test_flows_are_pypowers_for_the_moved_loads(name, shift):
    case = float_case(name)
    case["branch"][2, SHIFT] = shift
    grid = svdlib.load_grid(case)
    run = svdlib.simulate(grid, 40, 0, load_step=0.02, seed=0)

    loads = run.load[-1] * grid.base_mva - case["bus"][:, GS]
    extra = loads.sum() - case["bus"][:, PD].sum()
    output = np.maximum(case["gen"][:, PG], 0)
    case["bus"][:, PD] = loads
    case["gen"][:, PG] += extra * output / output.sum()
    solved, success = api.rundcpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0))

    flows = (run.y + grid.offset)[:, len(grid.buses) :]
    assert success
    np.testing.assert_allclose(flows[-1], solved["branch"][:, PF] / grid.base_mva, atol=1e-9)
    assert np.abs(flows[-1] - flows[0]).max() > 1e-3


def test_steps_are_independent_and_of_the_stated_size():
    run = svdlib.simulate(GRID, 5000, 0, load_step=0.01, seed=0)
    loaded = GRID.load != 0
    departure = run.load[:, loaded] / GRID.load[loaded] - 1
    steps = (departure[1:] - 0.99 * departure[:-1]) / 0.01
    assert stats.kstest(steps.ravel(), "norm").pvalue > 1e-4
    both = np.hstack([steps[1:], steps[:-1]])
    assert np.abs(np.corrcoef(both.T) - np.eye(both.shape[1])).max() < 5.5 / np.sqrt(len(both))
    # 21 loads with about 50 independent values each give the spread to 2%.
    assert departure[300:].std() == pytest.approx(0.01 / np.sqrt(1 - 0.99**2), rel=0.12)
    assert not run.load[:, ~loaded].any()


def test_the_reference_bus_supplies_the_change_when_nothing_is_scheduled():
    case = float_case("case9")
    case["gen"][:, PG] = 0
    grid = svdlib.load_grid(case)
    run = svdlib.simulate(grid, 20, 0, load_step=0.01, seed=0)
    generation = run.y[:, :9] + run.load
    np.testing.assert_allclose(generation[:, 0], run.load.sum(axis=1))
    np.testing.assert_allclose(generation[:, 1:], 0, atol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(samples=st.integers(1, 30), step=st.floats(1e-4, 0.1), seed=st.integers(0, 2**32))
def test_moving_loads_change_the_state_and_nothing_else(samples, step, seed):
    attack = dict(attack=svdlib.shift_attack(GRID, [30]).a, start=samples // 2, seed=seed)
    still = svdlib.simulate(GRID, samples, 0.05, **attack)
    moving = svdlib.simulate(GRID, samples, 0.05, load_step=step, **attack)
    np.testing.assert_array_equal(moving.e, still.e)
    np.testing.assert_array_equal(moving.y[0], still.y[0])
    np.testing.assert_array_equal(still.load, np.tile(GRID.load, (samples, 1)))
    np.testing.assert_allclose(moving.y - still.y, (moving.x - still.x) @ GRID.H.T, atol=1e-10)


def test_still_loads_draw_only_the_noise():
    ours, plain = np.random.default_rng(3), np.random.default_rng(3)
    run = svdlib.simulate(GRID, 5, 0.05, load_step=0, seed=ours)
    np.testing.assert_array_equal(run.e, 0.05 * plain.standard_normal((5, 85)))
    assert ours.random() == plain.random()


def test_a_seed_gives_the_moving_loads_that_it_always_gave():
    run = svdlib.simulate(GRID, 50, 0.05, load_step=0.01, seed=3)
    np.testing.assert_allclose(
        run.y[-1, [2, 30, 84]], [-3.317457961, 6.213069591, -8.309791808], atol=1e-8
    )


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", ["case9", "case14", "case39", "case118", "case300"])
def test_flows_are_pypowers_for_the_wandering_generators(name):
    case = float_case(name)
    grid = svdlib.load_grid(case)
    run = svdlib.simulate(grid, 40, 0, generation_step=0.02, seed=0)
    moved = (run.y[-1] - run.y[0])[: len(grid.buses)]
    assert np.abs(moved[grid.generation > 0]).min() > 1e-6
    np.testing.assert_allclose(moved[grid.generation <= 0], 0, atol=1e-9)

    at_bus = dict(zip(grid.buses, moved * grid.base_mva, strict=True))
    case["gen"][:, PG] += [at_bus[bus] for bus in case["gen"][:, GEN_BUS]]
    solved, success = api.rundcpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0))
    assert success
    flows = run.y[-1, len(grid.buses) :]
    np.testing.assert_allclose(flows, solved["branch"][:, PF] / grid.base_mva, atol=1e-9)


def test_the_generators_steps_have_the_covariance_of_independent_steps_that_all_balance():
    run = svdlib.simulate(GRID, 5000, 0, generation_step=0.01, seed=0)
    running = np.flatnonzero(GRID.generation)
    output = GRID.generation[running]
    offsets = (run.y - run.y[0])[:, running]
    steps = offsets[1:] - 0.99 * offsets[:-1]
    response = (np.eye(10) - output[:, None] / output.sum()) * 0.01 * output
    expected = response @ response.T
    spreads = np.sqrt(np.diag(expected))
    error = (np.cov(steps.T) - expected) / np.outer(spreads, spreads)
    assert np.abs(error).max() < 5 * np.sqrt(2 / len(steps))  # five standard errors


@settings(derandomize=True, deadline=None, max_examples=25)
@given(samples=st.integers(2, 30), step=st.floats(1e-4, 0.1), seed=st.integers(0, 2**32))
def test_wandering_generators_leave_the_noise_and_the_loads_alone(samples, step, seed):
    following = svdlib.simulate(GRID, samples, 0.05, load_step=0.01, seed=seed)
    free = svdlib.simulate(GRID, samples, 0.05, load_step=0.01, generation_step=step, seed=seed)
    np.testing.assert_array_equal(free.e, following.e)
    np.testing.assert_array_equal(free.load, following.load)
    np.testing.assert_allclose(free.y, free.x @ GRID.H.T + free.e, atol=1e-10)
    moved = np.abs(free.y - following.y)[:, :39].max(axis=0) > 1e-10
    np.testing.assert_array_equal(moved, GRID.generation > 0)


@pytest.mark.parametrize("scheduled", [[0, 0, 0], [0, 315, 0]])
def test_a_lone_generator_cannot_wander(scheduled):
    case = float_case("case9")
    case["gen"][:, PG] = scheduled
    run = svdlib.simulate(svdlib.load_grid(case), 20, 0, generation_step=0.01, seed=0)
    np.testing.assert_allclose(run.y - run.y[0], 0, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(load_step=-0.01), "load_step must not be negative"),
        (dict(load_step=np.nan), "load_step must be a finite number"),
        (dict(load_step=True), "load_step must be a finite number"),
        (dict(load_step=1), "0.01 is 1%"),
        (dict(load_step=0.01, gamma=0.1), "not both"),
        (dict(generation_step=-0.01), "generation_step must not be negative"),
        (dict(generation_step=np.inf), "generation_step must be a finite number"),
        (dict(generation_step="1%"), "generation_step must be a finite number"),
        (dict(generation_step=1), "generation_step is a fraction below 1"),
        (dict(generation_step=0.01, gamma=0.1), "gamma or generation_step, not both"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        svdlib.simulate(GRID, 5, 0.05, **arguments)
