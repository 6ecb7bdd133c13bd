"""A private seed gives a course its own numbers, and every such course can be solved."""

import copy
import hashlib
import itertools
import re

import numpy as np
import pytest
from scipy import stats

from book._tools import handouts
from book._tools.course import build, phrases, problems, project, rehearsal
from book._tools.course.__main__ import main
from book._tools.course.rehearsal import by_id, grade_id
from tests.coursework.students import SETS, failures, is_test, source

# Fitting and solving a course takes many seconds. test_grading.py does so for a third.
KEYS = [hashlib.sha256(bytes([number])).digest() for number in range(2)]
ESTIMATION, CONCENTRATION, PROJECT = SETS


def private(name, key):
    return build.private_set(handouts.COURSE / "source" / name / f"{name}.ipynb", key)


@pytest.fixture(scope="module")
def courses():
    return [{name: private(name, key) for name in SETS} for key in KEYS]


@pytest.fixture(scope="module")
def solved(courses):
    return [{name: rehearsal.run(c[name].cells) for name in SETS} for c in courses]


def numbers(cell, pattern):
    return [float(text.replace(",", "")) for text in re.search(pattern, cell.source).groups()]


def test_the_model_answers_solve_every_course(solved):
    assert [errors for course in solved for _, errors in course.values()] == [{}] * 6


def test_one_courses_project_answers_fail_anothers(courses, solved):
    for mine, theirs in itertools.pairwise([*range(len(KEYS)), 0]):
        names = solved[theirs][PROJECT][0]
        copied = {"tuning": "window, threshold = {window}, {threshold}".format(**names)}
        attack = f"injected = {names['injected'].tolist()}"
        assert all(failures(courses[mine][PROJECT], "attack", attack, earlier=copied))


def test_the_published_threshold_earns_nothing_in_a_private_course(courses):
    printed = by_id(source(PROJECT))["tuning"].outputs[0].text
    window, threshold, _ = max(
        re.findall(r"(\d+): threshold (\S+), caught (\d+)%", printed), key=lambda row: int(row[2])
    )
    copied = f"window, threshold = {window}, {threshold}"
    assert failures(source(PROJECT), "tuning", copied) == (None, None)
    for course in courses:
        assert all(failures(course[PROJECT], "tuning", copied))


def test_every_written_question_guide_and_hidden_test_depends_on_the_seed(courses):
    for name in SETS:
        versions = [by_id(course[name]) for course in courses] + [by_id(source(name))]
        for key, cell in versions[-1].items():
            texts = {version[key].source for version in versions}
            if is_test(cell):
                assert len(texts) == len(versions), key
            elif cell.metadata.nbgrader.grade:
                assert len(texts) > 1, key
                question = f"{key}_question" if key != "report" else "tuning_question"
                assert len({version[question].source for version in versions}) > 1, key


def test_the_same_seed_gives_the_same_course(courses):
    assert build.stretch("7") == build.stretch("7") != build.stretch("8")
    assert private(ESTIMATION, KEYS[0]) == courses[0][ESTIMATION]


def test_the_guides_agree_with_the_model_code(courses, solved):
    """The numbers are read back from the prose, and the answers computed by another route."""
    for course, runs in zip(courses, solved, strict=True):
        text, code = by_id(course[ESTIMATION]), runs[ESTIMATION][0]
        given = numbers(
            text["critical_question"], r"noise (\d+) and (\d+). They show (\d+) and (\d+)"
        )
        found = code["normalised_residuals"](np.ones((2, 1)), *np.reshape(given, (2, 2))[::-1])
        assert found == pytest.approx(2 * numbers(text["critical"], r"value (\S+),"), abs=0.0051)
        H, meters = code["H_GRID"], re.findall(r"`([PF][\d-]+)`", text["advice_question"].source)
        assert numbers(text["counting"], r"number (\d+)") == [len(H) - H.shape[1] + 1]
        rank = np.linalg.matrix_rank(np.delete(H, code["grid"].rows(meters), axis=0))
        assert numbers(text["advice"], r"from (\d+) to (\d+)") == [rank, H.shape[1]]

        text, code = by_id(course[CONCENTRATION]), runs[CONCENTRATION][0]
        w, L = map(int, numbers(text["general_question"], r"w = (\d+)\$ and \$L = (\d+)"))
        ramp = np.clip(np.arange(-200, 200) / L, 0, 1)[:, None]
        psi = [np.nanmax(code["lagged_sigma1"](ramp, range(k, k + w))) for k in (1, L)]
        assert psi == pytest.approx(numbers(text["general"], r"of (\S+) and (\S+),"), abs=0.0051)
        trials, p, level = numbers(text["reading_question"], r"(?s)(\d+) ind.*p = (\S+) .* (\d+)%")
        limit, low, high = numbers(text["reading"], r"limit (\S+), .*accept (\S+) to (\S+)\)")
        upper = code["upper_limit"]
        assert upper(0, trials, level / 100) == pytest.approx(limit, abs=5.1e-5)
        assert upper(0, high, level / 100) < p * 1e-4 < upper(0, low, level / 100)

        text, code = by_id(course[PROJECT]), runs[PROJECT][0]
        n, q = numbers(text["rank_question"], r"n = (\d+)\$ and \$q = (\S+)\$")
        k, least = numbers(text["rank"], r"each of (\d+) and (\d+)")
        calibrate = code["calibrate"]
        assert calibrate(np.arange(n) + 1, q) == k
        assert calibrate(np.ones(int(least)), q) < np.inf == calibrate(np.ones(int(least) - 1), q)


def test_the_counterexample_holds_for_any_seed():
    for seed in range(200):
        words = dict(problems.concentration(np.random.default_rng(seed))[:1])["uneven_question"]
        w, tau, eps = map(float, re.findall(r"= ([\d.]+)", words))
        assert stats.chi2.sf((w**0.5 * (1 + eps) + 1) ** 2 / (w + 1), 1) > 2 * np.exp(
            -tau * tau / 2
        )


def test_an_edited_phrase_is_named():
    notebook, wording = copy.deepcopy(source(PROJECT)), project.wording(project.Room())
    by_id(notebook)["world"].source = by_id(notebook)["world"].source.replace("DRIFT = ", "DRIFT=")
    with pytest.raises(ValueError, match="'world' must say 'DRIFT = 0.01'"):
        phrases.replace(notebook, wording, wording)


def test_with_no_seed_the_sets_are_the_published_ones(published):
    for name in SETS:
        assert [(grade_id(c), c.source) for c in source(name, published).cells] == [
            (grade_id(c), c.source) for c in source(name).cells
        ]
    assert not (published / "seed.txt").exists()


def test_a_course_overwrites_nothing_and_stays_out_of_the_repository(tmp_path, capsys):
    (tmp_path / "gradebook.db").write_bytes(b"marks")
    for arguments, message in [
        ([tmp_path], "not an empty folder"),
        ([tmp_path / "gradebook.db"], "not an empty folder"),
        ([handouts.ROOT / "my-course"], "in the repository"),
        ([tmp_path / "new", "--seed", " "], "seed is empty"),
    ]:
        with pytest.raises(SystemExit):
            main(list(map(str, arguments)))
        assert message in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"marks"]
