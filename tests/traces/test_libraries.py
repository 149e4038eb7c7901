"""What NumPy, SciPy, pyarrow, pandas and the standard library hold is read as they mean it."""

import gc
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather, parquet
from scipy import stats

import phasetype as ph

pytestmark = pytest.mark.no_kernels


@pytest.fixture(params=["parquet", "npy"])
def single_precision(request, tmp_path):
    """As a double, the first 0.7 lies below 0.7 and the 0.1 above 0.1."""
    values, path = np.float32([0.1, 0.3, 0.7, 0.7]), tmp_path / f"t.{request.param}"
    if request.param == "npy":
        np.save(path, np.rec.fromarrays([values], names="x"))
    else:
        parquet.write_table(pa.table({"x": values}), path)
    return path


@pytest.mark.filterwarnings("ignore::phasetype.FitWarning")
def test_a_float32_at_the_timeout_is_censored(single_precision):
    fit = ph.fit(ph.open_trace(single_precision, "x", censored_at=0.7), 1)
    assert fit.dist.mean() == pytest.approx(1.8 / 2, rel=1e-6)


@pytest.mark.parametrize(
    ("condition", "count"), [("x>=0.7", 2), ("x<=0.1", 1), ("x>0.1", 3), ("x=0.7", 2)]
)
def test_a_float32_equals_the_number_of_a_condition(single_precision, condition, count):
    assert len(ph.read_trace(single_precision, "x", where=condition)) == count


def test_a_float32_lies_within_the_window_that_it_ends(single_precision):
    assert len(ph.read_trace(single_precision, "x", where="x<0.2", truncated_above=0.1)) == 1


@pytest.mark.parametrize("kind", [pa.float64(), pa.duration("s")])
def test_a_null_in_a_dictionary_is_missing_as_any_other_null_is(kind):
    cells = pa.array([1, None, 3]).cast(kind)
    for column in pa.chunked_array([cells]), pa.chunked_array([cells.dictionary_encode()]):
        with pytest.raises(ValueError, match="index 1 is nan"):
            ph.summarize(column)


@pytest.fixture
def in_paris(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.usefixtures("in_paris")
def test_the_name_of_a_zone_is_never_read_by_the_machine_s_own(tmp_path):
    def gaps(first, second, ending="%Z"):
        (tmp_path / "t.csv").write_text(f"at\n2026-03-29 {first}\n2026-03-29 {second}\n")
        form = f"%Y-%m-%d %H:%M {ending}"
        return list(ph.read_trace(tmp_path / "t.csv", "at", gaps=True, time_format=form).values)

    with pytest.raises(ValueError, match=r"zone CET has no certain offset.*put CET"):
        gaps("01:30 CET", "03:30 CEST")
    assert gaps("00:30 CET", "01:30 CET", "CET") == gaps("00:30 UTC", "01:30 GMT") == [3600]
    assert gaps("01:30 +0100 CET", "03:30 +0200 CEST", "%z %Z") == [3600]


@pytest.mark.parametrize(("unit", "seconds"), [("10ms", 0.03), ("250us", 7.5e-4), ("15m", 2700)])
def test_an_npy_s_unit_may_be_a_multiple(tmp_path, unit, seconds):
    np.save(tmp_path / "spans.npy", np.array([3], f"m8[{unit}]"))
    np.save(tmp_path / "times.npy", np.array([4, 7], f"M8[{unit}]"))
    spans, gaps = (
        ph.read_trace(tmp_path / "spans.npy"),
        ph.read_trace(tmp_path / "times.npy", gaps=True),
    )
    assert [*spans.values, *gaps.values] == pytest.approx([seconds, seconds], rel=1e-15)


@pytest.mark.parametrize("unit", ["ps", "M"])
def test_an_npy_s_unit_that_seconds_would_not_hold_is_refused(tmp_path, unit):
    np.save(tmp_path / "t.npy", np.array([3], f"m8[{unit}]"))
    with pytest.raises(ValueError, match="unit of fixed length"):
        ph.read_trace(tmp_path / "t.npy")


@pytest.mark.parametrize(
    ("frequency", "gaps"), [("h", [3600, 3600]), ("M", [31 * 86400, 28 * 86400])]
)
def test_periods_are_their_starts_whether_or_not_pandas_is_loaded(tmp_path, frequency, gaps):
    table = pa.Table.from_pandas(
        pd.DataFrame({"at": pd.period_range("2026-01", periods=3, freq=frequency)})
    )
    parquet.write_table(table, tmp_path / "t.parquet")
    feather.write_feather(table, tmp_path / "t.arrow")
    for name in "t.parquet", "t.arrow":
        assert list(ph.read_trace(tmp_path / name, "at", gaps=True).values) == gaps
    code = "import phasetype as ph; print(*ph.read_trace('t.parquet', 'at', gaps=True).values)"
    fresh = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert list(map(float, fresh.split())) == gaps


def test_a_text_file_that_only_the_trace_refers_to_stays_open(tmp_path):
    (tmp_path / "t.csv").write_text("1\n2\n")
    trace = ph.open_trace((tmp_path / "t.csv").open())
    gc.collect()
    assert list(trace.read().values) == [1, 2]
    trace._inputs[0]._owner.close()


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_distribution_that_scipy_has_transformed_is_approximated():
    lognormal = stats.exp(stats.Normal())
    assert ph.approximate(lognormal, 2).dist.mean() == pytest.approx(np.exp(0.5), rel=1e-6)
