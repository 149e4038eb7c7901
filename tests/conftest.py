import os
from pathlib import Path

import pytest
from hypothesis import settings

import phasetype as ph
from phasetype import _core

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("long", deadline=None, max_examples=2000, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session", autouse=True, params=_core.available_isas())
def isa(request):
    """The suite, subprocesses too, runs on every instruction set that the CPU has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PHASETYPE_ISA", request.param)
        _core.use_isa(request.param)
        assert ph.instruction_set() == request.param
        yield request.param


def pytest_collection_modifyitems(items):
    """Tests that are marked `no_kernels` run on the widest instruction set alone."""
    widest = _core.available_isas()[-1]
    items[:] = [
        item
        for item in items
        if not item.get_closest_marker("no_kernels") or item.callspec.params["isa"] == widest
    ]


@pytest.fixture(scope="session")
def traces():
    folder = os.environ.get("PHASETYPE_TRACES")
    if not folder:
        pytest.skip("PHASETYPE_TRACES does not name the folder of shared traces")
    return Path(folder)
