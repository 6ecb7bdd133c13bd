"""From Moodle's and Canvas's exports to submitted/, with nothing overwritten or lost."""

import io
import json
import shutil
import zipfile

import nbformat
import pytest

from book._tools.collect.__main__ import main
from book._tools.collect.export import exported_by
from book._tools.collect.filing import collect
from book._tools.course.rehearsal import by_id
from tests.coursework.students import SETS, handout

ONE, TWO, _ = SETS


@pytest.fixture
def course(published, tmp_path):
    return shutil.copytree(published / "release", tmp_path / "course" / "release").parent


@pytest.fixture
def work(published):
    def notebook(text, name=ONE, parts=1):
        result = handout(name, published)
        for cell in [c for c in result.cells if c.metadata.nbgrader.solution][:parts]:
            cell.source = f"# {text}"
        return json.dumps(result).encode()

    return notebook


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def export(course, files, kind="zip"):
    path = course.parent / f"export{len(list(course.parent.iterdir()))}"
    if kind == "zip":
        path.write_bytes(zipped(files))
    for name, data in files.items() if kind == "folder" else ():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(data)
    return path


def submitted(course):
    paths = course.glob("submitted/*/*/*")
    return {(path.parts[-3], path.stem): path.read_bytes() for path in paths}


NAMINGS = {
    "Moodle in folders": {
        "Student A_101_assignsubmission_file/set1_estimation.ipynb": "Student_A",
        "Étudiant B-C_102_assignsubmission_file_/work/final (2).ipynb": "Étudiant_B-C",
        "Student D_103_assignsubmission_file/a.ipynb": "Student_D_103",
        "Student D_104_assignsubmission_file/a.ipynb": "Student_D_104",
    },
    "Moodle flat": {
        "Student A_101_assignsubmission_file_hw_1_2_final.ipynb": "Student_A",
        "Participant_7_assignsubmission_file_set2_concentration.ipynb": "Participant_7",
        "Participant_8_assignsubmission_file_a.ipynb.txt": "Participant_8",
        "Default group_assignsubmission_file_a.IPYNB": "Default_group",
    },
    "Canvas": {
        "studenta_11_901_set1_estimation.ipynb": "studenta_11",
        "studenta_LATE_12_902_hw_1_2_final-1.ipynb": "studenta_12",
        "group3_13_903_2026_10_01_a.ipynb": "group3_13",
        "20261234_14_906_a.ipynb": "20261234_14",
        "20261235_LATE_15_907_1_2_a.ipynb": "20261235_15",
        "anon_aB3xZ_904_1_2_a.ipynb": "anon_aB3xZ",
        "LATE_anon_12345_905_a.ipynb": "anon_12345",
    },
    "a folder each": {
        "s001/hw_1_2_final.ipynb": "s001",
        "s002/set1_estimation/set1_estimation.ipynb": "s002",
    },
    "a file each": {"s001.ipynb": "s001", "set1_estimation_s002 (1).ipynb": "s002"},
}


@pytest.mark.parametrize("kind", ["zip", "folder"])
@pytest.mark.parametrize("wrapper", ["", "Downloads/Set 1/", "EE_501_2026_set1/"])
@pytest.mark.parametrize("naming", NAMINGS)
def test_each_notebook_reaches_its_student(course, work, naming, wrapper, kind):
    files = {wrapper + name: work(student) for name, student in NAMINGS[naming].items()}
    collect(export(course, files, kind), course)
    assert submitted(course) == {(who, ONE): work(who) for who in NAMINGS[naming].values()}


@pytest.mark.parametrize("upload", ["901_a.ipynb", "901_2_3_late_4_5_a.ipynb", "text.html"])
@pytest.mark.parametrize("name", ["smith", "20261234", "7", "group3", "group_3", "late", "", "é1"])
def test_canvas_students_keep_their_ids_when_late(name, upload):
    on_time, late = (exported_by((f"{name}_{flag}11_{upload}",)) for flag in ("", "LATE_"))
    assert on_time.name == late.name and (on_time.late, late.late) == (False, True)


def test_a_namesake_who_sends_only_a_pdf_is_another_student(course, work):
    files = {
        "A_1_assignsubmission_file/a.ipynb": work("a"),
        "A_2_assignsubmission_file/a.pdf": b"%",
    }
    entries = collect(export(course, files), course)
    assert [(entry.student, entry.assignment) for entry in entries] == [("A_1", ONE), ("A_2", ONE)]


