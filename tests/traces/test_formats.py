"""Every format and way in gives the values that were written."""

import bz2
import gzip
import io
import json
import lzma
import os
import socket
import subprocess
import sys
import tarfile
import zipfile
from compression import zstd
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pyarrow import csv, feather, parquet

import phasetype as ph

pytestmark = pytest.mark.no_kernels

VALUES = np.random.default_rng(0).lognormal(size=200).round(3)
TABLE = pa.table({"host": ["a", "b"] * 100, "wait": VALUES})


def write_stream(table, path):
    with pa.ipc.new_stream(str(path), table.schema) as writer:
        writer.write_table(table, 64)


def write_rows(rows, path, corner=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if corner:
        book.active[corner] = 1
    book.save(path)


def write_npy(array, path):
    with path.open("wb") as file:
        np.save(file, array)


WRITERS = {
    "csv": csv.write_csv,
    "parquet": lambda table, path: parquet.write_table(table, path, 64),
    "arrow": lambda table, path: pl.from_arrow(table).write_ipc(path),
    "feather": feather.write_feather,
    "stream": write_stream,
    "jsonl": lambda table, path: path.write_text("\n".join(map(json.dumps, table.to_pylist()))),
    "xlsx": lambda table, path: write_rows(
        [[], [None, "Title"], [None, *table.column_names]]
        + [[None, *row.values()] for row in table.to_pylist()],
        path,
    ),
    "npy": lambda table, path: write_npy(
        np.rec.fromarrays(
            [table["host"].to_pylist(), table["wait"].to_numpy()], names=table.column_names
        ),
        path,
    ),
}


@pytest.fixture(params=WRITERS)
def written(request, tmp_path):
    def write(table):
        WRITERS[request.param](table, tmp_path / "trace")
        return tmp_path / "trace"

    return write


def test_the_content_shows_the_format(written):
    trace = ph.open_trace(path := written(TABLE))
    assert trace.columns[-2:] == ("host", "wait")
    assert_array_equal(trace.read().values, VALUES)
    assert ph.fit(trace, 2).loglik == ph.fit(VALUES, 2).loglik
    assert_array_equal(ph.read_trace(path, "WAIT", where="host=b").values, VALUES[1::2])


def test_every_format_may_be_compressed_and_have_no_path(written):
    content = written(TABLE).read_bytes()
    for packed in (library.compress(content) for library in (gzip, zstd, bz2, lzma)):
        assert_array_equal(ph.read_trace(io.BytesIO(packed)).values, VALUES)
        with pytest.raises(ValueError, match="damaged"):
            ph.read_trace(io.BytesIO(packed[:-9]))


def test_zstd_from_another_writer_may_have_several_frames_and_some_to_skip():
    skipped = b"\x50\x2a\x4d\x18\x04\0\0\0note"  # as pzstd puts before each frame
    frames = (skipped + pa.compress(part, "zstd", asbytes=True) for part in (b"1\n", b"2\n"))
    assert ph.read_trace(io.BytesIO(b"".join(frames))).values.tolist() == [1, 2]


def test_a_zip_file_holds_one_file_and_a_tar_file_is_refused(tmp_path):
    TABLE.to_pandas().to_csv(path := tmp_path / "t.csv.zip")
    np.savez_compressed(tmp_path / "t.npz", VALUES)
    for source in path, tmp_path / "t.npz", io.BytesIO(path.read_bytes()):
        assert_array_equal(ph.read_trace(source).values, VALUES)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("more.csv", "1\n")
    with pytest.raises(ValueError, match=r"several files: t\.csv, more\.csv"):
        ph.read_trace(path)
    with tarfile.open(tmp_path / "t.tgz", "w:gz") as archive:
        archive.add(path)
    with pytest.raises(ValueError, match="tar archive"):
        ph.read_trace(tmp_path / "t.tgz", skip_invalid=True)


def test_a_file_that_is_open_as_text_is_read_from_where_it_stands(tmp_path):
    (path := tmp_path / "t").write_text("время\n" + "1.5\n" * 5000, "cp1251")
    with path.open(encoding="cp1251") as text:
        assert ph.read_trace(text, "время").values.size == 5000
    with path.open(errors="replace") as text:
        next(text)
        assert ph.read_trace(text).values.size == 5000


def test_every_format_counts_missing_cells_and_names_bad_ones(written):
    path = written(pa.table({"host": list("abcd"), "wait": [1.5, None, -3, 2]}))
    with pytest.raises(ValueError, match=r"trace.*(line|row) [346]: wait is -3"):
        ph.read_trace(path)
    trace = ph.open_trace(path, skip_invalid=True)
    with pytest.warns(ph.TraceWarning):
        assert trace.read().values.tolist() == [1.5, 2]
    assert (trace.missing, trace.skipped) == (1, 1)


@pytest.mark.parametrize("name", ["parquet", "arrow", "stream", "xlsx", "npy"])
def test_a_binary_file_that_is_cut_short_is_refused(name, tmp_path):
    WRITERS[name](TABLE, path := tmp_path / "trace")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="trace is not a usable"):
        ph.read_trace(path)


