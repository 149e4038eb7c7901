import functools
import os
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import settings

import phasetype as ph

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", deadline=None, max_examples=2000, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

TESTS = Path(__file__).parent
#: Their tests spend their time in the engine, which no library's version changes.
ENGINE = {"arrivals", "bayes", "distributions", "fitting", "planning", "queues", "reference"}
ENGINE |= {"test_capi.py", "test_limits.py", "test_study.py"}
#: These name libraries, but test threads and processes.
RUNTIME = {"test_cores.py", "test_runtime.py"}
#: The cases of one of their tests differ in what the engine does, and use the libraries alike.
FIRST_CASE = {"test_arrivals_command.py", "test_plan_command.py", "test_commands_succeed"}
DOUBTS = "The fit is far from", "The fit stopped at", "The data say nothing beyond"


@functools.cache
def names_a_library(path):
    """One that pyproject.toml declares, but for NumPy and SciPy, which almost every file names."""
    project = tomllib.loads((TESTS.parent / "pyproject.toml").read_text())["project"]
    lists = project["dependencies"], *project["optional-dependencies"].values()
    declared = {re.match(r"[\w-]+", each)[0].replace("-", "_") for some in lists for each in some}
    words = set(re.findall(r"\w+", path.read_text()))
    return bool(words & (declared - {"numpy", "scipy", "phasetype"}))


def pytest_itemcollected(item):
    """Marks each test as `libraries` unless it is about the engine, or runs in a browser."""
    if item.get_closest_marker("poor_fit"):
        item.add_marker(pytest.mark.filterwarnings(*(f"ignore:{start}" for start in DOUBTS)))
    if "browser" in item.fixturenames or item.path.name in RUNTIME:
        return
    is_later_case = hasattr(item, "callspec") and any(item.callspec.indices.values())
    if is_later_case and not FIRST_CASE.isdisjoint({item.path.name, item.originalname}):
        return
    is_elsewhere = ENGINE.isdisjoint(item.path.parts[len(TESTS.parts) :])
    if is_elsewhere or "scipy" in item.nodeid or names_a_library(item.path):
        item.add_marker("libraries")


@pytest.fixture
def isa():
    """`make test` starts a process for each instruction set that the CPU has."""
    return ph.instruction_set()


@pytest.fixture(scope="session")
def traces():
    folder = os.environ.get("PHASETYPE_TRACES")
    if not folder:
        pytest.skip("PHASETYPE_TRACES does not name the folder of shared traces")
    return Path(folder)


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster:
        yield cluster