def test_a_folder_may_hold_several_exports(course, work):
    exports = {
        title: zipped({f"{who}_90_a.ipynb": work(who, name) for who in ("a_1", "b_2")})
        for title, name in [("submissions.zip", ONE), ("EE_501_2026_set2.zip", TWO)]
    }
    collect(export(course, exports, "folder"), course)
    assert submitted(course) == {(w, n): work(w, n) for w in ("a_1", "b_2") for n in (ONE, TWO)}


def test_moodles_students_keep_their_ids_from_set_to_set(course, work):
    def send(name, *students):
        files = {f"{who}_assignsubmission_file/a.ipynb": work(who, name) for who in students}
        collect(export(course, files), course)

    send(ONE, "A_1", "B_2")
    send(ONE, "A_1", "B_2", "B_3")  # a namesake hands in late
    send(TWO, "A_4", "B_5")
    assert set(submitted(course)) == {
        ("A", ONE),
        ("B", ONE),
        ("B_3", ONE),
        ("A", TWO),
        ("B_5", TWO),
    }


def test_duplicates_and_strays_are_reported_and_kept(course, work, capsys):
    bare, foreign = json.loads(work("e")), nbformat.reads(work("f").decode(), 4)
    for cell in bare["cells"]:
        cell["metadata"] = {}
    by_id(foreign)["setup"].source += "\ngrid = None"
    files = {
        "a_1_10_draft.ipynb": work("draft"),
        "a_1_11_a.ipynb": work("a", parts=3),
        "a_1_12_notes.pdf": b"%PDF \xff",
        "b_LATE_2_20_copy.ipynb": work("a", parts=3),
        "c_3_30_cut.ipynb": work("c")[:500],
        "d_4_40_other.ipynb": nbformat.writes(nbformat.v4.new_notebook()).encode(),
        "e_5_50_bare.ipynb": json.dumps(bare).encode(),
        "f_6_60_public.ipynb": json.dumps(foreign).encode(),
        "g_7_70_blank.ipynb": work("", parts=0),
        "h_8_text.html": b"[1, 2]",
        "stray.ipynb": work("nobody"),
        "../../escape.txt": b"outside",
    }
    main([str(export(course, files | {"__MACOSX/._a": b"litter"})), str(course)])
    said = dict(line.partition(": ")[::2] for line in capsys.readouterr().out.splitlines())
    for name, words in zip(
        files,
        ["duplicate", None, "not a notebook", "late; its answers are the same as a_1's", "damaged",
         "none of this course's", "lost nbgrader's labels", "another course's", "no answer",
         "not a notebook", "whose it is", "not a notebook"],
        strict=True,
    ):  # fmt: skip
        assert words in said[name] if words else name not in said
    assert said["Nothing to mark from"] == "c_3, d_4, e_5, h_8"
    assert submitted(course)["a_1", ONE] == files["a_1_11_a.ipynb"]
    assert {p.read_bytes() for p in course.glob("s*/**/*.*")} == set(files.values())
    assert sorted(path.name for path in course.parent.iterdir()) == ["course", "export1"]


def test_collecting_again_overwrites_nothing(course, work):
    for text, outcome in [
        ("first", "filed"),
        ("first", "already filed"),
        ("second", "set aside"),
        ("third", "set aside"),
        ("third", "set aside"),
    ]:
        (entry,) = collect(export(course, {"a_1_10_a.ipynb": work(text)}), course)
        assert entry.outcome == outcome and (course / entry.path).read_bytes() == work(text)
    assert submitted(course) == {("a_1", ONE): work("first")}
    assert len(list(course.glob("set_aside/*/*"))) == 2


def test_a_students_own_zip_backup_and_encoding(course, work):
    inner = {
        ".ipynb_checkpoints/a-checkpoint.ipynb": work("old", parts=5),
        "a.ipynb": work("a").decode().encode("utf-8-sig"),
        "b.json": work("b", TWO).decode().encode("utf-16"),
    }
    collect(export(course, {"A_1_assignsubmission_file/all.zip": zipped(inner)}), course)
    assert submitted(course) == {("A", ONE): work("a"), ("A", TWO): work("b", TWO)}


def test_bad_input_is_named(course, work, capsys):
    good, cut = export(course, {"a.ipynb": work("a")}), export(course, {"a.ipynb": work("a")})
    cut.write_bytes(cut.read_bytes()[:-40])
    for source, target, message in [
        (course / "absent.zip", course, "there is no"),
        (cut, course, "neither a folder nor a whole zip"),
        (export(course, {}), course, "is empty"),
        (export(course, {"a.pdf": b"%PDF"}), course, "no notebook that can be marked"),
        (course.parent, course, "holds the course itself"),
        (good, course.parent, "no released set"),
    ]:
        with pytest.raises(SystemExit):
            main([str(source), str(target)])
        assert message in capsys.readouterr().err
    assert not submitted(course)
