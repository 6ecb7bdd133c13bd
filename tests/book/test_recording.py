"""The site may take its outputs from nbval's run, but only of this very code, and if it passed."""

import os
import subprocess
import sys

import nbformat
from nbformat.v4 import new_code_cell, new_notebook, new_output

from book._tools import figures, plain

DRAW = """\
import matplotlib.pyplot as plt
with open("runs", "a") as log:
    log.write("x")
plt.title("drawn")
plt.show()"""


def write(path, *cells):
    path.parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=list(cells)), path)
    return path


def test_a_run_serves_the_site_until_the_library_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("SVDLIB_RUNS", str(tmp_path / "records"))
    named = {"mystnb": {"figure": {"name": "fig-one"}}}
    stored = {"image/png": "old", "text/plain": "<Figure size 640x480 with 1 Axes>"}
    stale = new_output("display_data", stored)
    drawing = new_code_cell(DRAW, metadata=named, execution_count=1, outputs=[stale])
    good = write(tmp_path / "book" / "good.ipynb", drawing)
    bad = write(tmp_path / "book" / "bad.ipynb", new_code_cell("1 / 0"), new_code_cell("pass"))
    command = [sys.executable, "-m", "pytest", "-p", "conftest", "--nbval", "--nbval-current-env"]
    settings = os.environ | {"PYTHONPATH": str(plain.ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert "1 failed, 2 passed" in done.stdout, done.stdout + done.stderr
    assert not figures.record_of(bad).exists()

    [output] = figures.run(good, timeout=300).cells[0].outputs
    assert set(output.data) == {"image/png", "text/plain"} and output.data["image/png"] != "old"
    assert "drawn" in figures.drawings(good)["fig-one"][0]
    assert (good.parent / "runs").read_text(encoding="utf-8") == "x"

    (tmp_path / "svdlib").mkdir()
    (tmp_path / "svdlib" / "new.py").write_text("changed", encoding="utf-8")
    assert not figures.record_of(good).exists()
