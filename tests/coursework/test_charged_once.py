"""A slip costs the marks of its own part, and none of a part that builds on it."""

from typing import NamedTuple

import pytest

from book._tools.course import rehearsal
from book._tools.course.rehearsal import by_id
from tests.coursework.students import NEEDS, SETS, VANDAL, marks, model, source, submission, worth

ONE, TWO, THREE = SETS
START = "### BEGIN SOLUTION"


class Slip(NamedTuple):
    right: str
    wrong: str
    use: str  # a line for a later answer, which fails if the slip reaches it


SLIPS = {
    "matrix": Slip(
        "buses.index(reference)", "0", "assert meter_matrix({(1, 2): 3}, 2, [(1, 2)])[0, 0] == 3"
    ),
    "estimate": Slip(
        "return x,", "return -x,", "assert estimate(np.eye(1), np.ones(1), np.ones(1))[0] > 0"
    ),
    "normalised": Slip(
        "np.abs(R @ (y / noise))",
        "R @ (y / noise)",
        "assert normalised_residuals(np.ones((2, 1)), np.arange(2), np.ones(2))[0] > 0",
    ),
    "stealth": Slip(
        "np.linalg.qr(H @ shifts).Q",
        "(A := H @ shifts) / linalg.norm(A, axis=0)",
        "assert abs(np.dot(*stealth_basis(H3, range(6)).T)) < 1e-9",
    ),
    "slacks": Slip("np.log(4 / p)", "np.log(1 / p)", "assert slacks(9, 0.9)[0] > 1.7"),
    "lagged": Slip(
        "len(y)):", "len(y) - 1):", "assert lagged_sigma1(np.eye(2), [1])[1] > 1"
    ),
    "guaranteed": Slip(
        "- ell >= ell", ">= ell", "assert first_guaranteed(np.arange(2), [1], 3, 2) is None"
    ),
    "design": Slip("return None", "return 1, 1", "assert design(9, 1, 1, 1, 0.1) is None"),
    "peak": Slip("y / noise", "y", "assert peak(np.eye(2), np.full(2, 0.1), 1, 1) > 10"),
    "calibrate": Slip("[allowed][0]", "[0]", "assert calibrate(np.arange(9), 0.25) == 7"),
    "tuning": Slip("0.75 * RATE", "10 * RATE", "assert (window, round(threshold)) == (4, 19)"),
    "direction": Slip(
        "return H @ c", "return -H @ c", "assert best_direction(np.eye(1), np.ones(1), [1]) > 0"
    ),
}  # fmt: skip
# Every coding part but a set's last can be built on.
EARLIER = [(name, part) for name in SETS for part in list(model(name))[:-1]]


def slipped(answers, part):
    assert answers[part].count(SLIPS[part].right) == 1
    return answers | {part: answers[part].replace(SLIPS[part].right, SLIPS[part].wrong)}


def charged(name, course, answers, scratch=None):
    """The parts that lose marks."""
    earned = marks(name, course, submission(name, course, answers, scratch))
    return {
        key.rsplit("_", 1)[0] for key, full in worth(source(name)).items() if earned[key] < full
    }


@pytest.mark.parametrize(("name", "part"), EARLIER, ids=[part for _, part in EARLIER])
def test_a_slip_costs_nothing_in_any_later_part_that_uses_the_answer(published, name, part):
    answers, parts = slipped(model(name), part), list(model(name))
    for later in parts[parts.index(part) + 1 :]:
        answers[later] = answers[later].replace(START, SLIPS[part].use)
    assert charged(name, published, answers) == {part}

    # Left to itself, the slip does reach whatever uses it.
    cells = by_id(submission(name, published, answers))
    needed = ["marking", "setup", "world", *NEEDS.get(part, []), part]
    names, errors = rehearsal.run(cells[key] for key in needed if key in cells)
    assert not errors
    with pytest.raises(AssertionError):
        exec(SLIPS[part].use, names)


@pytest.mark.parametrize(("name", "last"), [(ONE, "cheapest"), (TWO, "design"), (THREE, "attack")])
def test_one_part_earns_its_marks_when_all_others_are_blank(published, name, last):
    assert charged(name, published, {last: model(name)[last]}) == set(model(name)) - {last}


@pytest.mark.parametrize("name", SETS)
def test_correct_answers_stand_in_for_no_part_that_is_being_marked(published, name):
    assert not any(marks(name, published, submission(name, published, {})).values())


def test_an_earlier_answer_is_put_right_under_another_name_and_among_reused_ones(published):
    answers = slipped(model(ONE), "stealth")
    answers["cheapest"] = answers["cheapest"].replace("stealth_basis", "basis_of")
    answers["cheapest"] = answers["cheapest"].replace("shift):", "shift, basis_of=stealth_basis):")
    assert charged(ONE, published, answers, VANDAL) == {"stealth"}


def test_a_later_slip_is_still_charged(published):
    answers = slipped(model(ONE), "stealth")
    answers["cheapest"] = answers["cheapest"].replace("return shift *", "return abs(shift) *")
    assert charged(ONE, published, answers) == {"stealth", "cheapest"}


def test_an_answer_that_makes_up_for_its_own_earlier_slip_keeps_its_marks(published):
    answers = model(TWO)
    answers["slacks"] = answers["slacks"].replace("return tau, eps", "return tau, eps, 'extra'")
    answers["design"] = answers["design"].replace("tau, eps =", "tau, eps, _ =")
    assert charged(TWO, published, answers) == {"slacks"}