def test_a_long_file_gives_the_bits_of_its_array_on_any_threads(tmp_path):
    values = np.random.default_rng(1).lognormal(size=400_000)
    expected = ph.summarize(values)._engine.state()
    csv.write_csv(pa.table({"x": values}), tmp_path / "a")
    parquet.write_table(pa.table({"x": values}), tmp_path / "b", 70_000)
    write_npy(values.astype(">f8"), tmp_path / "c")
    for name in "abc":
        for threads in 1, 3:
            summary = ph.summarize(ph.open_trace(tmp_path / name, 1, header=True), threads=threads)
            assert_array_equal(summary._engine.state(), expected)


def test_typed_and_nested_columns(tmp_path):
    start = datetime(2024, 1, 1)
    columns = {
        "at": pa.array([start, start + timedelta(seconds=1.5)], pa.timestamp("ms", "UTC")),
        "took": pa.array([150, 2000], pa.duration("ms")),
        "exact": pa.array(["0.15", "2"]).cast(pa.decimal128(5, 2)),
        "text": pa.array(["150ms", "2s"]).dictionary_encode(),
        "inner": [{"s": 0.15}, {"s": 2.0}],
        "list": [[1], [2]],
    }
    parquet.write_table(pa.table(columns), path := tmp_path / "t.parquet")
    for column in "took", "exact", "text", "inner.s":
        assert ph.read_trace(path, column).values.tolist() == [0.15, 2]
    assert ph.read_trace(path, "took", unit="ms").values.tolist() == [150, 2000]
    assert ph.read_trace(path, gaps=True).values.tolist() == [1.5]
    with pytest.raises(ValueError, match="list holds list"):
        ph.read_trace(path, "list")


def test_json_lines_with_changing_types():
    lines = '{"a": {"s": 1}}\n\n{"a": {"s": "2.5"}, "b": 1}\n[1]\n{"a": {"s": 3e0}}\n'
    with pytest.raises(ValueError, match="line 4 is not one JSON object"):
        ph.read_trace(io.StringIO(lines), "a.s")
    assert ph.read_trace(io.StringIO(lines.replace("[1]", "")), "a.s").values.tolist() == [
        1,
        2.5,
        3,
    ]


def test_numbers_that_a_file_holds_as_such_have_no_decimal_mark(tmp_path):
    write_rows([["k", "x"], [1.5, 1.234], [1.5, "2,5"]], path := tmp_path / "t.xlsx")
    lines = io.StringIO('{"x": 1.234}\n\n{"x": "2,5"}\n')
    for source in path, lines:
        assert ph.read_trace(source, "x", decimal=",").values.tolist() == [1.234, 2.5]
    with pytest.raises(ValueError, match=r"cells of k include 1\.5\.$"):
        ph.read_trace(path, "x", where="k=2")


def test_a_sheet_reports_error_cells_and_totals(tmp_path):
    write_rows([["x"], [1], ["#DIV/0!"], [2]], path := tmp_path / "t.xlsx")
    with pytest.warns(ph.TraceWarning, match="1 row with a missing.*row 3"):
        assert ph.read_trace(path, "x").values.tolist() == [1, 2]
    write_rows([["k", "x"], *[["a", 1]] * 40, ["Total", 40], ["Average", 1]], path)
    with pytest.warns(ph.TraceWarning, match="as totals"):
        assert ph.read_trace(path).values.tolist() == [1] * 40


def test_json_lines_below_a_banner():
    with pytest.warns(ph.TraceWarning, match="line 1 is not one JSON object"):
        trace = ph.read_trace(io.StringIO('Started\n{"a": 1}\n{"a": 2}\n'), skip_invalid=True)
    assert trace.values.tolist() == [1, 2]


def test_a_matrix_needs_a_column_and_objects_are_never_unpickled(tmp_path):
    write_npy(np.asfortranarray([[1, 2], [3, 4], [5, 6]]), path := tmp_path / "t.npy")
    assert ph.read_trace(path, 2).values.tolist() == [2, 4, 6]
    with pytest.raises(ValueError, match="several numeric columns"):
        ph.read_trace(path)
    write_npy(np.array([1.0, print]), path)
    with pytest.raises(ValueError, match="Python objects"):
        ph.read_trace(path)


def test_a_workbook_has_sheets_times_and_limits(tmp_path):
    path = tmp_path / "t.xlsx"
    write_rows([["took"], [time(0, 2, 46)], [timedelta(hours=25)]], path)
    assert ph.read_trace(path, "took").values.tolist() == [166, 90_000]
    book = openpyxl.load_workbook(path)
    book.create_sheet("More").append([1.234])
    book.save(path)
    with pytest.raises(ValueError, match=r"sheets Sheet, More\. Pass `sheet`"):
        ph.read_trace(path)
    assert ph.read_trace(path, sheet="more").values.tolist() == [1.234]
    write_rows([[1]], path, "XFD1048576")
    with pytest.raises(ph.LimitError, match="stray cells"):
        ph.read_trace(path)


