import pytest
from hypothesis import settings

import svdlib

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--cases",
        choices=["all", "first", "pandas"],
        default="all",
        help="of each test run all cases, the first, or all only where pandas is at work",
    )


def uses_pandas(item):
    return "reading" in item.path.parent.parts[-2:] or hasattr(getattr(item, "module", None), "pd")


def pytest_collection_modifyitems(config, items):
    """A slip, or another NumPy, mostly breaks every case of a test. Another pandas may not."""
    cases = config.getoption("cases", "all")
    seen, kept, dropped = set(), [], []
    for item in items:
        test = item.nodeid.partition("[")[0]
        wanted = cases == "all" or test not in seen or (cases == "pandas" and uses_pandas(item))
        (kept if wanted else dropped).append(item)
        seen.add(test)
    if dropped:
        config.hook.pytest_deselected(items=dropped)
        items[:] = kept


@pytest.fixture(scope="session")
def case39():
    return svdlib.load_grid("case39")
