"""The Cython API, through modules that are compiled here against the installed package."""

import importlib
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import phasetype as ph
from phasetype import capi

import textbook

pytestmark = pytest.mark.no_kernels

PROBE = """
# cython: language_level=3
from phasetype.capi cimport Handle

def values(Handle h not None, double x):
    cdef double[8] out
    with nogil:
        out[0], out[1], out[2], out[3] = h.pdf(x), h.cdf(x), h.sf(x), h.logpdf(x)
        out[4], out[5], out[6], out[7] = h.logcdf(x), h.logsf(x), h.ppf(x), h.isf(x)
    return list(out)

def hazard(Handle h not None, double x):
    with nogil:
        x = h.hazard(x)
    return x

def draw(Handle h not None, double[:] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = h.draw()
"""


@pytest.fixture
def compiled(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.getbasetemp() / "cython"
    if not folder.exists():
        folder.mkdir()
        shutil.copy(Path(__file__).parents[1] / "examples/cython_queue.pyx", folder)
        (folder / "probe.pyx").write_text(PROBE)
        command = [sys.executable, "-m", "Cython.Build.Cythonize", "--inplace", "-j2", "*.pyx"]
        monkeypatch.setenv("CFLAGS", "-O0")
        subprocess.run(command, cwd=folder, check=True)
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module


def test_the_example_finds_the_pollaczek_khinchine_wait(compiled):
    example, service = compiled("cython_queue"), ph.erlang(2, 4)
    assert_allclose(example.mean_wait(ph.exponential(1), service, 10**6), 0.375, 0.02)
    x = np.linspace(0.1, 5, 50)
    assert_allclose(
        example.log_likelihood(service, x), stats.gamma.logpdf(x, 2, 0, 0.25).sum(), 1e-13
    )


def test_a_handle_gives_what_the_model_gives(compiled):
    probe, model = compiled("probe"), textbook.continuous(1, 5, 0.25)
    names = "pdf", "cdf", "sf", "logpdf", "logcdf", "logsf", "ppf", "isf"
    assert probe.values(capi.Handle(model), 0.4) == [getattr(model, name)(0.4) for name in names]
    assert probe.hazard(capi.Handle(model), 0.4) == model.hazard(0.4)
    for each in model, ph.geometric(0.1):
        draws = np.empty(10_000)
        probe.draw(capi.Handle(each, rng=3), draws)
        assert_array_equal(draws, each.rvs(10_000, rng=3))


def test_minus_one_is_a_value_and_not_an_error(compiled):
    assert compiled("probe").values(capi.Handle(ph.exponential(1)), 1)[5] == pytest.approx(-1)
    assert compiled("probe").values(capi.Handle(ph.DiscretePhaseType([0.5], [[0]])), 0)[6] == -1


def test_errors_become_exceptions(compiled):
    with pytest.raises(ValueError, match="for continuous models"):
        compiled("probe").hazard(capi.Handle(ph.geometric(0.5)), 1)
    with pytest.raises(ValueError, match="must be a phase-type distribution"):
        capi.Handle(3)


def test_a_handle_that_two_threads_share_raises(compiled):
    handle, probe = capi.Handle(textbook.continuous(1, 8)), compiled("probe")
    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(probe.draw, handle, np.empty(2_000_000)) for _ in range(4)]
    assert any("Give each thread its own" in str(job.exception()) for job in jobs)
