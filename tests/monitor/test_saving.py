"""A saved detector goes on as if nothing had happened, and a bad file is refused by its cause."""

import json
import os
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

from svdlib import Detector, StepDetector, load_detector
from svdlib.monitor.saved import storage

pytestmark = pytest.mark.filterwarnings("ignore:.* from row ")
STORED = Path(__file__).parent / "stored"
NAMES = ["f", "V", "电压", "held", "constant", "kWh", "cycle", "empty"]


@pytest.fixture(params=[Detector, StepDetector])
def kind(request):
    return request.param


def stream():
    """Every sort of channel, with changes and faults in rows 300 to 600."""
    rng, t = np.random.RandomState(0), np.arange(600)  # this generator's numbers never change
    y = rng.standard_normal((600, 8))
    y[:, :3] += 0.3 * rng.standard_normal((600, 1)).cumsum(axis=0)
    y[:, 3], y[:, 4], y[:, 5] = y[t // 20 * 20, 3], 7, np.cumsum(10 + y[:, 5])
    y[:, 6], y[:, 7] = np.sin(t / 3) + 0.1 * (t >= 450), np.nan
    y[350:, 0] += 30
    y[420:, 4] += 1
    y[500:, 3] += 40
    y[550:, 1] -= 30
    y[340:380, 1], y[398:402, 0], y[440:, 2] = np.nan, np.nan, y[439, 2]
    return y


def named(y):
    return dict(zip(NAMES, y.T, strict=True))


def fitted(kind):
    return kind.fit(named(stream()[:300]), false_alarm_rate=1e-6)


def feed(detector, rows):
    return [alarm for alarm in map(detector.update, rows) if alarm]


@pytest.fixture
def path(kind, tmp_path):
    """A fitted detector, saved in mid-stream."""
    detector = fitted(kind)
    feed(detector, stream()[:400])
    detector.save(tmp_path / "saved.npz")
    return tmp_path / "saved.npz"


def rewrite(path, **changes):
    """Change fields of a saved file; ``...`` removes one."""
    with np.load(path) as file:
        fields = dict(file)
    fields |= json.loads(fields.pop("detector.json")) | changes
    storage.write(path, {name: value for name, value in fields.items() if value is not ...})


def test_a_loaded_detector_scans_alike(kind, tmp_path):
    detector, y = fitted(kind), stream()
    detector.threshold *= 1.1
    detector.save(tmp_path / "no suffix")
    loaded = load_detector(str(tmp_path / "no suffix"))
    assert type(loaded) is kind and repr(loaded) == repr(detector)
    assert (loaded.names, loaded.false_alarm_rate) == (tuple(NAMES), 1e-6)
    ours, theirs = vars(detector.scan(y)), vars(loaded.scan(dict(reversed(named(y).items()))))
    np.testing.assert_array_equal(ours.pop("statistic"), theirs.pop("statistic"))
    assert ours == theirs and len(ours["alarms"]) >= 3 and len(ours["notes"]) == 5
    assert os.listdir(tmp_path) == ["no suffix"]


def test_saving_in_mid_stream_changes_nothing(kind, tmp_path):
    steady, hopping, y = fitted(kind), fitted(kind), stream()
    found = []
    for rows in np.split(y, [0, 1, 9, 17, 345, 351, 381, 400, 403, 421, 460, 499, 550]):
        found += feed(hopping, rows)
        hopping.save(tmp_path / "d.npz")
        hopping = load_detector(tmp_path / "d.npz")
    assert found == feed(steady, y) and {350, 500, 550} <= {alarm.row for alarm in found}
    assert hopping.notes == steady.notes and hopping.moved == steady.moved == {4: 420}


@pytest.mark.parametrize("channels", [2, 12])
def test_a_given_threshold_in_mid_stream(tmp_path, channels):
    y = np.random.default_rng(0).standard_normal((90, channels))
    y[:, 1] += 20 * (np.arange(90) // 20)
    detector, found = Detector(4, 15), []
    for t, row in enumerate(y):
        detector.save(tmp_path / "d.npz")
        detector = load_detector(tmp_path / "d.npz")
        cells = [(f"m{j}", cell) for j, cell in enumerate(row)]
        found += feed(detector, [dict(cells[:: -1 if t else 1])])
    assert found == feed(Detector(4, 15), y) and [a.names for a in found] == [("m1",)] * 4


def test_the_stored_file_of_version_1_still_works(kind):
    """Never write these files again: they stand for those on readers' disks."""
    detector, y = load_detector(STORED / f"{kind.method}-1.npz"), stream()
    assert [(a.row, a.names[0]) for a in feed(detector, y[400:])] == [(500, "held"), (550, "V")]
    assert [alarm.row for alarm in detector.scan(y).alarms] == [350, 500, 550]
    assert detector.notes == detector.scan(y).notes and len(detector.notes) == 5


def test_every_field_is_documented(path):
    page = (Path(__file__).parents[2] / "book" / "saved.md").read_text(encoding="utf-8")
    with np.load(path, allow_pickle=False) as file:
        names = {*file, *json.loads(file["detector.json"])} - {"detector.json"}
    names = {re.sub(r"/\d+/", "/K/", name) for name in names}
    assert len(names) > 40 and not [name for name in names if f"`{name}`" not in page]


def test_damage_is_refused_or_harmless(path):
    content, expected = path.read_bytes(), load_detector(path).scan(stream()[330:370]).alarms
    refused = 0
    for place in range(0, len(content), len(content) // 60):
        path.write_bytes(content[:place])
        with pytest.raises(ValueError, match="saved.npz is (damaged|not a saved detector)"):
            load_detector(path)
        path.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        try:
            assert load_detector(path).scan(stream()[330:370]).alarms == expected
        except ValueError as error:
            refused += "saved.npz is" in str(error)
    assert refused > 30


def test_every_field_is_needed_and_checked(path):
    content = path.read_bytes()
    with np.load(path) as file:
        names = {*file, *json.loads(file["detector.json"])} - {"detector.json"}
    for name in names:
        for wrong in ..., np.zeros((2, 3, 5, 7)):
            path.write_bytes(content)
            rewrite(path, **{name: wrong})
            if name not in ("format", "version"):
                with pytest.raises(ValueError, match="is inconsistent"):
                    load_detector(path)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2, "method": ...}, "newer svdlib, in format version 2"),
        ({"version": "1"}, "version"),
        ({"format": "other"}, "its format is 'other'"),
        ({"method": "eval"}, "method must be .* not 'eval'"),
        ({"threshold": -1}, "threshold"),
        ({"names": ["f"]}, "names must hold 0 or 8 strings"),
        ({"channels": 10**30}, "inconsistent"),
        ({"quiet/set_aside": np.array([4, 8])}, "set_aside must hold distinct columns"),
        ({"quiet/holds/jump": np.array([np.nan])}, "jump must be finite"),
    ],
)
def test_a_bad_field_is_named(path, changes, cause):
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=cause):
        load_detector(path)


def test_other_files_and_pickles_are_refused(path, tmp_path):
    np.savez(tmp_path / "arrays.npz", y=np.eye(3))
    for name, cause in ("arrays.npz", "not a saved detector"), ("absent", "absent: "):
        with pytest.raises(ValueError, match=cause):
            load_detector(tmp_path / name)
    with zipfile.ZipFile(path, "a") as archive, archive.open("extra.npy", "w") as member:
        np.save(member, np.array([{}]), allow_pickle=True)
    with pytest.raises(ValueError, match="damaged.*pickle"):
        load_detector(path)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    content, detector = path.read_bytes(), Detector(4, 1)
    for elsewhere in path.parent, path.parent / "absent" / "d.npz":
        with pytest.raises(ValueError, match="cannot be written"):
            detector.save(elsewhere)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ValueError, match="No space left"):
        detector.save(path)
    assert path.read_bytes() == content and os.listdir(path.parent) == [path.name]
