"""Start Jupyter kernels so that several may start at once.

Jupyter picks free TCP ports, and the kernel binds them a second later. Another kernel that starts
meanwhile may be given one of them, and then dies. Sockets with names of their own cannot clash.
"""

import os
import secrets
import tempfile
from pathlib import Path
from typing import Any

from nbclient import NotebookClient
from nbformat import NotebookNode
from traitlets.config import Config

LONGEST_NAME = 100  # bytes; the system's limit on a socket's path is a little above this


def sockets() -> dict[str, str]:
    """The settings of one kernel's manager. There are none where sockets cannot have names."""
    name = os.path.join(tempfile.gettempdir(), f"kernel-{secrets.token_hex(8)}")
    if os.name != "posix" or len(os.fsencode(name)) > LONGEST_NAME:
        return {}
    return {"transport": "ipc", "ip": name}


def execute(notebook: NotebookNode, folder: Path, timeout: int = 600, **options: Any) -> None:
    """Run a notebook in ``folder``, in a new kernel. The options are NotebookClient's."""
    NotebookClient(
        notebook,
        timeout=timeout,
        record_timing=False,
        resources={"metadata": {"path": folder}},
        config=Config(KernelManager=sockets()),
        **options,
    ).execute()
