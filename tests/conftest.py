import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import phasetype as ph

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", deadline=None, max_examples=2000, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

DOUBTS = "The fit is far from", "The fit stopped at", "The data say nothing beyond"


def pytest_itemcollected(item):
    if item.get_closest_marker("poor_fit"):
        item.add_marker(pytest.mark.filterwarnings(*(f"ignore:{start}" for start in DOUBTS)))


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


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("PHASETYPE_CHROMIUM") or shutil.which("chromium")
    if not path:
        pytest.skip("chromium is not on the PATH, and PHASETYPE_CHROMIUM does not name one")
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[offline])
