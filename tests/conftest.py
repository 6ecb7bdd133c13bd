import pytest
from hypothesis import settings

import svdlib

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--first-cases",
        action="append",
        default=[],
        metavar="FOLDER",
        help="in this folder run only the first case of each test, unless its file imports pandas",
    )


def pytest_collection_modifyitems(config, items):
    """Another version of NumPy breaks a line of code for every case or for none."""
    folders = [config.rootpath / name for name in config.getoption("first_cases", [])]
    seen, kept, dropped = set(), [], []
    for item in items:
        in_a_folder = any(item.path.is_relative_to(folder) for folder in folders)
        test = item.nodeid.partition("[")[0]
        repeats = in_a_folder and test in seen and not hasattr(item.module, "pd")
        (dropped if repeats else kept).append(item)
        seen.add(test)
    if dropped:
        config.hook.pytest_deselected(items=dropped)
        items[:] = kept


@pytest.fixture(scope="session")
def case39():
    return svdlib.load_grid("case39")
