"""New Python environments, such as a reader has who has never seen the book."""

import json
import os
import subprocess
import tempfile
import venv
from pathlib import Path

import pytest

from book._tools import kernels

ROOT = Path(__file__).resolve().parents[2]


class Environment:
    def __init__(self, folder):
        self.folder, self.python = folder, folder / "bin" / "python"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "JUPYTER"))}
        path = os.pathsep.join([str(folder / "bin"), os.defpath, os.environ["PATH"]])
        self.settings = inherited | {"PATH": path, "JUPYTER_PREFER_ENV_PATH": "1"}

    def create(self, *arguments, cwd=None):
        """Make the environment, with what pip's ``arguments`` name."""
        venv.create(self.folder)
        command = [self.python, ROOT / ".ci" / "install.py", *arguments]
        done = subprocess.run(command, cwd=cwd, env=self.settings, capture_output=True, text=True)
        assert not done.returncode, done.stderr[-4000:]

    def execute(self, notebook, folder, path=None):
        """Run a notebook in a kernel of this environment, with another PATH if one is given."""
        start = [str(self.python), "-I", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        settings = {"PATH": path or self.settings["PATH"]}
        spec = {"argv": start, "env": settings, "display_name": "reader", "language": "python"}
        with tempfile.TemporaryDirectory() as data, pytest.MonkeyPatch.context() as patch:
            home = Path(data, "kernels", "reader")
            home.mkdir(parents=True)
            (home / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
            patch.setenv("JUPYTER_PATH", data)
            kernels.execute(notebook, folder, kernel_name="reader")
