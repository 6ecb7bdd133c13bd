"""`python .ci/install.py ARGUMENTS` does what `python -m pip install ARGUMENTS` does, but sooner.

It uses uv, which takes seconds where pip takes a minute. If uv is not on the PATH, or fails, pip
has its turn: uv does not read pip's settings, which may name the only index within reach.
"""

import importlib.util
import shutil
import subprocess
import sys


def by_uv(arguments: list[str]) -> bool:
    command = ["pip", "install", "--quiet", "--python", sys.executable, *arguments]
    uv = shutil.which("uv")
    return uv is not None and subprocess.run([uv, *command]).returncode == 0


def by_pip(arguments: list[str]) -> bool:
    if importlib.util.find_spec("pip") is None:
        subprocess.run([sys.executable, "-m", "ensurepip"], check=True, stdout=subprocess.DEVNULL)
    command = [sys.executable, "-m", "pip", "install", "--quiet", *arguments]
    return subprocess.run(command).returncode == 0


if __name__ == "__main__":
    sys.exit(0 if by_uv(sys.argv[1:]) or by_pip(sys.argv[1:]) else 1)
