"""The summary file."""

import base64
import gzip
import io
import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import phasetype as ph
from phasetype.traces import _summary_file

pytestmark = pytest.mark.no_kernels

SAMPLE = Path(__file__).parents[1] / "data/summary_v1.json"
#: What the sample was made of.
SAMPLED = ph.Trace([0, 1, 1.01, 3, 4, 5], [1, 2, 1, 1, 1, 3], upper=[0, 1, 1.01, 3, np.inf, 7])
X = np.random.default_rng(0).gamma(2, 1, 1000)


def packed(table):
    return base64.b64encode(zlib.compress(np.array(table, "<f8").tobytes())).decode()


def test_version_1_still_opens():
    model = ph.PhaseType([0.9], [[-1]])
    expected = ph.estep(model, SAMPLED, exact=True).loglik
    assert ph.estep(model, ph.load_summary(SAMPLE)).loglik == pytest.approx(expected, rel=1e-12)


def test_the_bins_are_as_documented():
    bins = json.loads(SAMPLE.read_text())["exact"]["bins"]
    table = np.frombuffer(zlib.decompress(base64.b64decode(bins)), "<f8").reshape(-1, 9)
    powers = np.arange(8)
    first = 2 * (-1.0) ** powers + (2 * 0.01 * 64 - 1) ** powers
    assert_allclose(table, [[1, *first], [3, *(-1.0) ** powers]], 1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weights": X[::-1]},
        {"observed": X < 3},
        {"resolution": 0.01},
        {"resolution": 0.01, "rounding": "up"},
        {"upper": X + 1},
        {"upper": 2 * X},
        {"upper": np.full(X.size, 20)},
        {"truncated_below": X / 2},
        {"truncated_below": 1e-3, "truncated_above": X + 1},
    ],
    ids=list,
)
def test_a_saved_summary_fits_to_the_same_bits(options, tmp_path):
    summary = ph.summarize(ph.Trace(X, **options))
    summary.save(tmp_path / "s")
    for loaded in ph.load_summary(tmp_path / "s"), tmp_path / "s":
        assert ph.estep(ph.erlang(2, 1), loaded).loglik == ph.estep(ph.erlang(2, 1), summary).loglik


@given(st.lists(st.floats(0, 1e300, allow_subnormal=False) | st.floats(1, 1.02), min_size=1))
def test_any_values_survive(tmp_path_factory, values):
    path, summary = tmp_path_factory.getbasetemp() / "any", ph.summarize(values)
    summary.save(path)
    assert_array_equal(ph.load_summary(path)._engine.state(), summary._engine.state())


def test_summaries_are_updated_and_merged_from_files(tmp_path):
    first = ph.summarize(X[:400])
    first.save(tmp_path / "a.json")
    np.save(tmp_path / "b.npy", X[400:])
    for whole in first.update(X[400:]), ph.summarize(tmp_path / "*"):
        assert (whole.n, whole.mean()) == (1000, pytest.approx(X.mean(), rel=1e-13))
    assert ph.summarize([first, first]).n == 2 * first.n == 800
    assert ph.compare(tmp_path / "a.json", 1, "erlang").best.n == 400
    with pytest.raises(ValueError, match="no longer has the values"):
        ph.fit(tmp_path / "a.json", exact=True)
    with pytest.raises(ValueError, match="`resolution` cannot apply"):
        ph.fit(ph.open_trace(tmp_path / "a.json", resolution=1))


def test_a_summary_takes_in_a_log_that_needs_options(tmp_path):
    ph.summarize([1, 2]).save(old := tmp_path / "old")
    (log := tmp_path / "log.csv").write_text("size,wait\n5,6\n7,9\n")
    assert ph.summarize(ph.open_trace([old, log], "wait")).mean() == pytest.approx(4.5)
    assert ph.summarize([ph.load_summary(old), ph.open_trace(log, "wait")]).n == 4
    with pytest.warns(ph.TraceWarning, match="`where` applies only to the other files"):
        assert ph.summarize(ph.open_trace([old, log], "wait", where="size=5")).n == 3


def test_a_packed_summary_is_read_up_to_the_limit(monkeypatch):
    packed_file = io.BytesIO(gzip.compress(SAMPLE.read_bytes() + b" " * 2**22, 1))
    assert ph.summarize(packed_file).n == json.loads(SAMPLE.read_text())["n"]
    monkeypatch.setattr(_summary_file, "MAX_BYTES", 2**21)
    packed_file.seek(0)
    with pytest.raises(ValueError, match="limit of 2 MiB"):
        ph.summarize(packed_file)


def test_a_refit_from_the_last_model_is_as_good_as_a_search():
    last = ph.fit(X[:500], 3)
    assert ph.fit(X, init=last.dist).loglik == pytest.approx(ph.fit(X, 3).loglik, abs=0.5)


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("format", "phasetype", "lacks"),
        ("version", 2, "Upgrade"),
        ("n", 10, "do not add up"),
        ("exact", None, "missing"),
        ("exact.count", -1, "count"),
        ("exact.zeros", float("nan"), "zeros"),
        ("exact.range", [1, 1e300], "do not ascend"),
        ("exact.range", [10**400, 1], "too large"),
        ("exact.range", [1, float("inf")], "finite"),
        ("exact.bins", "AAAA", "damaged"),
        ("exact.bins", packed([1, 2]), "cut short"),
        ("exact.bins", packed([[1.001, 1, *[0] * 7]]), "grid"),
        ("exact.bins", packed([[x, 1, 0.5, *[0] * 6] for x in (1, 3)]), "moments"),
        ("intervals", packed([[2, 1, 1]]), "swapped"),
        ("lines", [{"line": 1}], "bins"),
        ("entered", 100, "more truncation windows"),
    ],
)
def test_a_damaged_file_is_refused(place, value, cause, tmp_path):
    document = json.loads(SAMPLE.read_text())
    outer, _, name = place.rpartition(".")
    (document[outer] if outer else document)[name] = value
    (tmp_path / "s").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"not a usable summary file: .*{cause}"):
        ph.load_summary(tmp_path / "s")


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(_summary_file, "MAX_BYTES", 2**20)
    document = json.loads(SAMPLE.read_text()) | {"intervals": packed(np.zeros(3 * 2**17))}
    (tmp_path / "s").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="over the limit"):
        ph.load_summary(tmp_path / "s")