def test_a_missing_extra_says_how_to_install_it(tmp_path, monkeypatch):
    write_rows([[1]], tmp_path / "t.xlsx")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ValueError, match=r'pip install "\.\[excel\]"'):
        ph.read_trace(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("name", "content", "trace"),
    [
        ("unweighted", "1.5\n2\n4\n-1\n", ph.Trace([1.5, 2, 4])),
        ("unweighted", "1.5 2\n4 -1", ph.Trace([1.5, 2, 4])),
        ("sample", "1.500000e+00 3.000000e+00 \n4 1 \n-1", ph.Trace([1.5, 4], [3, 1])),
        ("sample", "1 3\n2 5\n-1", ph.Trace([1, 2], [3, 5])),
        ("unweighted", "1 2\n0 3\n2 4 5\n-1", ph.Trace([2, 3, 4], upper=[2, np.inf, 5])),
        (
            "sample",
            "1 2 7\n0 3 1\n2 4 5 2\n-1",
            ph.Trace([2, 3, 4], [7, 1, 2], upper=[2, np.inf, 5]),
        ),
    ],
)
def test_the_files_of_empht(tmp_path, name, content, trace):
    (tmp_path / name).write_text(content)
    assert ph.fit(tmp_path / name, 1).loglik == ph.fit(trace, 1).loglik


def test_several_files_and_globs(tmp_path):
    (tmp_path / "a[1].csv").write_text("host,wait\nx,1\n")
    (tmp_path / "b.csv").write_text("Wait;host\n2,5;y\n")
    assert ph.read_trace(tmp_path / "*.csv", "wait").values.tolist() == [1, 2.5]
    assert ph.summarize([tmp_path / "a[1].csv", str(tmp_path / "b.csv")]).mean() == 1.75
    for parts in tmp_path.glob("*.csv"), [ph.open_trace(path) for path in tmp_path.iterdir()]:
        assert ph.summarize(parts).mean() == 1.75
    with pytest.warns(ph.TraceWarning, match=r"b\.csv is given 2 times"):
        ph.read_trace([tmp_path / "*.csv", tmp_path / "b.csv"])
    with pytest.warns(ph.TraceWarning, match="different columns: 'size' in the file, 'wait' in"):
        ph.read_trace([tmp_path / "a[1].csv", io.StringIO("host,size\nx,1\n")], 2)
    with pytest.raises(IsADirectoryError, match="give a pattern"):
        ph.open_trace(tmp_path)
    with pytest.raises(ValueError, match="table in memory"):
        ph.read_trace(TABLE.to_pandas(), "wait")
    with pytest.raises(FileNotFoundError):
        ph.open_trace(tmp_path / "*.txt")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="no local file"):
            ph.open_trace(f"http://127.0.0.1:{ours.getsockname()[1]}/trace.parquet")


def test_a_pipe_can_list_its_columns_before_it_is_read():
    out, into = os.pipe()
    os.write(into, b"host,wait\nx,1\n")
    os.close(into)
    with open(out, "rb") as pipe:
        trace = ph.open_trace(pipe)
        assert (trace.columns, trace.read().values.tolist()) == (("host", "wait"), [1])


def test_a_long_pipe_is_not_read_twice():
    class Pipe:
        read = io.BytesIO(b"host,wait\n" + (b"x" * 1000 + b",1\n") * 6000).read

    trace = ph.open_trace(Pipe())
    assert ph.summarize(trace).n == 6000
    with pytest.raises(ph.LimitError, match="only once"):
        ph.summarize(trace)


SPANS = [timedelta(seconds=1.5), timedelta(minutes=2)]


@pytest.mark.parametrize("make", [list, iter, np.array, pd.Series, pl.Series, pa.array])
@pytest.mark.parametrize("values", [[1.5, 120.0], SPANS])
def test_columns_in_memory_and_timedeltas(make, values):
    summary = ph.summarize(make(values))
    assert (summary.n, summary.min(), summary.max()) == (2, 1.5, 120)


def test_timedeltas_of_several_types_keep_their_units():
    spans = [np.timedelta64(500, "ms"), timedelta(seconds=2), pd.Timedelta(3, "ns")]
    assert ph.Trace(spans).values.tolist() == [0.5, 2, 3e-9]


def test_a_trace_takes_timedeltas_and_refuses_missing_ones():
    trace = ph.Trace(pd.to_timedelta(SPANS), truncated_below=timedelta(seconds=1))
    assert ph.fit(trace, 1).dist.mean() == pytest.approx(59.75)
    for column in pd.Series([*SPANS, None]), pl.Series([1, 2, None]), pa.array([*SPANS, None]):
        with pytest.raises(ValueError, match="index 2"):
            ph.summarize(column)


def test_plain_text_needs_no_pyarrow_and_a_table_no_pandas(tmp_path):
    code = """if True:
        import io, sys, phasetype as ph
        ph.summarize(io.BytesIO(b"# note\\n1.5\\n\\n2\\n"))
        assert "pyarrow" not in sys.modules
        ph.read_trace(io.BytesIO(b"a,b\\nx,1.5\\ny,2\\n"), where="a=x")
        assert not {"pandas", "dask", "python_calamine"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)
