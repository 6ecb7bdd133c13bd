import json

import matplotlib
import pytest

from svdlib import cli


@pytest.fixture
def run(capsys):
    """Runs the command, and gives its exit status, output and errors."""

    def run(*argv):
        with matplotlib.rc_context():
            return cli.main(["detect", *map(str, argv)]), *capsys.readouterr()

    return run


@pytest.fixture
def result(run):
    """Runs the command, and gives its JSON object."""

    def result(*argv):
        status, out, err = run(*argv, "--json")
        assert (status, err) == (0, "")
        return json.loads(out, parse_constant=pytest.fail)

    return result


@pytest.fixture
def scan(result):
    return lambda *argv: result(*argv, "--false-alarm-rate", 1e-7)
