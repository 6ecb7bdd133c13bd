"""`make exam` needs a browser for its PDFs, so it is tested with the site."""

import re
import subprocess
import sys

from tests.site.environments import ROOT


def test_one_command_prints_both_copies(tmp_path):
    subprocess.run([sys.executable, "-m", "book._tools.exam", tmp_path], cwd=ROOT, check=True)
    paper, marker = (
        len(re.findall(rb"/Type /Page\b", (tmp_path / name).read_bytes()))
        for name in ("exam.pdf", "exam_answers.pdf")
    )
    assert 1 < paper < marker
