import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

import phasetype as ph
from phasetype.distributions._recipe import MAKERS

import oracle
import textbook

pytestmark = pytest.mark.no_kernels

DATA = Path(__file__).parents[1] / "data"
DENSE = json.loads((DATA / "model_v1_dense.json").read_text())
SPARSE = json.loads((DATA / "model_v1_sparse.json").read_text())


@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_version_1_files_open_and_are_written_the_same(form, tmp_path):
    sample = DATA / f"model_v1_{form}.json"
    dist = ph.load(sample)
    assert sparse.issparse(dist.T) == (form == "sparse")
    assert dist.mean() == pytest.approx(0.5, rel=1e-15)
    dist.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(sample.read_text())


@given(seed=st.integers(0, 10**6), scale=st.floats(1e-200, 1e200), is_sparse=st.booleans())
def test_floats_round_trip(tmp_path_factory, seed, scale, is_sparse):
    alpha, T = oracle.random_model(seed, 4, density=0.5)
    alpha, T = alpha / 3, T * scale
    path = tmp_path_factory.getbasetemp() / "round_trip.json"
    ph.PhaseType(alpha, sparse.csr_array(T) if is_sparse else T).save(path)
    back = ph.load(path)
    assert_array_equal(back.alpha, alpha)
    assert_array_equal(back.T.toarray() if is_sparse else back.T, T)


def test_a_large_sparse_model_stays_small(tmp_path):
    phases = 50_000
    ph.PhaseType(np.full(phases, 1 / phases), -sparse.eye_array(phases)).save(tmp_path / "m.json")
    assert (tmp_path / "m.json").stat().st_size < 50 * phases
    assert ph.load(tmp_path / "m.json").mean() == pytest.approx(1, rel=1e-11)


def test_version_1_files_of_every_form_open_and_are_written_the_same(tmp_path):
    lines = (DATA / "models_v1.jsonl").read_text().splitlines()
    assert {model.family for model in textbook.EVERY_FORM} == {None, *MAKERS}
    for line, model in zip(lines, textbook.EVERY_FORM, strict=True):
        (tmp_path / "old.json").write_text(line)
        loaded = ph.load(tmp_path / "old.json")
        assert (type(loaded), loaded.family) == (type(model), model.family)
        assert_array_equal(loaded.logsf([0, 1, 30]), model.logsf([0, 1, 30]))
        loaded.save(tmp_path / "new.json")
        assert json.loads((tmp_path / "new.json").read_text()) == json.loads(line)


def test_a_nested_file_cannot_ask_for_endless_work(tmp_path):
    body = made("exponential", rate=1)
    for _ in range(200):
        body = made("equilibrium", model=body)
    (tmp_path / "m.json").write_text(json.dumps(body))
    with pytest.raises(ValueError, match="more than 64 deep"):
        ph.load(tmp_path / "m.json")


def made(family, kind="continuous", **params):
    return {"format": "phasetype", "version": 1, "kind": kind, "family": family, "params": params}


def with_entries(**changes):
    return SPARSE | {"sparse_T": SPARSE["sparse_T"] | changes}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not valid JSON"),
        (json.dumps(DENSE)[:-9].encode(), "cut short"),
        (b"\x80\x04\x95\xff", "not valid JSON"),
        pytest.param(b"[" * 200_000, "not valid JSON", id="deep"),
        (b'{"alpha": [1], "alpha": [0]}', "twice"),
        ([1, 2], "format"),
        (DENSE | {"version": 2}, "Upgrade"),
        (DENSE | {"version": True}, "version"),
        (DENSE | {"kind": "other"}, "kind"),
        (DENSE | {"alpha": None}, "alpha must be a list of numbers"),
        (DENSE | {"alpha": ["0.2", 0.4]}, "alpha must be a list of numbers"),
        (DENSE | {"alpha": [True, False]}, "alpha must be a list of numbers"),
        (DENSE | {"alpha": [10**400, 0]}, "too large"),
        (DENSE | {"alpha": [float("nan"), 0]}, "nan"),
        (DENSE | {"alpha": [], "T": []}, "each phase"),
        (DENSE | {"T": [[-1, 0]]}, "2 rows"),
        (DENSE | {"T": [[-1, 0], [-1]]}, "row 1 of T has 1 entries"),
        (DENSE | {"T": [[-1, 2], [0, -1]]}, "sub-generator"),
        (DENSE | SPARSE, "one of"),
        (DENSE | {"kind": []}, "kind"),
        (DENSE | {"kind": "discrete"}, "holds probabilities"),
        (made("weibull"), "must be one of"),
        (made("erlang", shape=2), "must be: shape, rate"),
        (made("erlang", shape=2, rate=1, shift=1), "must be: shape, rate"),
        (made("erlang", shape=True, rate=1), "whole number"),
        (made("erlang", shape=2, rate=None), "real numbers"),
        (made("erlang", shape=2, rate=10**400), "real numbers"),
        (made("erlang", shape=2, rate=DENSE), "real numbers"),
        (made("erlang", shape=2, rate=1) | {"alpha": [1, 0]}, "already determines"),
        (made("geometric", p=0.5), "its geometric is not"),
        (made("hypoexponential", rates=[1, True]), "list of numbers"),
        (made("sum", parts=[DENSE, 1]), "phase-type distribution"),
        (made("sum", parts=DENSE), "list of distributions"),
        (made("sum", parts=[DENSE, made("geometric", "discrete", p=0.5)]), "cannot mix"),
        (made("scaled", model=made("geometric", "discrete", p=0.5), factor=2), "continuous"),
        (made("residual", model=[1], age=1), "phase-type distribution"),
        (SPARSE | {"sparse_T": []}, "must hold"),
        (with_entries(rows=[0, 0, 1, 2]), "from 0 to 1"),
        (with_entries(columns=[0, 0.5, 0, 1]), "whole numbers"),
        (with_entries(columns=[0, 0, 0, 1]), "twice"),
        (with_entries(values=[-1]), "needs 1"),
    ],
)
def test_damaged_files_are_refused_with_their_name_and_cause(content, cause, tmp_path):
    path = tmp_path / "m.json"
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(ValueError, match=rf"m\.json is not a usable model file: .*{cause}"):
        ph.load(path)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "m.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*m\.json"):
        ph.PhaseType([1], [[-1]]).save(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
