"""The site's downloads: each page's copy, and a zip of them all with the library's wheel."""

import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import nbformat

from book._tools.plain import ROOT, copies, write_copies

NAME = "svdlib-notebooks.zip"
PAGES = "_sources/book"  # where Sphinx puts the sources, which the copies replace
README = """\
The notebooks of "Seeing the Unobservable", with svdlib, the library behind them.

You need Python 3.11 or later, best in a new virtual environment. In this folder, run

    pip install -r requirements.txt
    jupyter lab intro.ipynb

Every notebook runs by itself, in any order. Solutions, checks and plotting code are folded
away: click one to open it.
"""


def requirements(root: Path) -> list[str]:
    """JupyterLab and the library's dependencies, at the versions that the book is tested with."""
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (root / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = {_package(line): line for line in lines if "==" in line and not line.startswith("#")}
    wanted = [*project["dependencies"], "ipykernel", "jupyterlab"]
    return [pins.get(_package(requirement), requirement) for requirement in wanted]


def _package(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0].lower()


def _write_wheel(root: Path, out: Path) -> Path:
    """Build from a copy, since setuptools would pack whatever an earlier build left behind."""
    with tempfile.TemporaryDirectory() as folder:
        compiled = shutil.ignore_patterns("__pycache__")
        shutil.copytree(root / "svdlib", Path(folder, "svdlib"), ignore=compiled)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(root / name, folder)
        offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
        command = [sys.executable, "-m", "pip", "wheel", *offline, "--wheel-dir", out, folder]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(
            "could not build the wheel; has `pip install -r requirements.txt` been run?\n"
            f"{result.stdout}{result.stderr}"
        )
    [wheel] = out.glob("*.whl")
    return wheel


def write_pages(site: Path, root: Path = ROOT) -> None:
    """Write the notebook that each page's button offers."""
    (site / PAGES).mkdir(parents=True, exist_ok=True)
    for page, notebook in copies(root, alone=True).items():
        nbformat.write(notebook, site / PAGES / f"{page}.ipynb")


def write_download(site: Path, root: Path = ROOT) -> Path:
    """Write the zip, with the site's handouts if it has any, and return its path."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_copies(folder, root)
        readme = README
        if (site / "handouts").is_dir():
            shutil.copytree(site / "handouts", folder / "handouts")
            readme += "The problem sets are in handouts/.\n"
        lines = [f"./{_write_wheel(root, folder).name}", *requirements(root)]
        (folder / "requirements.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        (folder / "README.txt").write_text(readme, encoding="utf-8")
        shutil.copy(root / "LICENSE", folder)
        return Path(shutil.make_archive(str((site / NAME).with_suffix("")), "zip", folder))
